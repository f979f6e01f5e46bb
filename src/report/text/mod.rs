//! The report for a terminal: one rustc-like diagnostic for each race, then a verdict.
//!
//! The text is always styled. The stream it is written to strips the styles where they are unwanted.

mod diagnostic;
mod sources;
mod summary;

use std::io::{self, Write};

use super::{Analysis, Explanation, Report};
use crate::predict::Options;
pub use sources::Sources;
pub use summary::advice_on_undecided;

/// Writes the report that `merge` made from `analyses`.
pub fn write_report(
    out: &mut impl Write,
    analyses: &[&Analysis],
    report: &Report,
    options: &Options,
    mut sources: Sources,
) -> io::Result<()> {
    let mut explanations = Vec::from_iter(analyses.iter().enumerate().map(|(at, analysis)| {
        let own = report.races.iter().filter(|entry| entry.trace == at);
        let races = Vec::from_iter(own.map(|entry| &entry.race));
        Explanation::of_each(&analysis.trace, &races)
            .into_iter()
            .flatten()
    }));
    for entry in &report.races {
        let explanation = explanations[entry.trace].next();
        let explanation = explanation.expect("a proved race has a witness");
        let analysis = analyses[entry.trace];
        let text = diagnostic::render(analysis, &entry.race, &explanation, &mut sources);
        writeln!(out, "{text}\n")?;
    }
    summary::write(out, analyses, report, options, &mut sources)
}
