//! What a command that has ended leaves behind: its traces, or the reason why there are none.

use std::collections::BTreeSet;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::{fs, io};

use anyhow::anyhow;

use super::coverage::{Cause, Review, Unrecorded, is_probe};
use super::destination::Destination;
use super::merge::Draft;
use super::program::advice;
use super::program::binary::{Binaries, Instrumentation};
use super::session::Session;
use super::{Recording, Request, java, store};
use crate::workspace::Workspace;

/// The status with which the loader ends a process.
const LOADER_STATUS: i32 = 127;

/// The command failed before it ran the project's programs, as a failed build does.
#[derive(Debug, thiserror::Error)]
#[error(
    "the command {} before any instrumented program ran, so nothing was recorded; \
     if the build failed, see its output{reminder}",
    failed(*.status)
)]
pub struct CommandFailed {
    status: ExitStatus,
    reminder: String,
}

pub struct Outcome<'a> {
    pub request: &'a Request<'a>,
    /// The file that racelens itself ran, and how that was built.
    pub first: Option<PathBuf>,
    pub instrumentation: Option<Instrumentation>,
    pub status: ExitStatus,
    /// A warning for each JVM that could not be recorded.
    pub refusals: Vec<String>,
}

impl Outcome<'_> {
    /// An error means that no trace was written.
    pub fn store(
        &self,
        mut drafts: Vec<io::Result<Draft>>,
        session: &Session,
        binaries: &Binaries,
        mut destination: Destination,
    ) -> anyhow::Result<Recording> {
        let failure = session.failure();
        let mut recording = Recording {
            status: self.status,
            traces: Vec::new(),
            warnings: Vec::new(),
            failure: failure.map(|cause| format!("the recording stopped early, because {cause}")),
        };
        let is_first = |draft: &Draft| self.first.as_ref() == Some(&draft.summary.program);
        drafts.retain(|it| !matches!(it, Ok(it) if is_probe(&it.summary.program) && !is_first(it)));
        let programs = drafts.iter().flatten().map(|it| it.summary.program.clone());
        let recorded = BTreeSet::from_iter(programs);
        let mut review = Review::new(self.request.root, session);
        let unrecorded = match recording.failure {
            None => review.unrecorded(session, binaries, self.first.clone(), &recorded),
            // After a failure, no further process begins to record.
            Some(_) => Vec::new(),
        };
        for draft in drafts {
            let stored = draft.and_then(|mut draft| {
                let may_have_died = !is_first(&draft) || self.status.code() == Some(LOADER_STATUS);
                review.process(&mut draft, may_have_died);
                (draft.ending.gaps).extend(unrecorded.iter().map(|it| it.warning.clone()));
                draft.ending.gaps.extend_from_slice(&self.refusals);
                draft.end()?;
                store::store(draft, &mut destination, self.request.finishing)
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
        let is_dead =
            |it: &&Unrecorded| it.cause == Cause::NotStarted && !recorded.contains(&it.program);
        // A name that the user chose stands for one trace, and its neighbours may be the user's own.
        let most = (self.request.output).map_or(usize::MAX, |_| usize::from(written.is_empty()));
        let dead = unrecorded.iter().filter(is_dead).take(most);
        let retired =
            Vec::from_iter(dead.filter_map(|it| retire(&destination.next_path(&it.program))));
        destination.remove_leftovers(&written);
        if written.is_empty() {
            return Err(self.why_nothing(session, unrecorded, &retired));
        }
        recording.warnings.extend(retired);
        Ok(recording)
    }

    fn why_nothing(
        &self,
        session: &Session,
        unrecorded: Vec<Unrecorded>,
        retired: &[String],
    ) -> anyhow::Error {
        let reminder = match retired {
            [] if self.has_traces() => " (the traces that exist are from an earlier run)".into(),
            [] => String::new(),
            _ => format!(" ({})", retired.join(", ")),
        };
        let (name, status) = (self.request.program.to_string_lossy(), self.status);
        let cause = match unrecorded.into_iter().next() {
            _ if !self.refusals.is_empty() => self.refusals[0].clone(),
            Some(program) if program.cause != Cause::NotInstrumented => program.warning,
            _ if self.instrumentation == Some(Instrumentation::Shared) => {
                advice::runtime_not_loaded(&name)
            }
            _ if status.success() && java::has_seen_build_tool(session) => advice::no_test_jvm(),
            _ if status.success() && Path::new(&*name).ends_with("java") => {
                advice::NO_JAVA_PROGRAM.into()
            }
            None if status.success() && self.request.folder.is_some() => advice::NO_TEST_RAN.into(),
            _ if status.success() => advice::not_instrumented(&name),
            Some(_) => {
                let advice = advice::not_instrumented(&name);
                format!("the command {}, and {advice}", failed(status))
            }
            None => return CommandFailed { status, reminder }.into(),
        };
        anyhow!("{cause}{reminder}")
    }

    fn has_traces(&self) -> bool {
        let in_workspace = || {
            Workspace::with_defaults(self.request.root)
                .discover()
                .traces
        };
        (self.request.output).map_or_else(|| !in_workspace().is_empty(), Path::is_file)
    }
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

fn failed(status: ExitStatus) -> String {
    match status.signal() {
        Some(signal) => format!("was ended by signal {signal}"),
        None => format!("failed with status {}", status.code().unwrap_or_default()),
    }
}
