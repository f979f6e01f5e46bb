//! The base order: which events must have run before an event, in every correct reordering.
//!
//! This is the paper's weakest order that respects the trace, over all events: program order,
//! forks, joins and reads-from. One rule about locks is added. If a read and the write that it
//! observes are both under one lock, the writer's section ends before the read.

use super::chunks::chunks;
use super::clock::{Clock, Clocks, Point};
use super::lock_holders::LockHolders;
use crate::control::{Cancelled, Control, Stage};
use crate::trace::{Directory, Event, EventId, Op, ThreadId, Trace};

/// How many of a writer's innermost sections the lock rule looks at. The rule only saves work,
/// because closure derives the same edges.
const RULE_DEPTH: usize = 32;

/// A thread's clock from `bound` on. Its entry for the thread itself is not kept up to date.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    pub bound: u32,
    pub clock: Clock,
}

const EVENTS_PER_CHECK: usize = 256;

#[derive(Debug)]
pub struct BaseOrder {
    pub clocks: Clocks<'static>,
    /// By thread: a snapshot for each change of its clock.
    pub snapshots: Vec<Vec<Snapshot>>,
    /// By thread: speeds up the search in its snapshots.
    directories: Vec<Directory>,
    /// A bit for each event that has a direct predecessor in another thread.
    changes: Vec<u64>,
}

/// Everything that precedes a point in the base order. The clock covers the other threads.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    pub point: Point,
    pub clock: Clock,
}

impl BaseOrder {
    /// Also says, by variable, whether some read follows the write that it observes only because it
    /// observes it. Such a read may race with that write, although the base order relates them.
    pub fn new(trace: &Trace, control: &Control) -> Result<(Self, Vec<bool>), Cancelled> {
        let mut pass = Pass {
            trace,
            base: Self {
                clocks: Clocks::new(trace.thread_count()),
                snapshots: vec![Vec::new(); trace.thread_count()],
                directories: Vec::new(),
                changes: vec![0; trace.len().div_ceil(64)],
            },
            threads: vec![Thread::default(); trace.thread_count()],
            holders: LockHolders::new(trace),
            writers: vec![0; trace.variable_count()],
            racy_reads: vec![false; trace.variable_count()],
        };
        for chunk in chunks(trace.len()) {
            control.advance(Stage::Ordering, chunk.start as u64, 2 * trace.len() as u64);
            // With many threads, the clocks of one chunk can take more memory than there is.
            for start in chunk.clone().step_by(EVENTS_PER_CHECK) {
                control.check()?;
                let events = trace.events_in(start..chunk.end.min(start + EVENTS_PER_CHECK));
                events.for_each(|event| pass.step(event));
            }
        }
        let directory = |list: &Vec<Snapshot>| Directory::new(list, |snapshot| snapshot.bound);
        pass.base.directories = pass.base.snapshots.iter().map(directory).collect();
        Ok((pass.base, pass.racy_reads))
    }

    #[inline]
    pub fn cone(&self, point: Point) -> Cone {
        let snapshots = &self.snapshots[point.thread.index()];
        let directory = &self.directories[point.thread.index()];
        let count = directory.count_below(snapshots, point.bound + 1, |snapshot| snapshot.bound);
        let clock = count
            .checked_sub(1)
            .map_or(Clock::EMPTY, |last| snapshots[last].clock);
        Cone { point, clock }
    }

    /// The cone contains the thread's events with an index below this.
    #[inline]
    pub fn bound(&self, cone: Cone, thread: ThreadId) -> u32 {
        if thread == cone.point.thread {
            cone.point.bound
        } else {
            self.clocks.bound(cone.clock, thread)
        }
    }

