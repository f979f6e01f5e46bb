//! One event of a trace, with the names that a report shows.

use super::words::{listed, short};
use crate::trace::{EventId, Op, Place, Trace};

/// One event with its names. The fields are raw trace text; the methods escape it for display.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub event: EventId,
    /// The event number that users see.
    pub number: u64,
    /// Whether the trace only implies the event, and has no record of it.
    pub is_added: bool,
    /// The record's own word, such as `wait`, where `op` gives only its effect on the schedule.
    pub word: Option<&'static str>,
    /// The name by which scripts know the thread.
    pub thread: String,
    /// The short name by which people know it, such as `worker 2`.
    pub thread_label: String,
    pub op: Op,
    /// The variable, lock or thread, as scripts know it.
    pub target: String,
    /// The same as the source calls it, such as `Store::total_`.
    pub name: String,
    /// As spelled in the trace.
    pub location: String,
    pub place: Option<Place>,
    /// The line of the trace file that holds the event, from 1. `None` if the file is binary or
    /// compressed, and so has no lines.
    pub trace_line: Option<u64>,
}

/// A lock that a thread holds at some step.
pub struct Held {
    /// What the source calls it. Raw text.
    pub name: String,
    pub shared: bool,
    pub acquire: EventId,
}

impl Step {
    pub fn new(trace: &Trace, event: EventId) -> Self {
        let (target, name) = match trace.other_thread(event) {
            Some(thread) => (trace.thread_name(thread), trace.thread_label(thread)),
            None => (trace.target_name(event), trace.source_name(event)),
        };
        Self {
            event,
            number: trace.number(event),
            is_added: trace.is_added(event),
            word: trace.special_word(event),
            thread: trace.thread_name(trace.thread(event)).into_owned(),
            thread_label: trace.thread_label(trace.thread(event)).into_owned(),
            op: trace.op(event),
            target: target.into_owned(),
            name: name.into_owned(),
            location: trace.location_name(event).into_owned(),
            place: trace.place(event),
            trace_line: trace.is_plain_text().then(|| trace.file_line(event)),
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

    /// "free", "close" or "destroy", for a write that stands for the end of an object's life. The
    /// recorder gives such a write an innermost frame of that name, with no place.
    pub fn ending(&self, trace: &Trace) -> Option<&'static str> {
        trace.recorded().filter(|_| self.op == Op::Write)?;
        let frame = trace.stack(self.event).into_iter().next()?;
        let mut endings = ["free", "close", "destroy"].into_iter();
        endings.find(|&it| frame.place.is_none() && frame.function == it)
    }

    /// [`Self::ending`], or else [`Self::kind`].
    pub fn act(&self, trace: &Trace) -> &'static str {
        self.ending(trace).unwrap_or(self.kind())
    }

    /// "write balance".
    pub fn action(&self) -> String {
        let implied = if self.is_added { " (implied)" } else { "" };
        let action = format!("{} {}{implied}", self.kind(), short(&self.name));
        action.trim_end().to_owned()
    }

    /// "bank.c:42", or "location 374" for an opaque id.
    pub fn label(&self) -> String {
        match &self.place {
            Some(place) => format!("{}:{}", short(&place.file), place.line),
            None if self.location.is_empty() => "no location".into(),
            None if self.location == format!("lock {}", self.target) => short(&self.location),
            None => format!("location {}", short(&self.location)),
        }
    }

    /// Equal for two steps on one line: the file and line, or else the opaque location and 0.
    pub fn line(&self) -> (&str, u32) {
        let place = self.place.as_ref();
        place.map_or((&self.location, 0), |it| (&it.file, it.line))
    }

    /// The thread, as people know it.
    pub fn who(&self) -> String {
        short(&self.thread_label)
    }

    /// Outermost first.
    pub fn locks(&self, trace: &Trace) -> Vec<Held> {
        Vec::from_iter(trace.held_at(self.event).into_iter().map(|section| Held {
            name: trace.source_name(section.acquire).into_owned(),
            shared: section.shared,
            acquire: section.acquire,
        }))
    }

    /// "write by T1, holding `m` and `l` (shared)".
    pub fn describe(&self, trace: &Trace) -> String {
        format!(
            "{} by {}, {}",
            self.act(trace),
            self.who(),
            self.holding(trace)
        )
    }

    /// "holding `m`", or "holding no lock".
    pub fn holding(&self, trace: &Trace) -> String {
        let locks = Vec::from_iter(self.locks(trace).into_iter().map(|lock| {
            let mode = if lock.shared { " (shared)" } else { "" };
            format!("`{}`{mode}", short(&lock.name))
        }));
        match locks.is_empty() {
            true => "holding no lock".into(),
            false => format!("holding {}", listed(&locks)),
        }
    }
}
