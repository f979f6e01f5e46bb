//! How a recording ended. An exit status cannot tell an editor that: `make` gives 2 for a compile
//! error and for a failed test alike.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;

use anyhow::Context;
use serde::{Deserialize, Serialize};

use crate::record::CommandFailed;
use crate::report::counted;
use crate::source::normalize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Recorded,
    /// Traces were written, but the command's status is not 0.
    CommandFailed,
    BuildFailed,
    Error,
}

#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Outcome {
    #[serde(rename = "outcome")]
    pub kind: Kind,
    pub message: String,
    pub traces: Vec<String>,
}

impl Outcome {
    pub fn new(kind: Kind, message: String) -> Self {
        Self {
            kind,
            message,
            traces: Vec::new(),
        }
    }

    pub fn of_error(error: &anyhow::Error) -> Self {
        let kind = match error.downcast_ref::<Self>() {
            Some(outcome) => outcome.kind,
            None if error.is::<CommandFailed>() => Kind::BuildFailed,
            None => Kind::Error,
        };
        Self::new(kind, format!("{error:#}"))
    }

    pub fn of_recording(status: ExitStatus, traces: &[PathBuf]) -> Self {
        let recorded = counted(traces.len(), "trace");
        let (kind, message) = match status.success() {
            true => (Kind::Recorded, format!("recorded {recorded}")),
            false => (
                Kind::CommandFailed,
                format!("recorded {recorded}, but the command {}", ending(status)),
            ),
        };
        let names = traces.iter().map(|it| normalize(it));
        Self {
            traces: names.map(|it| it.to_string_lossy().into()).collect(),
            ..Self::new(kind, message)
        }
    }

    pub fn read(file: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(file).ok()?).ok()
    }

    pub fn write(&self, file: &Path) -> anyhow::Result<()> {
        write(file, &format!("{:#}\n", serde_json::to_value(self)?))
    }

    /// Leaves the file empty, so that a recording that is killed does not show the last one's end.
    pub fn clear(file: &Path) -> anyhow::Result<()> {
        write(file, "")
    }
}

fn write(file: &Path, text: &str) -> anyhow::Result<()> {
    (fs::create_dir_all(file.parent().unwrap_or(file)))
        .and_then(|()| fs::write(file, text))
        .with_context(|| format!("cannot write {}", file.display()))
}

/// "ended with status 2", to follow the name of a command.
pub fn ending(status: ExitStatus) -> String {
    match status.signal() {
        Some(signal) => format!("was killed by signal {signal}"),
        None => format!("ended with status {}", status.code().unwrap_or_default()),
    }
}
