//! Turns closed constraints into a schedule, or finds a choice that has to be made first.
//!
//! The scheduler scans the event set in recorded order, and runs each event that it can. An event
//! that has to wait (see `waits.rs`) blocks its thread, whose further events queue up behind it.
//! Once the awaited event has run, the queue runs late, which the witness records as a delay.
//! Threads that are still blocked at the end of the scan are in a deadlock.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::choice::Choice;
use super::constraints::Constraints;
use super::order::{EdgeTarget, Past};
use super::solver::{Halt, Solver};
use super::waits::Wait;
use crate::predict::index::{Accesses, Point, Snapshot, chunks};
use crate::predict::witness::Delay;
use crate::trace::{Event, EventId, ThreadId};

pub enum Schedule {
    /// The recorded order works, with these delays.
    Done(Vec<Delay>),
    /// The threads ran into a deadlock, which this choice is part of.
    Stuck(Choice),
}

/// How far one thread has got.
pub(super) struct ThreadState<'f> {
    /// The thread, and its bound in the event set.
    pub end: Point,
    /// The index of its next event that is the target of an extra edge, or that another thread
    /// waits for. Events below it skip both checks. A value of 0 has it worked out anew.
    next_watched: u32,
    /// Its edge targets that have not run yet.
    pub targets: &'f [EdgeTarget],
    /// The snapshots of its base clock that it may still need.
    pub snapshots: &'f [Snapshot],
    /// The events that the scan has reached and that have not run. It is blocked if there are any.
    queue: VecDeque<EventId>,
    /// Why it is blocked.
    wait: Option<Wait>,
    /// Whether it holds a lock while it is blocked.
    pub holds_lock: bool,
    /// Its events that other threads wait for, each with the waiter's slot. The earliest is last.
    waiters: Vec<(EventId, usize)>,
}

pub(super) struct Scheduler<'f, 'a> {
    pub solver: &'f Solver<'a>,
    pub constraints: &'f Constraints,
    pub accesses: &'a Accesses,
    /// Where the scan starts. The events below this index run as recorded.
    pub start: u32,
    /// Just past the last event that the scan has offered.
    scan: u32,
    /// The threads that have events from `start` on. A thread's position here is its slot.
    pub threads: Vec<ThreadState<'f>>,
    /// The slots of the blocked threads.
    pub blocked: Vec<usize>,
    /// Whether a blocked thread may hold a lock. If none does, an acquire in its recorded turn
    /// finds its lock free.
    blocked_in_section: bool,
    /// The slots of the blocked threads whose awaited event has run.
    woken: VecDeque<usize>,
    /// The latest write that has run since `start`, by the slot of an unordered variable.
    pub writers: FxHashMap<usize, EventId>,
    /// For MaxMin: the lead thread's next event, and its past.
    pub lead: Option<(EventId, Past)>,
    delays: Vec<Delay>,
}

impl Solver<'_> {
    /// Schedules the event set as close to the recorded order as it can. The constraints must be
    /// closed, and have no releasable section.
    pub fn schedule_as_recorded(&mut self, constraints: &Constraints) -> Result<Schedule, Halt> {
        self.schedule(constraints, None)
    }

    /// Runs the scan. With a `lead`, it also follows the rule of MaxMin.
    pub(super) fn schedule(
        &mut self,
        constraints: &Constraints,
        lead: Option<ThreadId>,
    ) -> Result<Schedule, Halt> {
        let start = constraints.reorder_start();
        if start == constraints.end() {
            return Ok(Schedule::Done(Vec::new()));
        }
        let threads = self.threads_since(constraints, start);
        for (slot, thread) in (0..).zip(&threads) {
            self.slots[thread.index()] = slot;
        }
        self.spend((constraints.end() - start) as usize)?;
        let mut scheduler = Scheduler::new(self, constraints, &threads)?;
        if let Some(lead) = lead {
            scheduler.advance_lead(lead, start);
        }
        let start = start as usize;
        for chunk in chunks(constraints.end() as usize - start) {
            self.index.control.check_often()?;
            let mut events = (self.trace).events_in(start + chunk.start..start + chunk.end);
            while let Some((slot, event)) = scheduler.next_to_check(&mut events) {
                scheduler.offer(slot, event)?;
            }
        }
        Ok(match scheduler.deadlock_choice() {
            Some(choice) => Schedule::Stuck(choice),
            None => Schedule::Done(scheduler.delays),
        })
    }
}

impl<'f, 'a> Scheduler<'f, 'a> {
    fn new(
        solver: &'f Solver<'a>,
        constraints: &'f Constraints,
        threads: &[ThreadId],
    ) -> Result<Self, Halt> {
        let start = constraints.reorder_start();
        let state = |&thread: &ThreadId| {
            let snapshots = solver.index.base.snapshots[thread.index()].as_slice();
            ThreadState {
                end: Point {
                    thread,
                    bound: solver.bound(constraints, thread),
                },
                next_watched: 0,
                targets: constraints.order().targets_of(thread),
                snapshots: &snapshots[snapshots.partition_point(|s| s.bound < start)..],
                queue: VecDeque::new(),
                wait: None,
                holds_lock: false,
                waiters: Vec::new(),
            }
        };
        Ok(Self {
            solver,
            constraints,
            accesses: solver.index.accesses()?,
            start,
            scan: start,
            threads: threads.iter().map(state).collect(),
            blocked: Vec::new(),
            blocked_in_section: false,
            woken: VecDeque::new(),
            writers: FxHashMap::default(),
            lead: None,
            delays: Vec::new(),
        })
    }

