//! The answer to `racelens/status`: counts, errors and a few words for the editor's status bar.

use std::collections::BTreeSet;

use super::blind_spots;
use super::locate::Locator;
use super::race::ShownRace;
use super::rerun::can_explore;
use crate::lsp::analysis::{Counts, TraceResults, WorkspaceResults};
use crate::lsp::editor::protocol::{
    Changes, FolderStatus, RecordingState, RecordingStatus, ServerState, Status, StatusError,
    TraceState, TraceStatus,
};
use crate::report::{capitalized, counted, deadlock_outlook, grouped, outlook, printable};

/// `races` are all pairs without duplicates, including undecided ones that are not shown.
pub fn of(
    all_results: &WorkspaceResults,
    races: &[ShownRace],
    suppressed: usize,
    changes: Option<Changes>,
    locator: &Locator<'_>,
) -> Status {
    let proved = races.iter().filter(|it| !it.finding.undecided);
    let counts = Counts::of(races.iter().map(|it| &*it.finding));
    let is_exact = all_results.results().all(|it| it.analysis.trace.is_exact());
    let is_searched = (all_results.results()).all(|it| it.analysis.unsearched_lines == 0);
    let crashes = all_results.results().flat_map(|it| &it.crashes);
    let errors = all_results.problems.iter().map(|problem| StatusError {
        message: printable(&problem.to_string()).into(),
        location: locator.whole_line(&problem.path, problem.line.unwrap_or(1)),
    });
    let folders = all_results.folders.iter().map(|folder| FolderStatus {
        uri: locator.folder_uri(folder.root()),
        can_record: folder.record_command().is_some(),
        can_explore: can_explore(folder.root(), all_results),
    });
    let traces = all_results.traces.iter();
    let mut status = Status {
        state: match all_results.is_busy() {
            true => ServerState::Analyzing,
            false => ServerState::Idle,
        },
        races: counts.races,
        deadlocks: counts.deadlocks,
        confirmed: proved.clone().filter(|it| it.is_confirmed()).count(),
        suppressed,
        undecided: counts.undecided,
        complete: all_results.is_done() && counts.undecided == 0 && is_exact && is_searched,
        crashes: BTreeSet::from_iter(crashes).into_iter().cloned().collect(),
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
        && counts.proved() + status.blind_spots.len() + status.errors.len() == 0
        && status.crashes.is_empty()
        && status.recording.is_none();
    status.summary = summary(&status, counts, all_results);
    status.verdict = verdict(&status, races, all_results);
    status
}

fn recording(all_results: &WorkspaceResults) -> Option<RecordingStatus> {
    let (state, message) = match all_results.recordings.is_running() {
        true if all_results.recordings.is_exploring() => (
            RecordingState::Running,
            "running the program several times to find hidden races",
        ),
        true => (RecordingState::Running, "building and running the program"),
        false => (
            RecordingState::Failed,
            &*all_results.recordings.failure()?.message,
        ),
    };
    let message = printable(message).into();
    Some(RecordingStatus { state, message })
}

fn summary(status: &Status, counts: Counts, all_results: &WorkspaceResults) -> String {
    if all_results.recordings.is_exploring() {
        return "exploring".into();
    } else if all_results.recordings.is_running() {
        return "recording".into();
    }
    let hindrance = hindrance(status, all_results);
    let has_blind_spots = !status.blind_spots.is_empty();
    let mut traces = all_results.results().map(|it| &it.analysis.trace);
    let is_repaired = traces.any(|it| it.recorded().is_none() && !it.is_exact());
    let mut parts = vec![match (&hindrance, &status.changes) {
        (Some(why), _) if counts.proved() == 0 => return why.clone(),
        (None, Some(changes)) if changes.text != Counts::default().text() => changes.text.clone(),
        _ if counts.proved() == 0 && has_blind_spots && !is_repaired => "no races seen".into(),
        _ => counts.proved_text(),
    }];
    for (count, what) in [
        (status.confirmed, "confirmed"),
        (status.undecided, "undecided"),
        (status.suppressed, "suppressed"),
    ] {
        parts.extend((count > 0).then(|| format!("{} {what}", grouped(count as u64))));
    }
    parts.extend(match status.crashes.len() {
        0 => None,
        1 => Some("1 crash".into()),
        count => Some(format!("{} crashes", grouped(count as u64))),
    });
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
fn verdict(status: &Status, races: &[ShownRace], all_results: &WorkspaceResults) -> String {
    if !all_results.is_done() || status.recording.is_some() || !status.errors.is_empty() {
        return String::new();
    }
    let outlook = what_else(status, races, all_results);
    let but = match status.blind_spots.len() {
        count @ 1.. if status.complete => format!(", but mind {}", counted(count, "blind spot")),
        _ => String::new(),
    };
    format!("{}{but}.", capitalized(&outlook))
}

/// What may not have been reported. One clause covers races and deadlocks, if nothing can be missing.
fn what_else(status: &Status, races: &[ShownRace], all_results: &WorkspaceResults) -> String {
    let analyses = Vec::from_iter(all_results.results().map(|it| &*it.analysis));
    let traces = Vec::from_iter(analyses.iter().map(|it| &*it.trace));
    let found = status.races + status.suppressed;
    if status.complete && analyses.iter().all(|it| it.seeks_deadlocks) {
        let of_races = outlook(&traces, found + status.deadlocks, 0);
        return of_races.replacen("race", "race or deadlock", 1);
    }
    let is_open = |it: &&ShownRace| it.finding.undecided && it.finding.defect.as_race().is_none();
    let open_deadlocks = races.iter().filter(is_open).count();
    let of_races = outlook(&traces, found, status.undecided - open_deadlocks);
    match open_deadlocks > 0 || analyses.iter().any(|it| it.unsearched_lines > 0) {
        true => format!(
            "{of_races}. Deadlocks: {}",
            deadlock_outlook(&analyses, open_deadlocks)
        ),
        false => of_races,
    }
}

fn of_trace(trace: &TraceResults, locator: &Locator<'_>) -> TraceStatus {
    let analysis = trace.results.first().map(|results| &results.analysis);
    let counts = (trace.results.first()).map_or_else(Counts::default, |it| it.counts());
    TraceStatus {
        uri: locator.uri(&trace.path),
        name: printable(&trace.name).into(),
        state: trace.state,
        events: analysis.map(|analysis| analysis.trace.event_count()),
        races: counts.races,
        deadlocks: counts.deadlocks,
    }
}
