//! Running a program and turning what it did into traces.
//!
//! `runtime/` is a crate of its own, which `build.rs` compiles and `session` embeds.

mod advice;
mod binary;
mod destination;
mod finish;
mod launch;
mod session;
mod wire;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, bail};

use binary::Instrumentation;
use destination::Destination;
use finish::{Binaries, Process, Summary};
pub use launch::end_like;
use session::Session;

const RUNTIME_FILE: &str = "libracelens.so";

pub struct Request<'a> {
    pub program: &'a OsStr,
    pub arguments: &'a [OsString],
    /// Where the program runs, if not here.
    pub folder: Option<&'a Path>,
    /// The workspace root.
    pub root: &'a Path,
    pub output: Option<&'a Path>,
    /// How many bytes the raw logs may take.
    pub limit: u64,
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
    let instrumentation = locate(request.program)
        .and_then(|path| binary::Binary::open(&path))
        .map(|binary| binary.instrumentation);
    if instrumentation == Some(Instrumentation::Static) {
        bail!(advice::static_runtime(&name));
    }
    launch::survive_size_limit();
    let mut destination = Destination::prepare(request.root, request.output)?;
    let session = Session::create(request.limit)?;
    let mut command = Command::new(request.program);
    if let Some(folder) = request.folder {
        command.current_dir(folder);
    }
    session.prepare(command.args(request.arguments));
    let status = launch::run(&mut command).with_context(|| format!("cannot run {name}"))?;

    let gone = || format!("the logs in {} are gone", session.path().display());
    let numbers = 0..session.processes().with_context(gone)?;
    let processes = Vec::from_iter(numbers.filter_map(|it| Process::stop(session.path(), it)));
    let failure = session.failure().with_context(gone)?;
    let mut recording = Recording {
        status,
        traces: Vec::new(),
        warnings: Vec::new(),
        failure: failure.map(|cause| format!("the recording stopped early, because {cause}")),
    };
    let mut binaries = Binaries::default();
    for process in processes {
        match write_trace(&process, request.root, &mut destination, &mut binaries) {
            Ok(trace) => recording.traces.extend(trace),
            Err(error) => {
                let failure = || format!("a trace could not be written: {error}");
                recording.failure.get_or_insert_with(failure);
            }
        }
    }
    if recording.failure.is_none() {
        destination.remove_leftovers(&Vec::from_iter(
            recording.traces.iter().map(|it| it.0.clone()),
        ));
    }

    for program in session.programs() {
        let binary = binaries.open(&program);
        if binary.is_some_and(|it| it.instrumentation == Instrumentation::Static) {
            (recording.warnings).push(advice::static_runtime(&program.to_string_lossy()));
        }
    }
    if recording.traces.is_empty() && recording.failure.is_none() {
        bail!(match (recording.warnings.pop(), instrumentation) {
            (Some(linked_in), _) => linked_in,
            (None, Some(Instrumentation::Shared)) => advice::runtime_not_loaded(&name),
            (None, _) => advice::not_instrumented(&name),
        });
    }
    let optimised = binaries
        .all()
        .filter(|it| it.is_instrumented() && it.hides_builtins());
    (recording.warnings).extend(optimised.map(|it| advice::hidden_builtins(&it.name())));
    Ok(recording)
}

fn write_trace(
    process: &Process,
    root: &Path,
    destination: &mut Destination,
    binaries: &mut Binaries,
) -> std::io::Result<Option<(PathBuf, Summary)>> {
    let draft = destination.draft()?;
    let Some(summary) = process.finish(draft.as_file().try_clone()?, root, binaries)? else {
        return Ok(None);
    };
    let mut path = destination.next_path(&summary.program);
    if !summary.complete {
        path = destination::partial(&path);
    }
    draft.persist(&path)?;
    Ok(Some((path, summary)))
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
