//! The answer to `racelens/status`: counts, errors and a few words for the editor's status bar.

use super::blind_spots;
use super::locate::Locator;
use super::race::ShownRace;
use crate::lsp::analysis::{TraceResults, WorkspaceResults, race_counts};
use crate::lsp::editor::protocol::{
    Changes, FolderStatus, RecordingState, RecordingStatus, ServerState, Status, StatusError,
    TraceState, TraceStatus,
};
use crate::report::{capitalized, counted, grouped, outlook, printable};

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
    if all_results.recordings.is_running() {
        return "recording".into();
    }
    let hindrance = hindrance(status, all_results);
    let has_blind_spots = !status.blind_spots.is_empty();
    let mut traces = all_results.results().map(|it| &it.analysis.trace);
    let is_repaired = traces.any(|it| it.recorded().is_none() && !it.is_exact());
    let mut parts = vec![match (&hindrance, &status.changes) {
        (Some(why), _) if status.races == 0 => return why.clone(),
        (None, Some(changes)) if changes.text != race_counts(0, 0) => changes.text.clone(),
        _ if status.races == 0 && has_blind_spots && !is_repaired => "no races seen".into(),
        _ => race_counts(status.races, 0),
    }];
    for (count, what) in [
        (status.undecided, "undecided"),
        (status.suppressed, "suppressed"),
    ] {
        parts.extend((count > 0).then(|| format!("{} {what}", grouped(count as u64))));
    }
    if let Some(why) = hindrance {
        parts.push(why);
        return parts.join(", ");
    }
    parts.extend((status.outdated > 0).then(|| "may be out of date".into()));
    if is_repaired {
        parts.push("trace repaired".into());
    } else if has_blind_spots {
        parts.push(counted(status.blind_spots.len(), "blind spot"));
    }
    parts.join(", ")
}

/// Why the races that are shown are not the result of the latest recording, if they are not.
fn hindrance(status: &Status, all_results: &WorkspaceResults) -> Option<String> {
    if all_results.is_busy() {
        Some("analysing".into())
    } else if let Some(failure) = all_results.recordings.failure() {
        Some(failure.label.into())
    } else if !status.errors.is_empty() {
        Some(counted(status.errors.len(), "error"))
    } else if (status.traces.iter()).any(|it| it.state == TraceState::Cancelled) {
        Some("cancelled".into())
    } else {
        status.traces.is_empty().then(|| "no trace".into())
    }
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
