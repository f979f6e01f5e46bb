//! The race model that every kind of output is made from.

use std::sync::Arc;

use super::identity::LinePair;
use super::words::{listed, short};
use crate::predict::Witness;
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Op, Place, Trace};
use crate::workspace::Workspace;

/// A pair of source lines that race, or may, with one event pair as its example.
#[derive(Clone, Debug)]
pub struct Race {
    /// Depends on the two lines alone, so it outlasts a new recording.
    pub id: String,
    /// Raw trace text.
    pub variable: String,
    /// In recorded order.
    pub accesses: [Step; 2],
    /// Of the two accesses, innermost first. Empty unless racelens recorded the trace.
    pub stacks: [Vec<Frame>; 2],
    /// `None` if the pair is undecided.
    pub witness: Option<Arc<Witness>>,
    pub(super) lines: LinePair,
}

impl Race {
    pub fn new(
        trace: &Trace,
        workspace: &Workspace,
        events: [EventId; 2],
        witness: Option<Arc<Witness>>,
    ) -> Self {
        let accesses = events.map(|event| Step::new(trace, event));
        let lines = LinePair::new(&accesses, workspace);
        Self {
            id: lines.id(),
            variable: accesses[0].target.clone(),
            accesses,
            stacks: events.map(|event| trace.stack(event)),
            witness,
            lines,
        }
    }
}

/// One event with its names. The fields are raw trace text; the methods give printable text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub event: EventId,
    pub thread: String,
    pub op: Op,
    /// The variable, lock or thread.
    pub target: String,
    /// As spelled in the trace.
    pub location: String,
    pub place: Option<Place>,
    /// The line of the trace file that holds the event, from 1.
    pub trace_line: u64,
}

impl Step {
    pub fn new(trace: &Trace, event: EventId) -> Self {
        let target = match trace.other_thread(event) {
            Some(thread) => trace.thread_name(thread),
            None => trace.target_name(event),
        };
        Self {
            event,
            thread: trace.thread_name(trace.thread(event)).into_owned(),
            op: trace.op(event),
            target: target.into_owned(),
            location: trace.location_name(event).into_owned(),
            place: trace.place(event),
            trace_line: trace.file_line(event),
        }
    }

    /// "write", "atomic read" or "acquire".
    pub fn kind(&self) -> &'static str {
        match self.op {
            Op::Read => "read",
            Op::Write => "write",
            Op::AtomicRead => "atomic read",
            Op::AtomicWrite => "atomic write",
            Op::AtomicUpdate => "atomic update",
            Op::Acquire => "acquire",
            Op::Release => "release",
            Op::SharedAcquire => "acquire shared",
            Op::SharedRelease => "release shared",
            Op::Request => "request",
            other => other.spelling(),
        }
    }

    /// "write balance".
    pub fn action(&self) -> String {
        let action = format!("{} {}", self.kind(), short(&self.target));
        action.trim_end().to_owned()
    }

    /// "bank.c:42", or "location 374" for an opaque id.
    pub fn label(&self) -> String {
        match &self.place {
            Some(place) => format!("{}:{}", short(&place.file), place.line),
            None if self.location.is_empty() => "no location".into(),
            None => format!("location {}", short(&self.location)),
        }
    }

    /// "write by T1, holding `m` and `l` (shared)".
    pub fn describe(&self, trace: &Trace) -> String {
        let sections = trace.held_at(self.event).into_iter();
        let locks: Vec<_> = sections
            .map(|section| {
                let mode = if section.shared { " (shared)" } else { "" };
                format!("`{}`{mode}", short(&trace.target_name(section.acquire)))
            })
            .collect();
        let held = match locks.is_empty() {
            true => "no lock".into(),
            false => listed(&locks),
        };
        format!("{} by {}, holding {held}", self.kind(), short(&self.thread))
    }
}
