//! Vector clocks whose copies share their memory until one of them changes.

use std::rc::Rc;

use crate::trace::{EventId, ThreadId};

/// For each thread, a bound: its events with a lower index are in the past.
#[derive(Clone, Debug, Default)]
pub struct Clock(Rc<Vec<u32>>);

/// The past of one thread at one moment, which holds its own events below `bound`.
#[derive(Clone, Debug)]
pub struct Stamp {
    pub others: Clock,
    pub thread: ThreadId,
    pub bound: u32,
}

impl Clock {
    #[inline]
    pub fn bound(&self, thread: ThreadId) -> u32 {
        self.0.get(thread.index()).copied().unwrap_or(0)
    }

    #[inline]
    pub fn holds(&self, thread: ThreadId, event: EventId) -> bool {
        event.0 < self.bound(thread)
    }

    pub fn join(&mut self, other: &Self) {
        let (own, theirs) = (&self.0, &other.0);
        if own.len() < theirs.len() || own.iter().zip(theirs.iter()).any(|(a, b)| a < b) {
            for (own, &theirs) in self.widened(theirs.len()).iter_mut().zip(theirs.iter()) {
                *own = theirs.max(*own);
            }
        }
    }

    /// A clock that has the stamp's own event has all of its past, so that case costs one look.
    #[inline]
    pub fn absorb(&mut self, stamp: &Stamp) {
        if self.bound(stamp.thread) < stamp.bound {
            self.join(&stamp.others);
            self.widened(stamp.thread.index() + 1)[stamp.thread.index()] = stamp.bound;
        }
    }

    fn widened(&mut self, threads: usize) -> &mut [u32] {
        let bounds = Rc::make_mut(&mut self.0);
        bounds.resize(threads.max(bounds.len()), 0);
        bounds
    }
}
