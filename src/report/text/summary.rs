//! The end of a text report: what was found, and what is known about everything else.

use std::io::{self, Write};

use anstyle::Style;

use super::diagnostic::places;
use super::sources::Sources;
use crate::predict::Options;
use crate::report::analysis::why_no_race_is_possible;
use crate::report::words::{counted, printable, short};
use crate::report::{Analysis, Entry, Report};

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
    for (analysis, &undecided) in analyses.iter().zip(&report.undecided_by_trace) {
        writeln!(out, "{}", verdict(analysis, undecided))?;
    }
    if report.undecided.is_empty() {
        return Ok(());
    }
    let advice = advice_on_undecided(options);
    writeln!(
        out,
        "\n{BOLD}undecided{BOLD:#}: neither proved nor refuted; {advice}"
    )?;
    for Entry { trace, race } in &report.undecided {
        let analysis = analyses[*trace];
        let [first, second] = race.accesses.each_ref().map(|access| access.event.number());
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

fn verdict(analysis: &Analysis, undecided: usize) -> String {
    let path = printable(&analysis.path.to_string_lossy()).into_owned();
    let found = match why_no_race_is_possible(&analysis.trace) {
        Some(reason) => reason,
        None => format!(
            "{} in {} of {}",
            counted(analysis.races.len(), "race"),
            counted(analysis.trace.len(), "event"),
            counted(analysis.trace.thread_count(), "thread")
        ),
    };
    let rest = match undecided {
        0 => "no other race is predictable from this trace".into(),
        _ => format!("{} undecided", counted(undecided, "line pair")),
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
