//! The end of a text report: what was found, and what is known about everything else.

use std::io::{self, Write};

use anstyle::Style;

use super::diagnostic::places;
use super::sources::Sources;
use crate::predict::Options;
use crate::report::model::words::{REPAIRED, counted, printable, short};
use crate::report::model::{Analysis, why_no_race_is_possible};
use crate::report::triage::{Counts, Entry, Kind, Report};

const BOLD: Style = Style::new().bold();
/// Notes on missing sources repeat one cause, so a few stand for all.
const MOST_NOTES: usize = 5;

pub(super) fn write(
    out: &mut impl Write,
    analyses: &[&Analysis],
    report: &Report,
    options: &Options,
    sources: &mut Sources,
) -> io::Result<()> {
    for note in sources.notes.iter().take(MOST_NOTES) {
        writeln!(out, "{BOLD}note{BOLD:#}: {note}")?;
    }
    if let Some(more @ 1..) = sources.notes.len().checked_sub(MOST_NOTES) {
        let more = counted(more, "more file");
        writeln!(out, "{BOLD}note{BOLD:#}: {more} could not be quoted")?;
    }
    if analyses.len() > 1 {
        let races = counted(report.races.len(), "distinct race");
        writeln!(
            out,
            "{BOLD}{races} in {}{BOLD:#}",
            counted(analyses.len(), "trace")
        )?;
    }
    for (analysis, &counts) in analyses.iter().zip(&report.counts) {
        writeln!(out, "{}", verdict(analysis, counts))?;
    }
    if report.undecided.is_empty() {
        return Ok(());
    }
    let advice = advice_on_undecided(options);
    writeln!(
        out,
        "\n{BOLD}undecided{BOLD:#}: neither proved nor refuted; {advice}"
    )?;
    for Entry { trace, race, .. } in &report.undecided {
        let analysis = analyses[*trace];
        let [first, second] = race.accesses.each_ref().map(|access| access.number);
        writeln!(
            out,
            "  `{}` {} (events {first} and {second} of {})",
            short(&race.variable),
            places(analysis, race, sources),
            printable(&analysis.path.to_string_lossy()),
        )?;
    }
    Ok(())
}

/// Lists the suppressed races if asked to, and otherwise says how to ask.
pub(super) fn write_suppressed(
    out: &mut impl Write,
    analyses: &[&Analysis],
    report: &Report,
    listed: bool,
    sources: &mut Sources,
) -> io::Result<()> {
    let races = counted(report.suppressed.len(), "race");
    match (report.suppressed.is_empty(), listed) {
        (true, _) => return Ok(()),
        (_, false) => {
            return writeln!(
                out,
                "{BOLD}note{BOLD:#}: {races} suppressed; see --show-suppressed"
            );
        }
        (_, true) => writeln!(out, "{BOLD}{races} suppressed{BOLD:#}")?,
    }
    for Entry {
        trace,
        race,
        suppression,
    } in &report.suppressed
    {
        let why = suppression.iter().map(|why| {
            let by = match why.kind {
                Kind::Comment => "by a comment",
                Kind::Rule => "by a rule",
                Kind::Baseline => "in the baseline",
            };
            let colon = if why.reason.is_empty() { "" } else { ": " };
            format!("{by}{colon}{}", printable(&why.reason))
        });
        let (variable, why) = (short(&race.variable), String::from_iter(why));
        let places = places(analyses[*trace], race, sources);
        writeln!(out, "  [{}] `{variable}` {places}, {why}", race.id)?;
    }
    writeln!(out)
}

fn verdict(analysis: &Analysis, counts: Counts) -> String {
    let Counts {
        races,
        suppressed,
        undecided,
    } = counts;
    let races = match suppressed {
        0 => counted(races, "race"),
        _ => format!("{} and {suppressed} suppressed", counted(races, "race")),
    };
    let path = printable(&analysis.path.to_string_lossy()).into_owned();
    let found = match why_no_race_is_possible(&analysis.trace) {
        Some(reason) => reason,
        None => format!(
            "{} in {} of {}",
            races,
            counted(analysis.trace.event_count() as usize, "event"),
            counted(analysis.trace.thread_count(), "thread")
        ),
    };
    let rest = match undecided {
        0 if !analysis.trace.is_exact() => REPAIRED.into(),
        0 => "no other race is predictable from this trace".into(),
        _ if analysis.trace.is_exact() => format!("{} undecided", counted(undecided, "line pair")),
        _ => format!("{} undecided; {REPAIRED}", counted(undecided, "line pair")),
    };
    format!("{BOLD}{path}{BOLD:#}: {found}; {rest}")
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
