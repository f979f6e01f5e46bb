//! Why a trace could not be read.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::control::Cancelled;

/// A fault in a trace or in its `.locations` file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct TraceError {
    pub path: PathBuf,
    /// From 1. `None` if the fault is not in any one line.
    pub line: Option<u64>,
    /// May quote the trace, with control characters escaped.
    pub cause: String,
}

impl fmt::Display for TraceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("{}", Cancelled)]
    Cancelled,
    #[error(transparent)]
    Invalid(#[from] TraceError),
}

impl From<Cancelled> for ReadError {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

impl ReadError {
    pub(in crate::trace) fn at(path: &Path, line: Option<u64>, cause: impl fmt::Display) -> Self {
        Self::Invalid(TraceError {
            path: path.to_owned(),
            line,
            cause: cause.to_string(),
        })
    }
}

/// Text from a trace, shortened and escaped for an error message.
pub fn quote(text: &[u8]) -> String {
    const LONGEST: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    let more = if text.len() > LONGEST { "…" } else { "" };
    format!("{:?}", format!("{start}{more}"))
}
