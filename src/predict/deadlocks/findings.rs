//! What the search for deadlocks returns.

use std::sync::Arc;

use crate::predict::witness::Witness;
use crate::trace::{EventId, LineId};

/// Gives the line by which an acquire is reported, and whether the user has asked not to see it.
pub type Describe<'a> = &'a mut dyn FnMut(EventId) -> (LineId, bool);

/// One blocked thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wait {
    /// The acquire that blocks.
    pub acquire: EventId,
    /// Whether it asks for the lock in shared mode.
    pub shared: bool,
    /// The acquire by which the next thread of the cycle holds that lock.
    pub holder: EventId,
}

/// Why a cycle is neither proved nor refuted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Effort,
    /// The replay rejected the witness. This is a fault in racelens.
    Rejected,
    /// It has a witness, but only a repair says that one of its locks is held.
    Repair,
    /// It has a witness, but the trace does not say which acquires are try-locks.
    Tries,
}

/// Each wait is for the thread of the next, and the last for that of the first. There is only one
/// if the run ended with a thread waiting for itself.
#[derive(Clone, Debug)]
pub struct Cycle {
    pub waits: Vec<Wait>,
    pub proof: Result<Arc<Witness>, Doubt>,
}

#[derive(Debug, Default)]
pub struct Deadlocks {
    /// One example for each set of lines that was not refuted.
    pub cycles: Vec<Cycle>,
    /// An acquire on each line for which the effort ran out before every cycle was found.
    pub unsearched: Vec<EventId>,
}
