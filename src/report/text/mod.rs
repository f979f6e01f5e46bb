//! The report for a terminal: one rustc-like diagnostic for each variable, then a summary.
//!
//! The text is always styled. The stream it is written to strips the styles where they are unwanted.

mod brief;
mod deadlock;
mod deadlock_lists;
mod diagnostic;
mod sources;
mod summary;
mod verdicts;

use std::io::{self, Write};

use anstyle::Style;

use super::explain::{Details, Explanation, by_trace};
use super::group::{Group, groups};
use super::model::Analysis;
use super::triage::{Entry, Found, Report};
use crate::predict::Options;
pub use sources::Sources;
pub use summary::advice_on_undecided;
pub use verdicts::warnings;

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();

/// What a report shows beyond the usual.
#[derive(Clone, Copy)]
pub struct Show {
    /// Every race in full, and every line of the summary.
    pub all: bool,
    pub suppressed: bool,
}

impl Show {
    /// The length of a list that would otherwise stop at `usual`.
    fn most(self, usual: usize) -> usize {
        if self.all { usize::MAX } else { usual }
    }
}

/// What the parts of a report are written from.
struct Page<'a> {
    analyses: &'a [&'a Analysis],
    report: &'a Report,
    show: Show,
    sources: Sources,
}

/// Writes the report that `merge` made from `analyses`.
pub fn write_report(
    out: &mut impl Write,
    analyses: &[&Analysis],
    report: &Report,
    options: &Options,
    show: Show,
    mut sources: Sources,
) -> io::Result<()> {
    let members = report.races.iter();
    let members = members.map(|it| (&*analyses[it.trace].trace, &it.race));
    let groups = groups(&Vec::from_iter(members));
    let in_full = |group: &Group| match show.all {
        true => Vec::from_iter(group.with_followers().flat_map(|it| it.races.clone())),
        false => vec![group.races[0]],
    };
    let entries = Vec::from_iter(groups.iter().flat_map(in_full).map(|at| &report.races[at]));
    let diagnostics = diagnostics(analyses, &entries, &mut sources);
    let mut page = Page {
        analyses,
        report,
        show,
        sources,
    };
    for (at, diagnostic) in diagnostics.iter().enumerate() {
        writeln!(out, "{diagnostic}")?;
        if !show.all {
            page.write_rest_of(out, &groups[at])?;
        }
        writeln!(out)?;
    }
    page.write_deadlocks(out)?;
    page.write_summary(out, &groups, options)
}

/// Writes one proved race or deadlock in full, and nothing else.
pub fn write_one(
    out: &mut impl Write,
    analyses: &[&Analysis],
    found: Found,
    mut sources: Sources,
) -> io::Result<()> {
    let (text, noun) = match found {
        Found::Race(entry) => (
            diagnostics(analyses, &[entry], &mut sources).remove(0),
            "race",
        ),
        Found::Deadlock(it) => (
            deadlock::render(analyses[it.trace], &it.deadlock, &mut sources),
            "deadlock",
        ),
    };
    writeln!(out, "{text}")?;
    if found.is_suppressed() {
        writeln!(
            out,
            "{BOLD}note{BOLD:#}: this {noun} is suppressed; see --show-suppressed"
        )?;
    }
    summary::write_notes(out, &sources)
}

fn diagnostics(analyses: &[&Analysis], entries: &[&Entry], sources: &mut Sources) -> Vec<String> {
    let explanations = Explanation::of_entries(analyses, entries);
    let details = by_trace(analyses, entries, Details::of_each);
    let parts = entries.iter().zip(explanations).zip(details);
    Vec::from_iter(parts.map(|((entry, explanation), details)| {
        let analysis = analyses[entry.trace];
        diagnostic::render(analysis, &entry.race, &explanation, &details, sources)
    }))
}
