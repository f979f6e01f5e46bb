//! What ordered two accesses in the recorded run without being synchronisation.

use crate::trace::EventId;

/// A write, and a read in another thread that saw it. The first racing access comes before the
/// write and the second after the read, but by the language's rules that orders nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub weakness: Weakness,
    pub write: EventId,
    pub read: EventId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weakness {
    /// The flag is no atomic. The write and the read are a race of their own, which this one
    /// merely follows from.
    RacyFlag,
    /// The flag is no atomic, and the program has declared races on it harmless.
    BenignFlag,
    /// The atomic write does not release, or the atomic read does not acquire, or both.
    Relaxed { write: bool, read: bool },
    /// The read is a failed attempt to take a lock or a semaphore, and the write what made it fail.
    FailedTry,
    /// The write is the signal of a condition variable, and the read the wake-up.
    Signal,
    /// Something else that has an order but hands nothing over, such as two reads from one pipe.
    Other,
}