    /// Whether the event has a direct predecessor in another thread, so that its thread's clock
    /// changes there.
    #[inline]
    pub fn changes_at(&self, event: EventId) -> bool {
        self.changes[event.index() / 64] >> (event.0 % 64) & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Thread {
    clock: Clock,
    /// The forks that its next event waits for.
    forks: Clock,
    /// Just past its latest event that is not a marker.
    bound: u32,
}

/// The state of the one pass that builds the order.
struct Pass<'a> {
    trace: &'a Trace,
    base: BaseOrder,
    threads: Vec<Thread>,
    holders: LockHolders<'a>,
    /// By variable: the bound just past its latest write, shifted left by one, or 0. The lowest bit
    /// says whether that write is inside a critical section.
    writers: Vec<u32>,
    racy_reads: Vec<bool>,
}

impl Pass<'_> {
    #[inline(always)]
    fn step(&mut self, event: Event) {
        if event.op.is_marker() {
            return;
        }
        let own = &mut self.threads[event.thread.index()];
        own.bound = event.id.0 + 1;
        if own.forks != Clock::EMPTY {
            let clock = self
                .base
                .clocks
                .join(own.clock, std::mem::take(&mut own.forks));
            self.set_clock(event, event.id.0, clock);
        }
        if event.op.is_access() {
            let variable = event.variable().index();
            let writer = self.writers[variable];
            if event.op.reads() && writer != 0 {
                let point = Point::after(self.trace, EventId((writer >> 1) - 1));
                if point.thread != event.thread && !self.knows(event.thread, point) {
                    self.racy_reads[variable] = true;
                    self.observe(event, point, writer & 1 == 1);
                }
            }
            if event.op.writes() {
                let in_section = self.holders.in_section(event.thread);
                self.writers[variable] = (event.id.0 + 1) << 1 | u32::from(in_section);
            }
        } else if event.op.acquires() {
            self.holders.acquire(event);
        } else if event.op.releases() {
            self.holders.release(event);
        } else {
            self.fork_or_join(event);
        }
    }

    /// Whether the point already precedes the next event of the thread.
    #[inline]
    fn knows(&self, thread: ThreadId, point: Point) -> bool {
        let clock = self.threads[thread.index()].clock;
        self.base.clocks.bound(clock, point.thread) >= point.bound
    }

    /// Orders a read after `source`, the point just past the write that it observes. If both are
    /// under one lock, the lock rule first moves `source` to the end of the writer's section.
    fn observe(&mut self, read: Event, mut source: Point, mut in_section: bool) {
        if in_section && self.holders.in_section(read.thread) {
            let held = self
                .trace
                .sections()
                .held(source.thread, EventId(source.bound));
            let (mut last_end, mut complete) = (0, true);
            for (depth, section) in held.enumerate() {
                if depth == RULE_DEPTH {
                    complete = false;
                    break;
                }
                let end = section.release.map_or(u32::MAX, |release| release.0 + 1);
                if self.holders.excludes(read.thread, section) {
                    source.bound = source.bound.max(end);
                }
                last_end = last_end.max(end);
            }
            in_section = last_end > source.bound || !complete || self.in_section(source);
        }
        let known = self.recent_clock(source);
        let own = self.threads[read.thread.index()].clock;
        let clock = self.base.clocks.join_with(own, known, source, in_section);
        self.set_clock(read, read.id.0 + 1, clock);
    }

    /// The clock of a thread at a point. It searches from the end, because a read mostly observes a
    /// recent write.
    fn recent_clock(&self, point: Point) -> Clock {
        let snapshots = self.base.snapshots[point.thread.index()].as_slice();
        let is_in_force = |snapshot: &Snapshot| snapshot.bound <= point.bound;
        let mut reach = 8;
        while reach < snapshots.len() && !is_in_force(&snapshots[snapshots.len() - reach]) {
            reach *= 8;
        }
        let recent = &snapshots[snapshots.len().saturating_sub(reach)..];
        let in_force = recent[..recent.partition_point(is_in_force)].last();
        in_force.map_or(Clock::EMPTY, |snapshot| snapshot.clock)
    }

    fn in_section(&self, point: Point) -> bool {
        let mut held = self
            .trace
            .sections()
            .held(point.thread, EventId(point.bound));
        held.next().is_some()
    }

    fn fork_or_join(&mut self, event: Event) {
        let other = self.trace.other_thread(event.id);
        let Some(other) = other.filter(|&other| other != event.thread) else {
            return;
        };
        let (own, theirs) = (
            self.threads[event.thread.index()],
            self.threads[other.index()],
        );
        if event.op == Op::Fork {
            let point = Point {
                thread: event.thread,
                bound: own.bound,
            };
            let in_section = self.holders.in_section(event.thread);
            self.threads[other.index()].forks =
                (self.base.clocks).join_with(theirs.forks, own.clock, point, in_section);
        } else if theirs.bound > 0 {
            let point = Point {
                thread: other,
                bound: theirs.bound,
            };
            let in_section = self.holders.in_section(other);
            let clock = (self.base.clocks).join_with(own.clock, theirs.clock, point, in_section);
            self.set_clock(event, own.bound, clock);
        }
    }

    #[inline]
    fn set_clock(&mut self, event: Event, bound: u32, clock: Clock) {
        self.threads[event.thread.index()].clock = clock;
        self.base.snapshots[event.thread.index()].push(Snapshot { bound, clock });
        self.base.changes[event.id.index() / 64] |= 1 << (event.id.0 % 64);
    }
}
