//! What each event of a recorded trace synchronises, by the rules of C and C++.
//!
//! Prediction lets every read order what follows it. The language is less generous, and this is
//! what a trace must know to tell the difference.

use std::ops::Range;

use crate::trace::model::{Event, EventId, ThreadId, Trace};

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

impl Trace {
    /// `None` unless the trace is to be judged by the language's happens-before.
    pub fn strengths(&self) -> Option<&Strengths> {
        self.recorded()?.strengths.as_ref()
    }
}

impl Strengths {
    /// The events with these indices, each with its strength and the asides just before it.
    #[inline]
    pub fn along<'a>(
        &'a self,
        trace: &'a Trace,
        range: Range<usize>,
    ) -> impl Iterator<Item = (Event, Strength, &'a [Aside])> {
        let mut position = trace.records_before(range.start);
        let passed = (self.asides).partition_point(|it| (it.position as usize) < position);
        let mut coming = &self.asides[passed..];
        trace.events_in(range).map(move |event| {
            // A repair of a broken lock adds atomics, and turns the lock's events into more.
            if trace.is_added(event.id) {
                return (event, Strength::AcquireRelease, &[][..]);
            }
            let strength = match self.of_events[position] {
                Strength::Plain if event.op.is_atomic() => Strength::AcquireRelease,
                strength => strength,
            };
            let is_due = |aside: &&Aside| aside.position as usize == position;
            let due;
            (due, coming) = coming.split_at(coming.iter().take_while(is_due).count());
            position += 1;
            (event, strength, due)
        })
    }

    /// The index after the last piece of a write.
    #[inline]
    pub fn end_of_access(&self, trace: &Trace, write: EventId) -> u32 {
        if self.further_pieces.is_empty() {
            return write.0 + 1;
        }
        let next = trace.records_before(write.index() + 1) as u32;
        let later = &self.further_pieces[self.further_pieces.partition_point(|&it| it < next)..];
        let pieces = (next..)
            .zip(later)
            .take_while(|(expected, it)| expected == *it);
        write.0 + 1 + pieces.count() as u32
    }
}
