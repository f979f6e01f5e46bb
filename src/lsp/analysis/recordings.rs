//! The recordings that the editor runs. The server starts none; it only hears of them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::workspace::TRACE_DIR;

/// In the trace folder. Clients pass it to `racelens record --outcome`.
const OUTCOME_FILE: &str = ".outcome.json";

/// The latest recording of each folder, unless it succeeded.
#[derive(Clone, Default)]
pub struct Recordings {
    by_root: BTreeMap<PathBuf, Recording>,
    /// How many were ever started.
    pub started: u64,
}

#[derive(Clone)]
enum Recording {
    Running,
    Failed(Failure),
}

#[derive(Clone)]
pub struct Failure {
    /// For the status line: "build failed".
    pub label: &'static str,
    /// Raw text.
    pub message: String,
    at: SystemTime,
}

impl Recordings {
    pub fn start(&mut self, root: PathBuf) {
        self.started += 1;
        self.by_root.insert(root, Recording::Running);
    }

    /// There is no `exit_code` if the recording was stopped.
    pub fn end(&mut self, root: PathBuf, exit_code: Option<i64>) {
        let (label, message) = match exit_code {
            Some(0) => return self.forget(&root),
            Some(code) => recorders_complaint(&root).unwrap_or_else(|| {
                let message = format!("the command ended with status {code}; see its output");
                ("recording failed", message)
            }),
            None => ("recording stopped", "the recording was stopped".into()),
        };
        let at = SystemTime::now();
        let failure = Failure { label, message, at };
        self.by_root.insert(root, Recording::Failed(failure));
    }

    pub fn forget(&mut self, root: &Path) {
        self.by_root.remove(root);
    }

    /// A trace that was written after a failure, as from a terminal, makes that failure old news.
    pub fn saw_trace(&mut self, root: &Path, written: SystemTime) {
        if matches!(self.by_root.get(root), Some(Recording::Failed(it)) if it.at < written) {
            self.forget(root);
        }
    }

    pub fn is_running(&self) -> bool {
        (self.by_root.values()).any(|it| matches!(it, Recording::Running))
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.by_root.values().find_map(|it| match it {
            Recording::Failed(failure) => Some(failure),
            Recording::Running => None,
        })
    }
}

/// What `racelens record --outcome` says went wrong.
fn recorders_complaint(root: &Path) -> Option<(&'static str, String)> {
    #[derive(serde::Deserialize)]
    struct Outcome {
        outcome: String,
        message: String,
    }
    let path = root.join(TRACE_DIR).join(OUTCOME_FILE);
    // The folder may have come with the workspace, so this may be a pipe.
    let file = File::open(Some(path).filter(|it| it.is_file())?).ok()?;
    let Outcome { outcome, message } = serde_json::from_reader(BufReader::new(file)).ok()?;
    let label = match outcome.as_str() {
        "recorded" => return None,
        "build_failed" => "build failed",
        "command_failed" => "run failed",
        _ => "recording failed",
    };
    Some((label, message))
}
