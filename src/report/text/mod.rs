//! The report for a terminal: one rustc-like diagnostic for each race, then a verdict.
//!
//! The text is always styled. The stream it is written to strips the styles where they are unwanted.

mod diagnostic;
mod sources;
mod summary;

use std::io::{self, Write};

use super::explain::Explanation;
use super::model::Analysis;
use super::triage::Report;
use crate::predict::Options;
pub use sources::Sources;
pub use summary::advice_on_undecided;

/// Writes the report that `merge` made from `analyses`.
pub fn write_report(
    out: &mut impl Write,
    analyses: &[&Analysis],
    report: &Report,
    options: &Options,
    show_suppressed: bool,
    mut sources: Sources,
) -> io::Result<()> {
    let explanations = Explanation::of_entries(analyses, &Vec::from_iter(&report.races));
    for (entry, explanation) in report.races.iter().zip(explanations) {
        let analysis = analyses[entry.trace];
        let text = diagnostic::render(analysis, &entry.race, &explanation, &mut sources);
        writeln!(out, "{text}\n")?;
    }
    summary::write_suppressed(out, analyses, report, show_suppressed, &mut sources)?;
    summary::write(out, analyses, report, options, &mut sources)
}
