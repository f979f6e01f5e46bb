//! `racelens/races`: the races, and their groups.

use super::server::Server;
use crate::lsp::editor::protocol::{Group, GroupLine, Races, Target};
use crate::lsp::view::{ShownRace, View};
use crate::report::{self, RacingLine, counted, printable};

pub fn races(target: &Target, view: &View, server: &Server) -> Races {
    if target.position.is_some() {
        let seen = view.targeted(target, &server.editor);
        return Races {
            races: seen.iter().map(|it| it.race.describe(it.side)).collect(),
            groups: Vec::new(),
        };
    }
    let races = Vec::from_iter(view.races());
    let members = Vec::from_iter(
        races
            .iter()
            .map(|it| (&*it.finding.trace, &it.finding.race)),
    );
    let groups = report::groups(&members).into_iter();
    Races {
        races: races.iter().map(|race| race.describe(0)).collect(),
        groups: groups.map(|it| group(it, &races)).collect(),
    }
}

fn group(of: report::Group, races: &[&ShownRace]) -> Group {
    let line = |line: &RacingLine| {
        let race = races[line.race];
        let (end, access) = (&race.ends[line.side], &race.finding.descriptions[line.side]);
        GroupLine {
            label: end.place.label.clone(),
            location: end.place.location.clone(),
            code: printable(&end.code).into(),
            description: format!("{access}; in {}", counted(line.races, "pair")),
            race: race.id.clone(),
        }
    };
    Group {
        key: printable(&of.key).into(),
        name: of.name,
        summary: of.summary,
        races: of.races.iter().map(|&at| races[at].id.clone()).collect(),
        lines: of.lines.iter().map(line).collect(),
        followers: Vec::from_iter(of.followers.into_iter().map(|it| group(it, races))),
    }
}
