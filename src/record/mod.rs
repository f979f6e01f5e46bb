//! Running a program and turning what it did into traces.
//!
//! `runtime/` is a crate of its own, which `build.rs` compiles and `session` embeds.

mod collector;
mod coverage;
mod destination;
mod launch;
mod merge;
mod names;
mod nothing;
mod program;
mod protocol;
mod session;
mod store;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{env, fs};

use anyhow::{Context, bail, ensure};

use collector::Collector;
use coverage::{Cause, Review, is_probe};
use destination::Destination;
pub use launch::end_like;
use merge::{Draft, Summary};
pub use nothing::CommandFailed;
use nothing::Nothing;
use program::advice;
use program::binary::{Binaries, Instrumentation};
pub use session::Session;
pub use store::Finishing;

use crate::source::real_path;
use crate::workspace::Workspace;

/// The status with which the loader ends a process.
const LOADER_STATUS: i32 = 127;

pub struct Request<'a> {
    pub program: &'a OsStr,
    pub arguments: &'a [OsString],
    /// Where the program runs, if not here.
    pub folder: Option<&'a Path>,
    /// The workspace root.
    pub root: &'a Path,
    pub output: Option<&'a Path>,
    /// How many bytes the logs and the unfinished traces may take.
    pub limit: u64,
    pub finishing: Finishing<'a>,
}

pub struct Recording {
    pub status: ExitStatus,
    /// One for each instrumented process, in the order in which they started.
    pub traces: Vec<(PathBuf, Summary)>,
    pub warnings: Vec<String>,
    /// Why the recording is incomplete, if it is.
    pub failure: Option<String>,
}

/// Runs the program to its end. An error means that no trace was written.
pub fn record(request: &Request) -> anyhow::Result<Recording> {
    let name = request.program.to_string_lossy();
    let (first, binaries) = (locate(request.program), Binaries::default());
    let first = first.map(|path| real_path(&path));
    let binary = first.as_ref().and_then(|path| binaries.open(path));
    let instrumentation = binary.map(|binary| binary.instrumentation);
    if instrumentation == Some(Instrumentation::Static) {
        bail!(advice::static_runtime(&name));
    }
    launch::survive_size_limit();
    let mut destination = Destination::prepare(request.root, request.output)?;
    let session = Session::create(request.limit)?;
    coverage::start_list(&session).context("cannot write to the recording's folder")?;
    let mut command = Command::new(request.program);
    if let Some(folder) = request.folder {
        command.current_dir(folder);
    }
    session.prepare(command.args(request.arguments));
    let alive = session
        .lock()
        .context("cannot lock the recording's folder")?;
    let child = launch::start(&mut command).with_context(|| format!("cannot run {name}"))?;
    let collector = Collector::new(&session, &destination, request.root, &binaries);
    let (status, mut drafts) = collector.run(child, alive);
    let status = status.with_context(|| format!("cannot wait for {name}"))?;
    let folder = session.path().display();
    ensure!(session.path().is_dir(), "the logs in {folder} are gone");

    let failure = session.failure();
    let mut recording = Recording {
        status,
        traces: Vec::new(),
        warnings: Vec::new(),
        failure: failure.map(|cause| format!("the recording stopped early, because {cause}")),
    };
    let programs = drafts.iter().flatten().map(|it| it.summary.program.clone());
    let mut review = Review::new(request.root, &session);
    let mut unrecorded = review.unrecorded(&session, &binaries, first.clone(), &programs.collect());
    // After a failure, no further process begins to record.
    unrecorded.retain(|_| recording.failure.is_none());
    // A build system's trial of the compiler is no run of the project, unless the user names it.
    let is_first = |draft: &Draft| first.as_ref() == Some(&draft.summary.program);
    drafts.retain(|it| !matches!(it, Ok(it) if is_probe(&it.summary.program) && !is_first(it)));
    for draft in drafts {
        let stored = draft.and_then(|mut draft| {
            let may_have_died = !is_first(&draft) || status.code() == Some(LOADER_STATUS);
            review.process(&mut draft, may_have_died);
            let gaps = unrecorded.iter().map(|it| it.warning.clone());
            draft.ending.gaps.extend(gaps);
            draft.end()?;
            store::store(draft, &mut destination, request.finishing)
        });
        match stored {
            Ok(trace) => recording.traces.push(trace),
            Err(error) => {
                let failure = || format!("a trace could not be written: {error}");
                recording.failure.get_or_insert_with(failure);
            }
        }
    }
    recording.warnings.extend(review.remark);
    if recording.failure.is_some() {
        return Ok(recording);
    }

    let written = Vec::from_iter(recording.traces.iter().map(|it| it.0.clone()));
    let mut retired = Vec::new();
    // The neighbours of a name that the user chose may be the user's own.
    if request.output.is_none() || written.is_empty() {
        let dead = unrecorded.iter().filter(|it| it.cause == Cause::NotStarted);
        let dead = dead.take(request.output.map_or(usize::MAX, |_| 1));
        retired.extend(dead.filter_map(|it| retire(&destination.next_path(&it.program))));
    }
    destination.remove_leftovers(&written);
    if written.is_empty() {
        let cause = Nothing {
            name: &name,
            instrumentation,
            status,
            unrecorded,
        };
        return Err(cause.into_error(retired.pop().or_else(|| earlier_traces(request))));
    }
    recording.warnings.extend(retired);
    Ok(recording)
}

/// Keeps the trace of an earlier run from passing for that of a program which did not start.
/// Says what became of it, if there was one.
fn retire(trace: &Path) -> Option<String> {
    let mut backup = trace.as_os_str().to_owned();
    backup.push(".bak");
    let (old, new) = (trace.file_name()?, Path::new(&backup).file_name()?);
    let (old, new) = (old.display(), new.display());
    trace.is_file().then(|| match fs::rename(trace, &backup) {
        Ok(()) => format!("{old} was from an earlier run, and is now {new}"),
        Err(_) => format!("{old} is from an earlier run"),
    })
}

/// A reminder, if `check` would find traces although nothing was recorded.
fn earlier_traces(request: &Request) -> Option<String> {
    let exist = match request.output {
        Some(output) => output.is_file(),
        None => !Workspace::with_defaults(request.root)
            .discover()
            .traces
            .is_empty(),
    };
    exist.then(|| "the traces that exist are from an earlier run".to_owned())
}

/// The file that running this name would execute.
fn locate(program: &OsStr) -> Option<PathBuf> {
    if program.as_encoded_bytes().contains(&b'/') {
        return Some(PathBuf::from(program)).filter(|path| path.is_file());
    }
    let folders = env::var_os("PATH")?;
    let mut candidates = env::split_paths(&folders).map(|folder| folder.join(program));
    candidates.find(|path| path.is_file())
}
