//! The answer to `racelens/status`: counts, errors and a few words for the editor's status bar.

use super::blind_spots;
use super::locate::Locator;
use super::race::ShownRace;
use crate::lsp::analysis::{TraceResults, WorkspaceResults, race_counts};
use crate::lsp::editor::protocol::{
    Changes, FolderStatus, RecordingState, RecordingStatus, ServerState, Status, StatusError,
    TraceState, TraceStatus,
};
use crate::report::{capitalized, counted, outlook, printable};

/// `races` are all pairs without duplicates, including undecided ones that are not shown.
pub fn of(
    all_results: &WorkspaceResults,
    races: &[ShownRace],
    suppressed: usize,
    changes: Option<Changes>,
    locator: &Locator<'_>,
) -> Status {
    let proved = races.iter().filter(|it| !it.finding.undecided);
    let undecided = races.len() - proved.clone().count();
    let is_exact = all_results.results().all(|it| it.analysis.trace.is_exact());
    let errors = all_results.problems.iter().map(|problem| StatusError {
        message: printable(&problem.to_string()).into(),
        location: locator.whole_line(&problem.path, problem.line.unwrap_or(1)),
    });
    let folders = all_results.folders.iter().map(|folder| FolderStatus {
        uri: locator.folder_uri(folder.root()),
        can_record: folder.record_command().is_some(),
    });
    let traces = all_results.traces.iter();
    let mut status = Status {
        state: match all_results.is_busy() {
            true => ServerState::Analyzing,
            false => ServerState::Idle,
        },
        races: races.len() - undecided,
        suppressed,
        undecided,
        complete: all_results.is_done() && undecided == 0 && is_exact,
        traces: traces.map(|it| of_trace(it, locator)).collect(),
        errors: errors.collect(),
        outdated: proved.filter(|it| it.is_outdated()).count(),
        blind_spots: blind_spots::of(all_results),
        changes,
        recording: recording(all_results),
        folders: folders.collect(),
        ..Status::default()
    };
    status.all_clear = status.complete
        && status.races + status.blind_spots.len() + status.errors.len() == 0
        && status.recording.is_none();
    status.summary = summary(&status, all_results);
    status.verdict = verdict(&status, all_results);
    status
}

fn recording(all_results: &WorkspaceResults) -> Option<RecordingStatus> {
    let (state, message) = match all_results.recordings.is_running() {
        true => (RecordingState::Running, "building and running the program"),
        false => (
            RecordingState::Failed,
            &*all_results.recordings.failure()?.message,
        ),
    };
    let message = printable(message).into();
    Some(RecordingStatus { state, message })
}

fn summary(status: &Status, all_results: &WorkspaceResults) -> String {
    let mut found = race_counts(status.races, status.undecided);
    let suppressed = (status.suppressed > 0).then(|| format!(", {} suppressed", status.suppressed));
    found.extend(suppressed.clone());
    let unfinished = |why: &str| match status.races {
        0 => why.to_owned(),
        _ => format!("{found}, {why}"),
    };
    let recordings = &all_results.recordings;
    if recordings.is_running() {
        return "recording".into();
    } else if all_results.is_busy() {
        return unfinished("analysing");
    } else if let Some(failure) = recordings.failure() {
        return unfinished(failure.label);
    } else if !status.errors.is_empty() {
        return unfinished(&counted(status.errors.len(), "error"));
    } else if (status.traces.iter()).any(|it| it.state == TraceState::Cancelled) {
        return unfinished("cancelled");
    } else if status.traces.is_empty() {
        return "no trace".into();
    }
    let mut parts = vec![match &status.changes {
        Some(changes) => {
            let undecided =
                (status.undecided > 0).then(|| format!(", {} undecided", status.undecided));
            String::from_iter(
                [changes.text.clone()]
                    .into_iter()
                    .chain(undecided)
                    .chain(suppressed),
            )
        }
        None => found,
    }];
    parts.extend((status.outdated > 0).then(|| "may be out of date".into()));
    let traces = all_results.results().map(|it| &it.analysis.trace);
    let is_repaired = traces
        .filter(|it| it.recorded().is_none())
        .any(|it| !it.is_exact());
    match status.blind_spots.len() {
        _ if is_repaired => parts.push("trace repaired".into()),
        0 => {}
        count => parts.push(counted(count, "blind spot")),
    }
    parts.join(", ")
}

/// How far the result can be trusted.
fn verdict(status: &Status, all_results: &WorkspaceResults) -> String {
    if !all_results.is_done() || status.recording.is_some() || !status.errors.is_empty() {
        return String::new();
    }
    let traces = Vec::from_iter(all_results.results().map(|it| &*it.analysis.trace));
    let outlook = outlook(&traces, status.races + status.suppressed, status.undecided);
    let but = match status.blind_spots.len() {
        count @ 1.. if status.complete => format!(", but mind {}", counted(count, "blind spot")),
        _ => String::new(),
    };
    format!("{}{but}.", capitalized(&outlook))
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
