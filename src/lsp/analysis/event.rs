//! The messages that the scheduler receives from the handlers, the file watcher and its jobs.

use std::path::PathBuf;
use std::sync::Arc;

use tokio::sync::oneshot;

use super::results::{Problem, Results};
use crate::lsp::editor::Settings;
use crate::lsp::support::Change;

/// Answers a `racelens.analyze` command, with the cause if it failed.
pub type Reply = oneshot::Sender<Result<(), String>>;

pub enum Event {
    Folders {
        added: Vec<PathBuf>,
        removed: Vec<PathBuf>,
    },
    Settings(Settings),
    Disk(Change),
    /// The editor opened or saved this file, which may be a source that was missing.
    Saw(PathBuf),
    /// Analyse this trace, or all. The reply comes once the status shows it.
    Analyze(Option<PathBuf>, Reply),
    /// The editor has started to record in this folder, and with `true` to explore.
    RecordingStarted(PathBuf, bool),
    /// That recording has ended with this exit code, or was stopped.
    RecordingEnded(PathBuf, Option<i64>),
    /// The user cancelled the job with this id.
    Cancel(u64),
    /// The races that the job with this id has proved so far.
    Partial(u64, Arc<Results>),
    Finished(u64, Outcome),
}

/// How a job ended.
pub enum Outcome {
    Done(Arc<Results>),
    Failed(Problem),
    Cancelled,
    /// The trace changed while it was read, so the result is discarded.
    Overtaken,
}
