//! Running the program again: where `racelens confirm` and `--explore` can work, and what came of it.

use std::path::Path;

use super::race::ShownRace;
use crate::lsp::analysis::WorkspaceResults;
use crate::lsp::editor::protocol::Confirmation;
use crate::report::{can_confirm, capitalized};

const JAVA_BUILDS: [&str; 5] = [
    "pom.xml",
    "build.gradle",
    "build.gradle.kts",
    "settings.gradle",
    "settings.gradle.kts",
];

impl ShownRace {
    pub fn confirmation(&self) -> Option<Confirmation> {
        let defect = &self.finding.defect;
        let outcome = defect.outcome()?;
        let own = format!("{}: {}.", capitalized(outcome.label()), outcome.describe());
        let crashes = (defect.crashes().iter()).map(|it| format!(" Crash: {}.", it.describe()));
        Some(Confirmation {
            confirmed: outcome.is_confirmed(),
            label: outcome.label(),
            text: [own].into_iter().chain(crashes).collect(),
        })
    }

    pub fn is_confirmed(&self) -> bool {
        (self.finding.defect.outcome()).is_some_and(|it| it.is_confirmed())
    }

    /// Why `racelens confirm` cannot work, with or without `--debug`.
    pub fn obstacle(&self) -> Option<&'static str> {
        let finding = &self.finding;
        if !can_confirm(&finding.trace) {
            Some("only a C or C++ program that racelens recorded can be run again")
        } else if finding.undecided {
            Some("what is undecided has no witness to follow")
        } else if self.workspace.record_command().is_none() {
            Some(
                "racelens.toml has no `record` command; use `racelens confirm -- PROGRAM` in a terminal",
            )
        } else if !self.is_configured {
            Some(
                "its trace is not among those of racelens.toml; use `racelens confirm --trace TRACE` in a terminal",
            )
        } else if self.is_outdated() {
            Some("the code has changed since the recording; record again first")
        } else {
            None
        }
    }
}

/// Judged by the folder's recordings, or by its build files while it has none.
pub fn can_explore(root: &Path, all_results: &WorkspaceResults) -> bool {
    let own = (all_results.traces.iter()).filter(|it| it.workspace.root() == root);
    let traces = own.flat_map(|it| &it.results).map(|it| &it.analysis.trace);
    let mut recorded = traces.filter(|it| it.recorded().is_some()).peekable();
    match recorded.peek() {
        Some(_) => recorded.any(|it| can_confirm(it)),
        None => !JAVA_BUILDS.iter().any(|file| root.join(file).is_file()),
    }
}
