//! The race model that every kind of output is made from.

use std::sync::Arc;

use super::identity::{self, LinePair};
use super::words::{listed, short};
use crate::predict::Witness;
use crate::source::Outline;
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Op, Place, Trace};
use crate::workspace::{Whereabouts, Workspace};

/// A pair of source lines that race, or may, with one event pair as its example.
#[derive(Clone, Debug)]
pub struct Race {
    /// Outlasts a new recording, and after [`Self::identify`] also edits that move the lines.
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
    pub(super) whereabouts: [Whereabouts; 2],
    /// The reason in a comment that suppresses the race.
    pub(super) comment: Option<String>,
    /// Whether the id holds no line number.
    pub is_anchored: bool,
}

/// The file of an access, as it was recorded.
pub struct SourceFile<'a> {
    /// Relative to the workspace root, if it lies inside.
    pub name: Option<String>,
    pub outline: &'a Outline,
}

impl Race {
    pub fn new(
        trace: &Trace,
        workspace: &Workspace,
        events: [EventId; 2],
        witness: Option<Arc<Witness>>,
    ) -> Self {
        let accesses = events.map(|event| Step::new(trace, event));
        let stacks = events.map(|event| trace.stack(event));
        let whereabouts = [0, 1].map(|side| Whereabouts {
            file: (accesses[side].place.as_ref()).map(|place| workspace.source_name(&place.file)),
            functions: stacks[side].iter().map(|it| it.function.clone()).collect(),
        });
        let (lines, id) = identity::identify(&accesses, &whereabouts, [None, None]);
        Self {
            id,
            variable: accesses[0].target.clone(),
            is_anchored: accesses.iter().all(|step| step.place.is_none()),
            accesses,
            stacks,
            witness,
            lines,
            whereabouts,
            comment: None,
        }
    }

    /// Takes in what the source says of the two lines, where there is any.
    pub fn identify(&mut self, files: [Option<SourceFile>; 2]) {
        let (mut anchors, mut is_anchored) = ([None, None], true);
        for (side, file) in files.into_iter().enumerate() {
            let Some(place) = &self.accesses[side].place else {
                continue;
            };
            if let Some(SourceFile { name, outline }) = file {
                let (index, own) = (place.line as usize - 1, &mut self.whereabouts[side]);
                own.file = name.or(own.file.take());
                own.functions
                    .extend(outline.function(index).map(str::to_owned));
                let comment = outline.ignore_reason(index).map(str::to_owned);
                self.comment = self.comment.take().max(comment);
                anchors[side] = outline.anchor(index);
            }
            is_anchored &= anchors[side].is_some();
        }
        (self.lines, self.id) = identity::identify(&self.accesses, &self.whereabouts, anchors);
        self.is_anchored = is_anchored;
    }
}

/// One event with its names. The fields are raw trace text; the methods give printable text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub event: EventId,
    /// The event number that users see.
    pub number: u64,
    /// Whether the trace only implies the event, and has no record of it.
    pub is_added: bool,
    /// What the record says, where `op` stands only for its effect.
    pub word: Option<&'static str>,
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
            number: trace.number(event),
            is_added: trace.is_added(event),
            word: trace.special_word(event),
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
        if self.is_added && self.op.is_atomic() {
            return "order";
        }
        if let Some(word) = self.word {
            return word;
        }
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
        let implied = if self.is_added { " (implied)" } else { "" };
        let action = format!("{} {}{implied}", self.kind(), short(&self.target));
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
