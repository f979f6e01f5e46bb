//! The end of a text report: what was found, and what is known about everything else.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::diagnostic::places;
use super::sources::Sources;
use super::{BOLD, Page};
use crate::predict::Options;
use crate::report::group::Group;
use crate::report::model::steering::{Crash, Outcome};
use crate::report::model::words::{aligned, counted, printable, short};
use crate::report::triage::{Entry, Kind, Suppression};

/// Notes on missing sources repeat one cause, so a few stand for all.
const MOST_NOTES: usize = 5;
const MOST_VARIABLES: usize = 12;
const MOST_UNDECIDED: usize = 5;

pub(super) fn write_notes(out: &mut impl Write, sources: &Sources) -> io::Result<()> {
    for note in sources.notes.iter().take(MOST_NOTES) {
        writeln!(out, "{BOLD}note{BOLD:#}: {note}")?;
    }
    if let Some(more @ 1..) = sources.notes.len().checked_sub(MOST_NOTES) {
        let more = counted(more, "more file");
        writeln!(out, "{BOLD}note{BOLD:#}: {more} could not be quoted")?;
    }
    Ok(())
}

impl Page<'_> {
    pub(super) fn write_summary(
        &mut self,
        out: &mut impl Write,
        groups: &[Group],
        options: &Options,
    ) -> io::Result<()> {
        if self.report.races.len() > 1 {
            self.write_variables(out, groups)?;
        }
        self.write_deadlock_list(out)?;
        self.write_suppressed(out)?;
        self.write_suppressed_deadlocks(out)?;
        self.write_crashes(out)?;
        self.write_suspected_deadlocks(out)?;
        write_notes(out, &self.sources)?;
        self.write_verdicts(out)?;
        self.write_undecided(out, options)?;
        self.write_undecided_deadlocks(out)
    }

    fn write_variables(&mut self, out: &mut impl Write, groups: &[Group]) -> io::Result<()> {
        let races = &self.report.races;
        let all = Vec::from_iter(groups.iter().flat_map(|group| {
            let followers = group
                .followers
                .iter()
                .map(move |it| (it, Some(&group.name)));
            [(group, None)].into_iter().chain(followers)
        }));
        // A variable may follow from several flags.
        let followers = groups.iter().flat_map(|it| &it.followers);
        let followers = BTreeSet::from_iter(followers.map(|it| &it.name));
        let variables = counted(groups.len() + followers.len(), "variable");
        let outcomes = tally(races.iter().map(|it| &it.race.outcome));
        writeln!(
            out,
            "{BOLD}{} on {variables}{BOLD:#}{}",
            counted(races.len(), "race"),
            outcomes.map_or(String::new(), |it| format!(": {it}"))
        )?;
        let listed = all.iter().take(self.show.most(MOST_VARIABLES));
        let rows = Vec::from_iter(listed.map(|(group, flag)| {
            let Entry { trace, race, .. } = &races[group.races[0]];
            let mut about = places(self.analyses[*trace], race, &mut self.sources);
            if group.races.len() > 1 {
                about += ", …";
            }
            about.extend(flag.map(|flag| format!(" (follows from `{flag}`)")));
            about.extend(race.doubt().map(|_| " (may be false)"));
            about.extend(match &group.races[..] {
                [_] => race.outcome.as_ref().map(|it| format!(" ({})", it.label())),
                all => tally(all.iter().map(|&at| &races[at].race.outcome))
                    .map(|it| format!(" ({it})")),
            });
            [
                format!("`{}`", group.name),
                counted(group.races.len(), "race"),
                about,
            ]
        }));
        for line in aligned(&rows) {
            writeln!(out, "  {line}")?;
        }
        if let more @ 1.. = all.len() - rows.len() {
            writeln!(out, "  … and {}", counted(more, "more variable"))?;
        }
        if !self.show.all && races.len() > groups.len() {
            let help = "--all shows every race in full, and --race ID one of them";
            writeln!(out, "{BOLD}help{BOLD:#}: {help}")?;
        }
        writeln!(out)
    }

    /// Every crash under steering, also those for a suspect or for a race that is not shown in full.
    fn write_crashes(&self, out: &mut impl Write) -> io::Result<()> {
        let crashes = self.analyses.iter().flat_map(|it| &it.crashes);
        let crashes = BTreeSet::from_iter(crashes.map(Crash::describe));
        let most = self.show.most(MOST_NOTES);
        for crash in crashes.iter().take(most) {
            writeln!(out, "{BOLD}crash{BOLD:#}: {crash}")?;
        }
        match crashes.len().saturating_sub(most) {
            0 => Ok(()),
            more => writeln!(
                out,
                "{BOLD}crash{BOLD:#}: … and {more} more, which --all lists"
            ),
        }
    }

    /// Lists the suppressed races if asked to, and otherwise says how to ask.
    fn write_suppressed(&mut self, out: &mut impl Write) -> io::Result<()> {
        let suppressed = &self.report.suppressed;
        let races = counted(suppressed.len(), "race");
        if suppressed.is_empty() {
            return Ok(());
        } else if !self.show.suppressed {
            return writeln!(
                out,
                "{BOLD}note{BOLD:#}: {races} suppressed; see --show-suppressed"
            );
        }
        writeln!(out, "{BOLD}{races} suppressed{BOLD:#}")?;
        for Entry {
            trace,
            race,
            suppression,
        } in suppressed
        {
            let (name, why) = (short(&race.name), why_suppressed(suppression));
            let places = places(self.analyses[*trace], race, &mut self.sources);
            writeln!(out, "  [{}] `{name}` {places}, {why}", race.id)?;
        }
        writeln!(out)
    }

    fn write_undecided(&mut self, out: &mut impl Write, options: &Options) -> io::Result<()> {
        let (undecided, most) = (&self.report.undecided, self.show.most(MOST_UNDECIDED));
        if undecided.is_empty() {
            return Ok(());
        }
        let advice = advice_on_undecided(options);
        writeln!(
            out,
            "\n{BOLD}undecided{BOLD:#}: neither proved nor refuted; {advice}"
        )?;
        for Entry { trace, race, .. } in undecided.iter().take(most) {
            let analysis = self.analyses[*trace];
            let [first, second] = race.accesses.each_ref().map(|access| access.number);
            writeln!(
                out,
                "  `{}` {} (events {first} and {second} of {})",
                short(&race.name),
                places(analysis, race, &mut self.sources),
                printable(&analysis.path.to_string_lossy()),
            )?;
        }
        match undecided.len().saturating_sub(most) {
            0 => Ok(()),
            more => writeln!(
                out,
                "  … and {}, which --all lists",
                counted(more, "more pair")
            ),
        }
    }
}

