//! Records the JVMs that a command starts. `docs/internals/java.md` explains how.
//!
//! `agent/` is a crate of its own, which `build.rs` compiles. Once the command has ended, `logs`
//! and `program` read what the agent has left, `sharing` finds the memory that several threads
//! have used, and `translate` writes the trace.

mod initialisers;
mod logs;
mod program;
mod protocol;
mod sharing;
mod stamped;
mod translate;
mod trust;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::destination::Destination;
use super::merge::Draft;
use super::program::advice;
use super::protocol::shared_file::{Atomics, SharedFile};
use super::protocol::wire::AGENT_FILE;
use super::session::Session;
use crate::source::JavaSources;
use logs::Logs;
use program::Program;
use protocol::{FOLDER_PREFIX, Header};
use sharing::Sharing;

const AGENT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/agent.so"));

#[allow(unsafe_code)]
// SAFETY: see its definition.
unsafe impl Atomics for Header {}

/// What the JVMs of a command have left, in the order in which they started.
#[derive(Default)]
pub struct Jvms {
    pub drafts: Vec<io::Result<Draft>>,
    /// A warning for each that could not be recorded.
    pub refusals: Vec<String>,
    /// A warning if a build tool has left tests out.
    pub remark: Option<String>,
}

/// Makes the runtime load the agent into each JVM of the session.
pub fn install(session: &Session) -> io::Result<()> {
    fs::write(session.path().join(AGENT_FILE), AGENT)
}

/// Whether the command has run Maven, Gradle or their like.
pub fn has_seen_build_tool(session: &Session) -> bool {
    session.path().join(protocol::BUILD_TOOL_FILE).exists()
}

pub fn collect(session: &Session, destination: &Destination, root: &Path) -> Jvms {
    let (sources, mut jvms) = (JavaSources::new(root), Jvms::default());
    let folders = (0..).map(|number| session.path().join(format!("{FOLDER_PREFIX}{number}")));
    let mut loaded = BTreeSet::new();
    for folder in folders.take_while(|it| it.is_dir()) {
        let mut read = || {
            let Some((logs, mut program)) = read(&folder, &sources)? else {
                return Ok(None);
            };
            if let Some(cause) = &program.refusal {
                (jvms.refusals).push(format!(
                    "{} was not recorded, because {cause}",
                    program.name
                ));
                return Ok(None);
            }
            // It has died before it ran any of the program.
            if logs.all.is_empty() {
                return Ok(None);
            }
            loaded.extend(program.sources().cloned());
            if is_running(program.process) {
                program.gaps.push(format!(
                    "{} was still running when the command ended, and the rest of its run is not \
                     recorded; let the command wait for it",
                    program.name
                ));
            }
            let (sharing, file) = (Sharing::find(&logs, &program)?, destination.scratch()?);
            let mut draft = translate::translate(&logs, &program, sharing, root, file)?;
            draft.summary.complete = !(logs.was_stopped && session.failure().is_some());
            Ok(Some(draft))
        };
        let draft = read().transpose();
        jvms.drafts.extend(draft);
        for large in ["chunks", "buffers"] {
            fs::remove_file(folder.join(large)).ok();
        }
    }
    if !jvms.drafts.is_empty() && has_seen_build_tool(session) {
        jvms.remark = untested_modules(&sources, &loaded, root);
    }
    jvms
}

/// A process that has ended has no program, even before its parent has waited for it.
fn is_running(process: u32) -> bool {
    fs::read_link(format!("/proc/{process}/exe")).is_ok_and(|it| it.ends_with("java"))
}

/// A warning about the modules that have tests, of which no recorded JVM has loaded any.
fn untested_modules(
    sources: &JavaSources,
    loaded: &BTreeSet<PathBuf>,
    root: &Path,
) -> Option<String> {
    fn tests_of(file: &Path) -> Option<&Path> {
        file.ancestors().find(|it| it.ends_with("src/test"))
    }
    let tested = BTreeSet::from_iter(loaded.iter().filter_map(|it| tests_of(it)));
    let all = BTreeSet::from_iter(sources.all().filter_map(tests_of));
    let names = all
        .difference(&tested)
        .filter_map(|it| it.strip_prefix(root).ok());
    let names = Vec::from_iter(names.map(|it| it.display().to_string()));
    (!names.is_empty()).then(|| advice::no_test_recorded(&names.join(", ")))
}

/// Ends the recording, in case the JVM still runs. `None` if that had not quite begun.
fn read(folder: &Path, sources: &JavaSources) -> io::Result<Option<(Logs, Program)>> {
    let header = SharedFile::<Header>::open(&folder.join("header"))?;
    let definitions = folder.join("definitions");
    let Some(header) = header.filter(|_| definitions.exists()) else {
        return Ok(None);
    };
    // Each file is read before those that the agent writes ahead of it.
    let logs = Logs::open(
        &header,
        &folder.join("buffers"),
        File::open(folder.join("chunks"))?,
    )?;
    Ok(Some((
        logs,
        Program::read(&fs::read(definitions)?, sources),
    )))
}
