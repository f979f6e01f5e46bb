//! What rules and ThreadSanitizer's suppressions know an access or a blocked acquire by.

mod cover;
mod listed;

pub use cover::Cover;
pub use listed::Lists;

use crate::source::Outline;
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Place, Trace};
use crate::workspace::{Whereabouts, Workspace};

/// The file of a step, as it was recorded.
pub struct SourceFile<'a> {
    /// Relative to the workspace root, if it lies inside.
    pub name: Option<String>,
    pub outline: &'a Outline,
}

/// `None` if the memory only has a description, such as `memory allocated at main.c:12`.
pub fn name_in_source(trace: &Trace, events: [EventId; 2]) -> Option<String> {
    (trace.has_source_name(events)).then(|| trace.source_name_of_race(events).into_owned())
}

/// Where a step is, as far as the trace tells.
pub fn whereabouts(workspace: &Workspace, place: Option<&Place>, stack: &[Frame]) -> Whereabouts {
    let mut modules = Vec::from_iter(stack.iter().filter_map(|it| it.module.as_ref()));
    modules.dedup();
    Whereabouts {
        file: place.map(|place| workspace.source_name(&place.file)),
        functions: stack.iter().map(|it| it.function.clone()).collect(),
        modules: modules.into_iter().cloned().collect(),
    }
}

impl SourceFile<'_> {
    /// Adds what the file tells of a step on `line`, which counts from 1.
    pub(super) fn complete(&self, step: &mut Whereabouts, line: u32) {
        step.file = self.name.clone().or(step.file.take());
        let function = self.outline.function(line as usize - 1);
        step.functions.extend(function.map(str::to_owned));
    }

    /// The reason in a `racelens: ignore` comment on `line`.
    pub(super) fn comment(&self, line: u32) -> Option<String> {
        let reason = self.outline.ignore_reason(line as usize - 1);
        reason.map(str::to_owned)
    }

    pub(super) fn anchor(&self, line: u32) -> Option<String> {
        self.outline.anchor(line as usize - 1)
    }
}
