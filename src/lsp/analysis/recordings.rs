//! The recordings that the editor runs. The server starts none; it only hears of them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::workspace::TRACE_DIR;

/// In the trace folder. Clients pass it to `racelens record --outcome`.
const OUTCOME_FILE: &str = ".outcome.json";
const RECORDED: &str = "recorded";
const FOUND_RACES: i64 = 1;
const INTERRUPTED: i64 = 130;

/// The latest recording of each folder, unless it succeeded.
#[derive(Clone, Default)]
pub struct Recordings {
    by_root: BTreeMap<PathBuf, Recording>,
    /// How many were ever started.
    pub started: u64,
}

#[derive(Clone)]
enum Recording {
    Running { explores: bool },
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
    pub fn start(&mut self, root: PathBuf, explores: bool) {
        self.started += 1;
        self.by_root.insert(root, Recording::Running { explores });
    }

    /// There is no `exit_code` if the recording was stopped.
    pub fn end(&mut self, root: PathBuf, exit_code: Option<i64>) {
        let explored = matches!(
            self.by_root.get(&root),
            Some(Recording::Running { explores: true })
        );
        let outcome = Outcome::read(&root);
        // `run --explore` ends with 1 if it found races, and an interrupt leaves its results whole.
        let has_recorded = explored && outcome.as_ref().is_some_and(|it| it.outcome == RECORDED);
        let (label, message) = match exit_code {
            Some(0) => return self.forget(&root),
            Some(FOUND_RACES | INTERRUPTED) | None if has_recorded => return self.forget(&root),
            Some(code) => outcome.and_then(Outcome::complaint).unwrap_or_else(|| {
                let message = format!("the command ended with status {code}; see its output");
                (
                    if has_recorded {
                        "exploring failed"
                    } else {
                        "recording failed"
                    },
                    message,
                )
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
        (self.by_root.values()).any(|it| matches!(it, Recording::Running { .. }))
    }

    pub fn is_exploring(&self) -> bool {
        (self.by_root.values()).any(|it| matches!(it, Recording::Running { explores: true }))
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.by_root.values().find_map(|it| match it {
            Recording::Failed(failure) => Some(failure),
            Recording::Running { .. } => None,
        })
    }
}

/// What `racelens record --outcome` has written.
#[derive(serde::Deserialize)]
struct Outcome {
    outcome: String,
    message: String,
}

impl Outcome {
    fn read(root: &Path) -> Option<Self> {
        let path = root.join(TRACE_DIR).join(OUTCOME_FILE);
        // The folder may have come with the workspace, so this may be a pipe.
        let file = File::open(Some(path).filter(|it| it.is_file())?).ok()?;
        serde_json::from_reader(BufReader::new(file)).ok()
    }

    /// What went wrong, as a label and a message.
    fn complaint(self) -> Option<(&'static str, String)> {
        let label = match self.outcome.as_str() {
            RECORDED => return None,
            "build_failed" => "build failed",
            "command_failed" => "run failed",
            _ => "recording failed",
        };
        Some((label, self.message))
    }
}
