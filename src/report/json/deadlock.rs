//! The deadlocks of the JSON report.

use std::borrow::Cow;

use serde::Serialize;

use super::steering::JsonSteering;
use super::{JsonFrame, local_file};
use crate::report::explain::Details;
use crate::report::model::{Analysis, Step, Wait};
use crate::report::triage::{DeadlockEntry, Merged, Suppression};
use crate::trace::Trace;
use crate::trace::recorded::Frame;
use crate::workspace::Workspace;

#[derive(Serialize)]
pub(super) struct JsonDeadlocks<'a> {
    deadlocks: Vec<JsonDeadlock<'a>>,
    undecided_deadlocks: Vec<JsonDeadlock<'a>>,
    suppressed_deadlocks: Vec<JsonDeadlock<'a>>,
}

#[derive(Serialize)]
struct JsonDeadlock<'a> {
    id: &'a str,
    trace: Cow<'a, str>,
    /// Only if it is proved, as is `hint`.
    #[serde(skip_serializing_if = "Option::is_none")]
    observed: Option<bool>,
    #[serde(flatten)]
    steering: JsonSteering<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hint: Option<String>,
    /// Why it is undecided.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    doubts: &'a [String],
    waits: Vec<JsonWait<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    suppression: &'a Option<Suppression>,
}

#[derive(Serialize)]
struct JsonWait<'a> {
    thread: &'a str,
    /// Only for a trace that racelens recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    thread_label: Option<&'a str>,
    #[serde(flatten)]
    blocked: JsonAcquire<'a>,
    holds: JsonAcquire<'a>,
}

#[derive(Serialize)]
struct JsonAcquire<'a> {
    event: u64,
    lock: &'a str,
    /// The trace's own name for the lock, which tells apart the same member of two objects.
    lock_id: &'a str,
    shared: bool,
    location: &'a str,
    file: Option<Cow<'a, str>>,
    line: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stack: Vec<JsonFrame<'a>>,
}

impl<'a> JsonDeadlocks<'a> {
    pub fn new(
        analyses: &[&'a Analysis],
        merged: &'a Merged<DeadlockEntry>,
        workspace: &Workspace,
    ) -> Self {
        let list = |entries: &'a [DeadlockEntry]| {
            let each = |it: &'a DeadlockEntry| JsonDeadlock::new(analyses[it.trace], it, workspace);
            entries.iter().map(each).collect()
        };
        Self {
            deadlocks: list(&merged.reported),
            undecided_deadlocks: list(&merged.undecided),
            suppressed_deadlocks: list(&merged.suppressed),
        }
    }
}

impl<'a> JsonDeadlock<'a> {
    fn new(analysis: &'a Analysis, entry: &'a DeadlockEntry, workspace: &Workspace) -> Self {
        let (trace, deadlock) = (&*analysis.trace, &entry.deadlock);
        let proved = deadlock.witness.as_ref();
        let waits = deadlock.waits.iter();
        Self {
            id: &deadlock.id,
            trace: analysis.path.to_string_lossy(),
            observed: proved.map(|_| deadlock.happened),
            steering: JsonSteering::new(trace, deadlock.outcome.as_ref(), &deadlock.crashes),
            hint: proved.and_then(|_| Details::of_deadlock(trace, deadlock).hint),
            reason: deadlock.why_undecided,
            doubts: &deadlock.doubts,
            waits: (waits.map(|wait| JsonWait::new(trace, wait, workspace))).collect(),
            suppression: &entry.suppression,
        }
    }
}

impl<'a> JsonWait<'a> {
    fn new(trace: &Trace, wait: &'a Wait, workspace: &Workspace) -> Self {
        let acquire = |step: &'a Step, shared, stack: &'a [Frame]| JsonAcquire {
            event: step.number,
            lock: &step.name,
            lock_id: &step.target,
            shared,
            location: &step.location,
            file: local_file(step, workspace),
            line: step.place.as_ref().map(|place| place.line),
            stack: stack.iter().map(JsonFrame::new).collect(),
        };
        Self {
            thread: &wait.step.thread,
            thread_label: trace.recorded().map(|_| &*wait.step.thread_label),
            blocked: acquire(&wait.step, wait.shared, &wait.stack),
            holds: acquire(&wait.held, wait.held.op.is_shared(), &wait.held_stack),
        }
    }
}