/// "by a rule: approximate counters".
pub(super) fn why_suppressed(suppression: &Option<Suppression>) -> String {
    String::from_iter(suppression.iter().map(|why| {
        let by = match why.kind {
            Kind::Comment => "by a comment",
            Kind::Rule => "by a rule",
            Kind::Baseline => "in the baseline",
        };
        let colon = if why.reason.is_empty() { "" } else { ": " };
        format!("{by}{colon}{}", printable(&why.reason))
    }))
}

/// "2 confirmed, 1 not reproduced", unless there is no outcome.
pub(super) fn tally<'a>(outcomes: impl Iterator<Item = &'a Option<Outcome>>) -> Option<String> {
    let mut labels = Vec::from_iter(outcomes.flatten().map(Outcome::label));
    labels.sort_unstable();
    let alike = labels.chunk_by(|a, b| a == b);
    let counts = Vec::from_iter(alike.map(|it| format!("{} {}", it.len(), it[0])));
    (!counts.is_empty()).then(|| counts.join(", "))
}

/// How to get an answer for pairs that `options` left undecided.
pub fn advice_on_undecided(options: &Options) -> String {
    if options.search {
        let more = options
            .effort
            .saturating_mul(10)
            .max(Options::default().effort);
        format!("to search longer, run again with --effort {more}")
    } else {
        "to search further, run again without --no-search".into()
    }
}