    /// The slot of an event's thread, or `None` if the event is not in the set.
    #[inline]
    fn slot_of(&self, thread: ThreadId, event: EventId) -> Option<usize> {
        // The table still has entries from earlier schedules, so a slot is valid only if it leads
        // back to the thread.
        let slot = self.solver.slots[thread.index()] as usize;
        let end = self.threads.get(slot)?.end;
        (end.thread == thread && event.0 < end.bound).then_some(slot)
    }

    /// A thread has run its events below this index.
    #[inline]
    pub fn progress(&self, slot: usize) -> u32 {
        let state = &self.threads[slot];
        state
            .queue
            .front()
            .map_or(self.scan.min(state.end.bound), |next| next.0)
    }

    /// Takes events up to the next one that may have to wait, or may end a wait, and returns it
    /// with its thread's slot. Most events do neither, and the scan passes over them.
    #[inline]
    fn next_to_check(&self, events: &mut impl Iterator<Item = Event>) -> Option<(usize, Event)> {
        let (index, any_blocked) = (self.solver.index, !self.blocked.is_empty());
        let (has_lead, blocked_in_section) = (self.lead.is_some(), self.blocked_in_section);
        let (slots, threads) = (&self.solver.slots[..], &self.threads[..]);
        let may_matter = |event: &Event| {
            let state = threads.get(slots[event.thread.index()] as usize);
            has_lead
                || state.is_some_and(|state| event.id.0 >= state.next_watched)
                || index.unordered.is_written_by(*event)
                || blocked_in_section && event.op.acquires()
                || any_blocked && index.base.changes_at(event.id)
        };
        let in_set = |event: Event| Some((self.slot_of(event.thread, event.id)?, event));
        events.filter(may_matter).find_map(in_set)
    }

    /// Runs or queues the event that the scan has reached, and resumes the threads that this wakes.
    fn offer(&mut self, slot: usize, event: Event) -> Result<(), Halt> {
        self.scan = event.id.0 + 1;
        if !self.threads[slot].queue.is_empty() {
            self.threads[slot].queue.push_back(event.id);
        } else if !self.try_run(slot, event, false) {
            self.threads[slot].queue.push_back(event.id);
            self.blocked.push(slot);
        }
        while let Some(slot) = self.woken.pop_front() {
            self.resume(slot)?;
        }
        Ok(())
    }

    /// Runs as much of a woken thread's queue as it can, and records that as one delay.
    fn resume(&mut self, slot: usize) -> Result<(), Halt> {
        let (mut delay, until) = (None, self.scan);
        while let Some(&next) = self.threads[slot].queue.front()
            && self.try_run(slot, self.solver.trace.get(next), true)
        {
            self.solver.index.control.check_often()?;
            self.threads[slot].queue.pop_front();
            delay
                .get_or_insert(Delay {
                    first: next,
                    last: next,
                    until,
                })
                .last = next;
        }
        self.delays.extend(delay);
        if self.threads[slot].queue.is_empty() {
            self.blocked.retain(|&other| other != slot);
            self.blocked_in_section &= !self.blocked.is_empty();
        }
        Ok(())
    }

    /// Runs a thread's next event, or else blocks the thread and returns false. The event is `late`
    /// if it comes from the queue.
    #[inline]
    fn try_run(&mut self, slot: usize, event: Event, late: bool) -> bool {
        let wait = self.wait_for_order(slot, event);
        let wait = wait.or_else(|| self.wait_for_lead(event));
        if let Some(wait) = wait.or_else(|| self.wait_for_access_or_lock(event, late)) {
            self.block(slot, event, wait);
            return false;
        }
        let state = &mut self.threads[slot];
        if event.id.0 >= state.next_watched {
            if let [target, rest @ ..] = state.targets
                && target.event == event.id
            {
                state.targets = rest;
            }
            while let Some((_, waiter)) = state.waiters.pop_if(|waiter| waiter.0 <= event.id) {
                self.woken.push_back(waiter);
            }
            let target = state
                .targets
                .first()
                .map_or(u32::MAX, |target| target.event.0);
            state.next_watched = state
                .waiters
                .last()
                .map_or(target, |waiter| target.min(waiter.0.0));
        }
        if self.lead.as_ref().is_some_and(|lead| lead.0 == event.id) {
            self.advance_lead(event.thread, event.id.0 + 1);
        }
        true
    }

    #[cold]
    fn block(&mut self, slot: usize, event: Event, wait: Wait) {
        let mut held = self.solver.trace.sections().held(event.thread, event.id);
        let state = &mut self.threads[slot];
        (state.wait, state.holds_lock, state.next_watched) = (Some(wait), held.next().is_some(), 0);
        self.blocked_in_section |= state.holds_lock;
        if let Some((until, other)) = wait.until.zip(self.awaited(wait)) {
            let other = &mut self.threads[other];
            let at = other.waiters.partition_point(|waiter| waiter.0 > until);
            other.waiters.insert(at, (until, slot));
            other.next_watched = other.next_watched.min(until.0);
        }
    }

    /// The slot of the thread that can end a wait, if the awaited event is in the set.
    fn awaited(&self, wait: Wait) -> Option<usize> {
        self.slot_of(self.solver.trace.thread(wait.until?), wait.until?)
    }

    /// After the scan: follows the waits from a blocked thread into the deadlock, and returns a
    /// choice behind one of the waits there. `None` if no thread is blocked.
    fn deadlock_choice(&self) -> Option<Choice> {
        let wait = |slot: usize| {
            self.threads[slot]
                .wait
                .expect("a blocked thread has a reason")
        };
        let next = |&slot: &usize| self.awaited(wait(slot));
        let chain = |first| std::iter::successors(Some(first), next).take(self.blocked.len() + 1);
        let in_deadlock = chain(*self.blocked.first()?).last()?;
        let choice = chain(in_deadlock).find_map(|slot| wait(slot).choice);
        Some(choice.expect("the order has no cycle, so some wait is not for the order"))
    }
}
