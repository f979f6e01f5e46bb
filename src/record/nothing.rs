//! Why a command left no trace at all.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use anyhow::anyhow;

use super::coverage::{Cause, Unrecorded};
use super::program::advice;
use super::program::binary::Instrumentation;

/// The command failed before it ran the project's programs, as a failed build does.
#[derive(Debug, thiserror::Error)]
#[error(
    "the command {} before any instrumented program ran, so nothing was recorded; \
     if the build failed, its errors are above{reminder}",
    failed(*.status)
)]
pub struct CommandFailed {
    pub status: ExitStatus,
    reminder: String,
}

/// What is known of such a command.
pub struct Nothing<'a> {
    /// This and the next are those of the program that racelens started.
    pub name: &'a str,
    pub instrumentation: Option<Instrumentation>,
    pub status: ExitStatus,
    /// The most telling comes first.
    pub unrecorded: Vec<Unrecorded>,
}

impl Nothing<'_> {
    /// `reminder` is about the traces of earlier runs.
    pub fn into_error(self, reminder: Option<String>) -> anyhow::Error {
        let reminder = reminder.map_or_else(String::new, |it| format!(" ({it})"));
        let (name, status) = (self.name, self.status);
        let cause = match self.unrecorded.into_iter().next() {
            Some(program) if program.cause != Cause::NotInstrumented => program.warning,
            _ if self.instrumentation == Some(Instrumentation::Shared) => {
                advice::runtime_not_loaded(name)
            }
            _ if status.success() => advice::not_instrumented(name),
            Some(_) => {
                let advice = advice::not_instrumented(name);
                format!("the command {}, and {advice}", failed(status))
            }
            None => return CommandFailed { status, reminder }.into(),
        };
        anyhow!("{cause}{reminder}")
    }
}

fn failed(status: ExitStatus) -> String {
    match status.signal() {
        Some(signal) => format!("was ended by signal {signal}"),
        None => format!("failed with status {}", status.code().unwrap_or_default()),
    }
}
