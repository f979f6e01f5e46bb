//! `racelens record`, and the first half of `racelens run`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{ExitCode, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::bail;

use super::args::{Record, Target};
use super::configured::{self, Configured};
use super::explore::kept;
use super::outcome::Outcome;
use super::summary;
use crate::cli::{console, progress, project};
use crate::record::{self, Recording, Request};
use crate::report::{Outcomes, counted};
use crate::workspace::{CONFIG_FILE, TRACE_DIR, Workspace};

pub struct Recorded {
    pub status: ExitStatus,
    /// Relative to the current directory where they are below it.
    pub traces: Vec<PathBuf>,
    /// The traces that have several threads, each with its whole form if it was shrunk.
    pub threaded: Vec<(PathBuf, Option<File>)>,
    /// How long the command took, with its recording.
    pub time: Duration,
}

/// Who tells the user of the warnings that are stored in the traces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Warnings {
    Print,
    LeaveToCheck,
}

pub fn run(args: &Record) -> anyhow::Result<ExitCode> {
    let recorded = record(&args.target, args.output.as_deref(), Warnings::Print)?;
    Ok(record::end_like(recorded.status))
}

/// Records, says what was recorded, and writes the outcome if that was asked for.
pub fn record(
    target: &Target,
    output: Option<&Path>,
    warnings: Warnings,
) -> anyhow::Result<Recorded> {
    let Some(file) = &target.outcome else {
        return record_target(target, output, warnings);
    };
    Outcome::clear(file)?;
    let result = record_target(target, output, warnings);
    let outcome = match &result {
        Ok(recorded) => Outcome::of_recording(recorded.status, &recorded.traces),
        Err(error) => Outcome::of_error(error),
    };
    let written = outcome.write(file);
    result.and_then(|recorded| written.map(|()| recorded))
}

fn record_target(
    target: &Target,
    output: Option<&Path>,
    warnings: Warnings,
) -> anyhow::Result<Recorded> {
    let here = project::current_folder()?;
    let root = Workspace::root_for_recording(&here);
    let configured = target.command.is_empty().then(|| Configured::load(&root));
    let configured = configured.transpose()?;
    let command = (configured.as_ref()).map_or(&target.command[..], |it| &it.command);
    let start = Instant::now();
    let recording = record::record(&Request {
        program: &command[0],
        arguments: &command[1..],
        folder: configured.is_some().then_some(&root),
        root: &root,
        output,
        limit: target.max_size.saturating_mul(1 << 20),
        finishing: &|path, work| progress::show(path, work),
    });
    let time = start.elapsed();
    let written = recording.iter().flat_map(|it| &it.traces);
    let traces = Vec::from_iter(written.map(|it| it.0.clone()));
    kept::remove_outdated(&root.join(TRACE_DIR), &traces);
    if let Some(failure) = configured.as_ref().and_then(Configured::failure) {
        return Err(failure.into());
    }
    if let Some(configured) = &configured {
        warn_of_unrecorded(configured, recording.as_ref().ok());
    }
    let recording = recording?;
    summary::print(&recording, &here, warnings);
    if let Some(failure) = recording.failure {
        bail!("{failure}; the previous trace is unchanged");
    }

    if configured.is_some() && recording.traces.iter().all(|it| it.1.threads <= 1) {
        console::warning(format!(
            "nothing that ran started a thread, so no race can be found; \
             make `record` in {CONFIG_FILE} run a test or a program that does"
        ));
    }
    // Outcomes that cannot be removed do not count either, unless the new trace has the same bytes.
    traces.iter().for_each(|it| _ = Outcomes::forget(it));
    if output.is_none() {
        if configured.is_some() {
            retire_traces(&root, &traces, recording.status);
            kept::remove_outdated(&root.join(TRACE_DIR), &[]);
        }
        gather_old_traces(&here, &root);
        warn_if_unlisted(&root, &traces);
    }
    let nearby = |path: &PathBuf| path.strip_prefix(&here).unwrap_or(path).to_owned();
    let threaded = recording.traces.into_iter().filter(|it| it.1.threads > 1);
    Ok(Recorded {
        status: recording.status,
        traces: traces.iter().map(nearby).collect(),
        threaded: threaded.map(|it| (nearby(&it.0), it.1.whole)).collect(),
        time,
    })
}

fn warn_of_unrecorded(configured: &Configured, recording: Option<&Recording>) {
    let mut programs = configured.unrecorded();
    for (_, summary) in recording.iter().flat_map(|it| &it.traces) {
        programs.remove(&summary.program);
    }
    for name in programs.iter().filter_map(|it| it.file_name()) {
        console::warning(format!(
            "{} ran with threads during the build, which is not recorded; \
             to find its races, also run it in a `racelens exec` line of {CONFIG_FILE}",
            name.display()
        ));
    }
}

fn retire_traces(root: &Path, written: &[PathBuf], status: ExitStatus) {
    let count = configured::retire_traces(root, written, status.success());
    let traces = counted(count, "trace");
    match count {
        0 => {}
        _ if status.success() => {
            console::answer(
                "removed",
                format!("{traces} of programs that no longer run"),
            );
        }
        _ => console::warning(format!(
            "kept {traces} of programs that did not run this time, since the command failed; \
             `racelens check` and the editors still show their races"
        )),
    }
}

/// A build folder with traces of its own would go on hiding the new ones from `check`.
fn gather_old_traces(here: &Path, root: &Path) {
    let old = Workspace::root_for(here);
    if old == root {
        return;
    }
    let [from, to] = [&old, root].map(|it| it.join(TRACE_DIR).display().to_string());
    match Workspace::move_traces(&old, root) {
        Ok(moved) => {
            if moved.count > 0 {
                console::answer("moved", format!("the traces in {from} to {to}"));
            }
            for backup in moved.backups {
                let backup = backup.display();
                console::answer("kept", format!("an older trace as {backup}"));
            }
        }
        Err(error) => console::warning(format!(
            "cannot move the traces in {from} to {to}: {error}; \
             run `racelens check` in {} to see the new ones",
            root.display()
        )),
    }
}

fn warn_if_unlisted(root: &Path, traces: &[PathBuf]) {
    if Workspace::load(root).is_ok_and(|it| !traces.iter().any(|trace| it.is_trace(trace))) {
        console::warning(format!(
            "`racelens check` and the editors will not find this recording; \
             add \"{TRACE_DIR}/\" to `traces` in {CONFIG_FILE}"
        ));
    }
}
