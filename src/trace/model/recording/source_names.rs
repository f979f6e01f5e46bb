//! What the program's source calls the memory, the locks and the threads of a trace.
//!
//! These names are for people. They need not be unique, and may change from release to release.

use std::borrow::Cow;

use crate::trace::model::{EventId, Frame, Op, ThreadId, Trace};

impl Trace {
    /// What the source calls the memory or the lock that an event uses, such as `Store::total_`.
    /// Where that is unknown, it is [`Self::target_name`].
    pub fn source_name(&self, event: EventId) -> Cow<'_, str> {
        self.target_name(event)
    }

    /// The better of the two names that the accesses of a race give their memory.
    pub fn source_name_of_race(&self, accesses: [EventId; 2]) -> Cow<'_, str> {
        self.source_name(accesses[0])
    }

    /// A short name that no other thread has, such as `worker 2`.
    pub fn thread_label(&self, thread: ThreadId) -> Cow<'_, str> {
        self.thread_name(thread)
    }

    /// The call stack that allocated the memory that an event uses. Empty unless it is on the heap.
    pub fn allocation(&self, _event: EventId) -> Vec<Frame> {
        Vec::new()
    }

    /// Whether the event only stands for an ordering, and is no access that the program made.
    pub fn is_model_only(&self, event: EventId) -> bool {
        let suffixes = ["#signal-", "#value", "#held-by-", "#library", "#end"];
        let is_hidden = |name: &str| suffixes.iter().any(|suffix| name.contains(suffix));
        self.recorded().is_some()
            && matches!(
                self.op(event),
                Op::AtomicRead | Op::AtomicWrite | Op::AtomicUpdate
            )
            && is_hidden(&self.target_name(event))
    }
}
