//! What a recording lacks, and what the recorded program asked to have ignored.

use std::sync::OnceLock;

use crate::tsan::Suppressions;

#[derive(Debug, Default)]
pub struct Coverage {
    /// Warnings that part of the workspace's code, or of the run, is not in the trace.
    pub gaps: Vec<String>,
    /// The texts of suppression lists, in ThreadSanitizer's syntax.
    pub suppressions: Vec<String>,
    /// The libraries whose own synchronisation is not in the trace, so that a race may be false.
    pub doubts: Vec<String>,
    /// The full paths of the executable and its libraries, which suppressions may match.
    pub module_paths: Vec<String>,
    parsed: OnceLock<Suppressions>,
}

impl Coverage {
    pub fn parsed_suppressions(&self) -> &Suppressions {
        (self.parsed).get_or_init(|| Suppressions::from_notes(&self.suppressions))
    }
}
