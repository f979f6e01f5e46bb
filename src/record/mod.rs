//! Running a program and turning what it did into traces.
//!
//! `runtime/` is a crate of its own, which `build.rs` compiles and `session` embeds.

mod collector;
mod coverage;
mod destination;
mod java;
pub mod launch;
mod merge;
mod names;
mod outcome;
mod program;
mod protocol;
mod session;
pub mod steering;
mod store;

use std::collections::BTreeSet;
use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, bail, ensure};

use collector::Collector;
use destination::Destination;
pub use launch::end_like;
use merge::Summary;
pub use outcome::CommandFailed;
use outcome::Outcome;
use program::advice;
use program::binary::{Binaries, Instrumentation};
pub use session::Session;
pub use store::Finishing;

use crate::source::real_path;

pub struct Request<'a> {
    pub program: &'a OsStr,
    pub arguments: &'a [OsString],
    /// Where the command of `racelens.toml` runs. Any other runs here.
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
    let destination = Destination::prepare(request.root, request.output)?;
    let session = Session::create(request.limit)?;
    coverage::start_list(&session).context("cannot write to the recording's folder")?;
    if instrumentation != Some(Instrumentation::Shared) {
        java::install(&session).context("cannot write to the recording's folder")?;
    }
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
    let (status, drafts) = collector.run(child, alive);
    let mut drafts = Vec::from_iter(drafts.into_iter().map(|it| it.1));
    let status = status.with_context(|| format!("cannot wait for {name}"))?;
    let folder = session.path().display();
    ensure!(session.path().is_dir(), "the logs in {folder} are gone");
    let jvms = java::collect(&session, &destination, request.root);
    drafts.extend(jvms.drafts);

    let outcome = Outcome {
        request,
        refusals: jvms.refusals,
        first,
        instrumentation,
        status,
    };
    let mut recording = outcome.store(drafts, &session, &binaries, destination)?;
    recording.warnings.extend(jvms.remark);
    Ok(recording)
}

/// Reads the list of [`Session::without_recording`], without the probes of build systems.
pub fn programs_with_threads(list: &Path) -> BTreeSet<PathBuf> {
    let programs = coverage::listed(list).into_iter();
    programs.filter(|it| !coverage::is_probe(it)).collect()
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
