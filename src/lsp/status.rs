//! The state of the whole workspace in a few words.

use super::locate::Locator;
use super::protocol::{ServerState, Status, StatusError, TraceState, TraceStatus};
use super::results::{Snapshot, TraceResults};
use super::view::ShownRace;
use crate::report::{counted, printable};

/// `races` are all pairs without duplicates, including undecided ones that are not shown.
pub(super) fn of(
    snapshot: &Snapshot,
    races: &[ShownRace],
    suppressed: usize,
    locator: &Locator<'_>,
) -> Status {
    let undecided = races.iter().filter(|it| it.finding.undecided).count();
    let races = races.len() - undecided;
    let traces = &snapshot.traces;
    let any = |state| traces.iter().any(|trace| trace.state == state);
    let busy = !snapshot.searched || any(TraceState::Analyzing);
    let is_exact = snapshot.results().all(|it| it.analysis.trace.is_exact());
    let mut found = summary(races, undecided);
    found.extend((suppressed > 0).then(|| format!(", {suppressed} suppressed")));
    let unfinished = |why: &str| match races {
        0 => why.to_owned(),
        _ => format!("{found}, {why}"),
    };
    let summary = if busy {
        unfinished("analysing")
    } else if !snapshot.problems.is_empty() {
        unfinished(&counted(snapshot.problems.len(), "error"))
    } else if any(TraceState::Cancelled) {
        unfinished("cancelled")
    } else if traces.is_empty() {
        "no trace".into()
    } else if !is_exact {
        format!("{found}, trace repaired")
    } else {
        found.clone()
    };
    let errors = snapshot.problems.iter().map(|problem| StatusError {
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
        complete: snapshot.is_done() && undecided == 0 && is_exact,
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
        events: analysis.map(|analysis| analysis.trace.records() as u64),
        races: analysis.map_or(0, |analysis| analysis.races.len()),
    }
}

pub(super) fn summary(races: usize, undecided: usize) -> String {
    let found = match races {
        0 => "no races".into(),
        _ => counted(races, "race"),
    };
    match undecided {
        0 => found,
        _ => format!("{found}, {undecided} undecided"),
    }
}
