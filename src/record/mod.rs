//! Running a program and turning what it did into traces.
//!
//! `runtime/` is a crate of its own, which `build.rs` compiles and `session` embeds.

mod collector;
mod destination;
mod launch;
mod merge;
mod names;
mod program;
mod protocol;
mod session;
mod store;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, bail, ensure};

use collector::Collector;
use destination::Destination;
pub use launch::end_like;
use merge::Summary;
use program::advice;
use program::binary::{Binaries, Binary, Instrumentation};
pub use session::Session;
pub use store::Finishing;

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
    let instrumentation = locate(request.program)
        .and_then(|path| Binary::open(&path))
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
    let alive = session
        .lock()
        .context("cannot lock the recording's folder")?;
    let child = launch::start(&mut command).with_context(|| format!("cannot run {name}"))?;
    let binaries = Binaries::default();
    let collector = Collector::new(&session, &destination, request.root, &binaries);
    let (status, drafts) = collector.run(child, alive);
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
    for draft in drafts {
        match draft.and_then(|draft| store::store(draft, &mut destination, request.finishing)) {
            Ok(trace) => recording.traces.push(trace),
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
        .into_iter()
        .filter(|it| it.is_instrumented() && it.hides_builtins());
    (recording.warnings).extend(optimised.map(|it| advice::hidden_builtins(&it.name())));
    Ok(recording)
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
