//! The answer to `racelens/status`: counts, errors and a few words for the editor's status bar.

use super::locate::Locator;
use super::race::ShownRace;
use crate::lsp::analysis::{TraceResults, WorkspaceResults, race_counts};
use crate::lsp::editor::protocol::{ServerState, Status, StatusError, TraceState, TraceStatus};
use crate::report::{counted, printable};

/// `races` are all pairs without duplicates, including undecided ones that are not shown.
pub fn of(
    all_results: &WorkspaceResults,
    races: &[ShownRace],
    suppressed: usize,
    locator: &Locator<'_>,
) -> Status {
    let undecided = races.iter().filter(|it| it.finding.undecided).count();
    let races = races.len() - undecided;
    let traces = &all_results.traces;
    let any = |state| traces.iter().any(|trace| trace.state == state);
    let busy = !all_results.searched || any(TraceState::Analyzing);
    let is_exact = all_results.results().all(|it| it.analysis.trace.is_exact());
    let mut found = race_counts(races, undecided);
    found.extend((suppressed > 0).then(|| format!(", {suppressed} suppressed")));
    let unfinished = |why: &str| match races {
        0 => why.to_owned(),
        _ => format!("{found}, {why}"),
    };
    let summary = if busy {
        unfinished("analysing")
    } else if !all_results.problems.is_empty() {
        unfinished(&counted(all_results.problems.len(), "error"))
    } else if any(TraceState::Cancelled) {
        unfinished("cancelled")
    } else if traces.is_empty() {
        "no trace".into()
    } else if !is_exact {
        format!("{found}, trace repaired")
    } else {
        found.clone()
    };
    let errors = all_results.problems.iter().map(|problem| StatusError {
        message: printable(&problem.to_string()).into(),
        location: locator.whole_line(&problem.path, problem.line.unwrap_or(1)),
    });
    Status {
        state: match busy {
            true => ServerState::Analyzing,
            false => ServerState::Idle,
        },
        races,
        suppressed,
        undecided,
        complete: all_results.is_done() && undecided == 0 && is_exact,
        summary,
        revision: 0,
        traces: traces.iter().map(|it| of_trace(it, locator)).collect(),
        errors: errors.collect(),
    }
}

fn of_trace(trace: &TraceResults, locator: &Locator<'_>) -> TraceStatus {
    let analysis = trace.results.first().map(|results| &results.analysis);
    TraceStatus {
        uri: locator.uri(&trace.path),
        name: printable(&trace.name).into(),
        state: trace.state,
        events: analysis.map(|analysis| analysis.trace.event_count()),
        races: analysis.map_or(0, |analysis| analysis.races.len()),
    }
}
