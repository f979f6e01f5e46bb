//! `racelens/races`: the races with their groups, and the deadlocks.

use super::server::Server;
use crate::lsp::editor::protocol::{Group, GroupLine, Kind, Races, Target};
use crate::lsp::view::{Seen, ShownRace, View};
use crate::report::{self, RacingLine, counted, printable};

pub fn races(target: &Target, view: &View, server: &Server) -> Races {
    let (seen, groups) = match target.position {
        Some(_) => (view.targeted(target, &server.editor), Vec::new()),
        None => (
            view.races().map(|race| Seen { race, side: 0 }).collect(),
            groups(view),
        ),
    };
    let described = seen.iter().map(|it| it.race.describe(it.side));
    let (races, deadlocks) = described.partition(|it| it.kind == Kind::Race);
    Races {
        races,
        groups,
        deadlocks,
    }
}

fn groups(view: &View) -> Vec<Group> {
    let members = view.races().filter_map(|it| {
        let member = (&*it.finding.trace, it.finding.defect.as_race()?);
        Some((it, member))
    });
    let (races, members): (Vec<_>, Vec<_>) = members.unzip();
    let groups = report::groups(&members).into_iter();
    groups.map(|it| group(it, &races)).collect()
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
