//! What the algorithms share: a worker's scratch space, its count of work, and queries on
//! constraints.

use super::constraints::Constraints;
use super::order::Past;
use crate::control::Cancelled;
use crate::predict::index::{Clocks, Index, Point, ThreadLists};
use crate::trace::{EventId, ThreadId, Trace};

/// How many events or look-ups count as one step of effort. A choice also counts as one.
pub const STEP: u64 = 1000;

/// Up to this many threads or lists, looking at all is cheaper than finding the relevant ones.
pub const FEW: usize = 32;

/// Why an attempt ends without a witness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// No correct reordering meets the constraints.
    Contradiction,
    OutOfSteps,
    Cancelled,
}

impl From<Cancelled> for Halt {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// Runs the paper's algorithms on one pair at a time. Each worker has its own. Each algorithm adds
/// its methods in its own file.
pub struct Solver<'a> {
    pub index: &'a Index<'a>,
    pub trace: &'a Trace,
    /// Stores the clocks of all the constraints for the present pair.
    pub clocks: Clocks<'a>,
    /// By thread: its position in the scheduler's list of threads. It is kept here so that a short
    /// schedule need not allocate an entry for every thread of the trace.
    pub(super) slots: Vec<u32>,
    work: u64,
    limit: u64,
}

impl<'a> Solver<'a> {
    pub fn new(index: &'a Index<'a>) -> Self {
        Self {
            index,
            trace: index.trace,
            clocks: index.base.clocks.layer(),
            slots: vec![0; index.trace.thread_count()],
            work: 0,
            limit: u64::MAX,
        }
    }

    /// Counts work, and fails at the step limit or on cancellation. Giving up by count and never by
    /// time makes every run give the same answer.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.work += work as u64;
        self.index.control.check_often()?;
        if self.work > self.limit {
            return Err(Halt::OutOfSteps);
        }
        Ok(())
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Runs an attempt that may take this many steps.
    pub fn with_step_limit<T>(&mut self, steps: u64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        self.limit = self.work.saturating_add(steps.saturating_mul(STEP));
        let outcome = attempt(self);
        self.limit = u64::MAX;
        outcome
    }

    #[inline]
    pub fn after(&self, event: EventId) -> Point {
        Point::after(self.trace, event)
    }

    /// Everything that the constraints order before a point.
    #[inline]
    pub fn past(&self, constraints: &Constraints, point: Point) -> Past {
        constraints.order().past(&self.index.base, point)
    }

    /// The event set contains the thread's events with an index below this.
    #[inline]
    pub fn bound(&self, constraints: &Constraints, thread: ThreadId) -> u32 {
        self.clocks.bound(constraints.events(), thread)
    }

    /// Whether the event is in the event set.
    #[inline]
    pub fn runs(&self, constraints: &Constraints, event: EventId) -> bool {
        event.0 < self.bound(constraints, self.trace.thread(event))
    }

    /// Whether the constraints order `a` before `b`, or they are the same: the paper's DS.query.
    pub fn precedes(&self, constraints: &Constraints, a: EventId, b: EventId) -> bool {
        let past = self.past(constraints, self.after(b));
        past.contains(&self.clocks, self.after(a))
    }

    /// The threads that have events in the set from this index on, and perhaps a few more. Sorted.
    pub fn threads_since(&self, constraints: &Constraints, from: u32) -> Vec<ThreadId> {
        let (count, span) = (
            self.trace.thread_count(),
            from as usize..constraints.end() as usize,
        );
        let mut threads: Vec<_> = if count <= FEW.max(span.len()) {
            (0..count as u32).map(ThreadId).collect()
        } else {
            let events = self.trace.events_in(span.start.min(span.end)..span.end);
            let mut seen: Vec<_> = events.map(|event| event.thread).collect();
            seen.dedup();
            seen.sort_unstable();
            seen.dedup();
            seen
        };
        threads.retain(|&thread| self.bound(constraints, thread) > from);
        threads
    }

    /// The lists under a key, for at least the threads that have events in the set from this index
    /// on. It goes through all the key's lists or through those events, whichever are fewer.
    #[inline]
    pub fn lists_since<'l, T: Copy + Default>(
        &self,
        constraints: &Constraints,
        lists: &'l ThreadLists<T>,
        key: usize,
        from: u32,
    ) -> impl Iterator<Item = (ThreadId, &'l [T])> + use<'l, T> {
        let few = lists.count(key) <= FEW.max(constraints.end().saturating_sub(from) as usize);
        let threads = if few {
            Vec::new()
        } else {
            self.threads_since(constraints, from)
        };
        let found = threads
            .into_iter()
            .map(move |thread| (thread, lists.of_thread(key, thread)));
        lists
            .all(key)
            .take(if few { usize::MAX } else { 0 })
            .chain(found)
    }
}
