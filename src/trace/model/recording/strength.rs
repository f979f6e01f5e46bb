//! What each event of a recorded trace synchronises, by the rules of C and C++.
//!
//! Prediction lets every read order what follows it. The language is less generous, and this is
//! what a trace must know to tell the difference.

use crate::trace::model::ThreadId;

/// How an access takes part in happens-before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strength {
    /// Not atomic, or no access at all.
    #[default]
    Plain,
    Relaxed,
    Acquire,
    Release,
    AcquireRelease,
    /// A plain access whose races the program has declared harmless.
    Benign,
    /// A thread wakes because a condition variable was signalled.
    Wake,
    /// A thread finds a lock taken, or a semaphore at zero.
    FailedTry,
    /// Any other step that keeps a schedule possible, and that the language knows nothing of.
    Model,
}

impl Strength {
    /// Of an atomic access or a fence, from C11's number for its order plus one. An unknown order
    /// counts as the strongest, and `consume` as `acquire`, as it does in every compiler.
    pub fn of_order(order: u8) -> Self {
        match order {
            1 => Self::Relaxed,
            2 | 3 => Self::Acquire,
            4 => Self::Release,
            _ => Self::AcquireRelease,
        }
    }

    #[inline]
    pub fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcquireRelease)
    }

    #[inline]
    pub fn releases(self) -> bool {
        matches!(self, Self::Release | Self::AcquireRelease)
    }

    /// Whether it is an atomic access of the program's, so that fences apply to it.
    #[inline]
    pub fn is_atomic(self) -> bool {
        self == Self::Relaxed || self.acquires() || self.releases()
    }
}

/// Synchronisation that prediction has no use for, so that it is no event.
#[derive(Clone, Copy, Debug)]
pub struct Aside {
    /// How many events of the file come before it.
    pub position: u32,
    pub thread: ThreadId,
    pub kind: AsideKind,
    pub strength: Strength,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsideKind {
    Fence,
    /// A post releases to this semaphore, and a wait acquires from all earlier posts.
    Semaphore(u32),
}

#[derive(Debug, Default)]
pub struct Strengths {
    /// One for each event of the file.
    pub of_events: Vec<Strength>,
    /// In recorded order.
    pub asides: Vec<Aside>,
    /// The events that are a further piece of the atomic write before them, in recorded order.
    pub further_pieces: Vec<u32>,
}
