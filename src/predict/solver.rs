//! What the steps of a decision share: a worker's scratch space, and the state of one attempt.

use smallvec::SmallVec;

use super::clock::{Clock, Clocks, Point};
use super::index::Index;
use super::lanes::Lanes;
use super::lessons::Lessons;
use super::order::{Order, Past};
use super::replay::Replay;
use crate::control::Cancelled;
use crate::trace::{EventId, Section, ThreadId, Trace};

/// How many events or look-ups count as one step of effort. A choice also counts as one.
pub const STEP: u64 = 1000;

/// Up to this many threads or lanes, looking at all is cheaper than finding the relevant ones.
pub const FEW: usize = 32;

/// Why an attempt ends without a witness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// No correct reordering meets what the frame demands.
    Contradiction,
    OutOfSteps,
    Cancelled,
}

impl From<Cancelled> for Halt {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// Which part of a frame closure looks at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// As `Disturbed`, with only the open sections of the threads that stop. This can refute a pair
    /// at a cost that is independent of the number of threads.
    Stops,
    /// What follows an edge against the recorded order. The cost is independent of the rest.
    #[default]
    Disturbed,
    /// Every event, as in the paper.
    Whole,
}

/// Demands on a witness: events that it runs, events that it does not, and an order.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub scope: Scope,
    /// The events that it runs: the paper's X, as one bound for each thread.
    pub cut: Clock,
    /// The largest of those bounds.
    pub end: u32,
    /// Points that it must not reach: just after the racing events, and after the releases of
    /// sections that the search keeps open.
    pub stops: SmallVec<[Point; 4]>,
    pub order: Order,
    /// Open sections that stand in the way of a later one, and could be closed.
    pub loose: Vec<Section>,
    /// Whether the cut or the stops have changed since closure last ran.
    pub reshaped: bool,
    /// The targets of the edges added since then.
    pub dirty: Vec<EventId>,
}

impl Frame {
    /// Before this index, the events of the cut run as recorded.
    pub fn floor(&self) -> u32 {
        match self.scope {
            Scope::Stops | Scope::Disturbed => self
                .order
                .first_gates()
                .min()
                .map_or(self.end, |first| first.0),
            Scope::Whole => 0,
        }
    }
}

/// Decides pairs of events, one at a time. Its methods are spread over the files of the steps.
pub struct Solver<'a> {
    pub index: &'a Index<'a>,
    pub trace: &'a Trace,
    pub clocks: Clocks<'a>,
    pub replay: Replay<'a>,
    /// Scratch space of the scheduler, by thread.
    pub slots: Vec<u32>,
    pub lessons: Lessons,
    work: u64,
    limit: u64,
}

impl<'a> Solver<'a> {
    pub fn new(index: &'a Index<'a>) -> Self {
        Self {
            index,
            trace: index.trace,
            clocks: index.base.clocks.layer(),
            replay: Replay::new(index.trace, &index.checkpoints),
            slots: vec![0; index.trace.thread_count()],
            lessons: Lessons::default(),
            work: 0,
            limit: u64::MAX,
        }
    }

    /// Counts work. Only counts decide when to give up, so every run gives the same answer.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.work += work as u64;
        self.index.control.check()?;
        if self.work > self.limit {
            return Err(Halt::OutOfSteps);
        }
        Ok(())
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Runs an attempt that may take this many steps.
    pub fn within<T>(&mut self, steps: u64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        self.limit = self.work.saturating_add(steps.saturating_mul(STEP));
        let outcome = attempt(self);
        self.limit = u64::MAX;
        outcome
    }

    #[inline]
    pub fn after(&self, event: EventId) -> Point {
        Point::after(self.trace, event)
    }

    #[inline]
    pub fn past(&self, frame: &Frame, point: Point) -> Past {
        frame.order.past(&self.index.base, point)
    }

    /// The frame runs the thread's events with an index below this.
    #[inline]
    pub fn bound(&self, frame: &Frame, thread: ThreadId) -> u32 {
        self.clocks.bound(frame.cut, thread)
    }

    #[inline]
    pub fn runs(&self, frame: &Frame, event: EventId) -> bool {
        event.0 < self.bound(frame, self.trace.thread(event))
    }

    /// Whether the frame orders `a` before `b`, or they are the same.
    pub fn precedes(&self, frame: &Frame, a: EventId, b: EventId) -> bool {
        let past = self.past(frame, self.after(b));
        past.contains(&self.clocks, self.after(a))
    }

    /// The threads that run events from this index on, and perhaps a few more. Sorted.
    pub fn threads_since(&self, frame: &Frame, from: u32) -> Vec<ThreadId> {
        let (count, span) = (self.trace.thread_count(), from as usize..frame.end as usize);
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
        threads.retain(|&thread| self.bound(frame, thread) > from);
        threads
    }

    /// The lanes of a key whose threads run events from this index on, and perhaps more. The cost
    /// is that of the lanes or of the span, whichever is less.
    #[inline]
    pub fn lanes_since<'l, T: Copy + Default>(
        &self,
        frame: &Frame,
        lanes: &'l Lanes<T>,
        key: usize,
        from: u32,
    ) -> impl Iterator<Item = (ThreadId, &'l [T])> + use<'l, T> {
        let few = lanes.count(key) <= FEW.max(frame.end.saturating_sub(from) as usize);
        let threads = if few {
            Vec::new()
        } else {
            self.threads_since(frame, from)
        };
        let found = threads
            .into_iter()
            .map(move |thread| (thread, lanes.of_thread(key, thread)));
        lanes
            .all(key)
            .take(if few { usize::MAX } else { 0 })
            .chain(found)
    }
}
