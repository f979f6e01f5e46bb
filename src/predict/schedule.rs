//! Linearization: turns a frame into a schedule, or finds the choice that stands in its way.
//!
//! The scheduler reads the frame's events in recorded order and runs each one that it can. One that
//! cannot run blocks its thread until the event that it waits for has run. A thread that is not
//! blocked is where the recording had it, so an event that is on time can only clash with those
//! that are.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::base::Snapshot;
use super::choice::Choice;
use super::clock::Point;
use super::closure::within;
use super::index::{Accesses, rival_keys};
use super::order::{Gate, Past};
use super::solver::{Frame, Halt, Solver};
use super::witness::Delay;
use crate::trace::{Event, EventId, ThreadId};

pub enum Schedule {
    /// The recorded order works, with these delays.
    Done(Vec<Delay>),
    Stuck(Choice),
}

#[derive(Clone, Copy, Debug)]
struct Wait {
    /// `None` if nothing in the trace will end the wait.
    until: Option<EventId>,
    /// `None` if the frame's order, or the lead's priority, demands the wait.
    choice: Option<Choice>,
}

impl Wait {
    fn until(event: EventId) -> Self {
        Self {
            until: Some(event),
            choice: None,
        }
    }
}

struct Runner<'f> {
    cut: Point,
    /// Its events below this index are no gates, and nobody waits for them.
    calm: u32,
    /// The gates that it has not passed, and the changes of its base clock.
    gates: &'f [Gate],
    snapshots: &'f [Snapshot],
    /// The events that the scan has reached and that have not run.
    queue: VecDeque<EventId>,
    wait: Option<Wait>,
    /// Whether it holds a lock while it is blocked.
    holds_lock: bool,
    /// The runners that wait for one of its events, the earliest event last.
    waiters: Vec<(EventId, usize)>,
}

struct Scheduler<'f, 'a> {
    solver: &'f Solver<'a>,
    frame: &'f Frame,
    accesses: &'a Accesses,
    floor: u32,
    /// Just past the last event that the scan has offered.
    scan: u32,
    runners: Vec<Runner<'f>>,
    /// The runners with a queue.
    blocked: Vec<usize>,
    woken: VecDeque<usize>,
    /// By slot of unordered variable: the latest write that has run since the floor.
    writers: FxHashMap<usize, EventId>,
    /// The lead thread's next event, and its past.
    lead: Option<(EventId, Past)>,
    delays: Vec<Delay>,
}

impl Solver<'_> {
    /// The frame must be settled and have no loose section.
    ///
    /// With a `lead`, this is the paper's max-min linearization: an event of another thread runs
    /// only when the lead cannot go on without it.
    pub fn schedule(&mut self, frame: &Frame, lead: Option<ThreadId>) -> Result<Schedule, Halt> {
        let floor = frame.floor();
        if floor == frame.end {
            return Ok(Schedule::Done(Vec::new()));
        }
        let threads = self.threads_since(frame, floor);
        for (slot, thread) in (0..).zip(&threads) {
            self.slots[thread.index()] = slot;
        }
        self.spend((frame.end - floor) as usize)?;
        let mut scheduler = Scheduler::new(self, frame, &threads)?;
        if let Some(lead) = lead {
            scheduler.advance_lead(lead, floor);
        }
        for event in self.trace.events_in(floor as usize..frame.end as usize) {
            self.index.control.poll(event.id.index())?;
            if let Some(slot) = scheduler.runner_of(event.thread, event.id)
                && scheduler.needs_care(slot, event)
            {
                scheduler.offer(slot, event)?;
            }
        }
        Ok(match scheduler.obstacle() {
            Some(choice) => Schedule::Stuck(choice),
            None => Schedule::Done(scheduler.delays),
        })
    }
}

impl<'f, 'a> Scheduler<'f, 'a> {
    fn new(solver: &'f Solver<'a>, frame: &'f Frame, threads: &[ThreadId]) -> Result<Self, Halt> {
        let floor = frame.floor();
        let runner = |&thread: &ThreadId| {
            let snapshots = solver.index.base.snapshots[thread.index()].as_slice();
            Runner {
                cut: Point {
                    thread,
                    bound: solver.bound(frame, thread),
                },
                calm: 0,
                gates: frame.order.gates_of(thread),
                snapshots: &snapshots[snapshots.partition_point(|s| s.bound < floor)..],
                queue: VecDeque::new(),
                wait: None,
                holds_lock: false,
                waiters: Vec::new(),
            }
        };
        Ok(Self {
            solver,
            frame,
            accesses: solver.index.accesses()?,
            floor,
            scan: floor,
            runners: threads.iter().map(runner).collect(),
            blocked: Vec::new(),
            woken: VecDeque::new(),
            writers: FxHashMap::default(),
            lead: None,
            delays: Vec::new(),
        })
    }

    /// The runner of an event that the frame runs.
    #[inline]
    fn runner_of(&self, thread: ThreadId, event: EventId) -> Option<usize> {
        // The table is never cleared, so a slot counts only if it leads back to the thread.
        let slot = self.solver.slots[thread.index()] as usize;
        let cut = self.runners.get(slot)?.cut;
        (cut.thread == thread && event.0 < cut.bound).then_some(slot)
    }

    /// A runner has run its events below this index.
    #[inline]
    fn done(&self, slot: usize) -> u32 {
        let runner = &self.runners[slot];
        runner
            .queue
            .front()
            .map_or(self.scan.min(runner.cut.bound), |next| next.0)
    }

    /// False for most events, which run on time and change nothing that the scheduler follows.
    #[inline]
    fn needs_care(&self, slot: usize, event: Event) -> bool {
        let index = self.solver.index;
        (event.id.0 >= self.runners[slot].calm)
            | self.lead.is_some()
            | index.base.changes_at(event.id)
            | event.op.acquires()
            | index.unordered.is_written_by(event)
    }

    fn offer(&mut self, slot: usize, event: Event) -> Result<(), Halt> {
        self.scan = event.id.0 + 1;
        if !self.runners[slot].queue.is_empty() {
            self.runners[slot].queue.push_back(event.id);
        } else if !self.try_run(slot, event, false) {
            self.runners[slot].queue.push_back(event.id);
            self.blocked.push(slot);
        }
        while let Some(slot) = self.woken.pop_front() {
            self.resume(slot)?;
        }
        Ok(())
    }

    fn resume(&mut self, slot: usize) -> Result<(), Halt> {
        let (mut delay, until) = (None, self.scan);
        while let Some(&next) = self.runners[slot].queue.front()
            && self.try_run(slot, self.solver.trace.get(next), true)
        {
            self.solver.index.control.check()?;
            self.runners[slot].queue.pop_front();
            delay
                .get_or_insert(Delay {
                    first: next,
                    last: next,
                    until,
                })
                .last = next;
        }
        self.delays.extend(delay);
        if self.runners[slot].queue.is_empty() {
            self.blocked.retain(|&other| other != slot);
        }
        Ok(())
    }

    /// Runs the next event of a runner, or else notes what it waits for.
    #[inline]
    fn try_run(&mut self, slot: usize, event: Event, late: bool) -> bool {
        let wait = self.wait_for_order(slot, event);
        let wait = wait.or_else(|| self.wait_for_lead(event));
        if let Some(wait) = wait.or_else(|| self.perform(event, late)) {
            self.block(slot, event, wait);
            return false;
        }
        let runner = &mut self.runners[slot];
        if event.id.0 >= runner.calm {
            if let [gate, rest @ ..] = runner.gates
                && gate.event == event.id
            {
                runner.gates = rest;
            }
            while let Some((_, waiter)) = runner.waiters.pop_if(|waiter| waiter.0 <= event.id) {
                self.woken.push_back(waiter);
            }
            let gate = runner.gates.first().map_or(u32::MAX, |gate| gate.event.0);
            runner.calm = runner
                .waiters
                .last()
                .map_or(gate, |waiter| gate.min(waiter.0.0));
        }
        if self.lead.as_ref().is_some_and(|lead| lead.0 == event.id) {
            self.advance_lead(event.thread, event.id.0 + 1);
        }
        true
    }

    #[cold]
    fn block(&mut self, slot: usize, event: Event, wait: Wait) {
        let mut held = self.solver.trace.sections().held(event.thread, event.id);
        let runner = &mut self.runners[slot];
        (runner.wait, runner.holds_lock, runner.calm) = (Some(wait), held.next().is_some(), 0);
        if let Some((until, other)) = wait.until.zip(self.awaited(wait)) {
            let other = &mut self.runners[other];
            let at = other.waiters.partition_point(|waiter| waiter.0 > until);
            other.waiters.insert(at, (until, slot));
            other.calm = other.calm.min(until.0);
        }
    }

    fn awaited(&self, wait: Wait) -> Option<usize> {
        self.runner_of(self.solver.trace.thread(wait.until?), wait.until?)
    }

    /// The first wait that `check` finds among the runners that an event can clash with.
    #[inline]
    fn clash(&self, all: bool, check: impl FnMut(usize) -> Option<Wait>) -> Option<Wait> {
        if all {
            (0..self.runners.len()).find_map(check)
        } else {
            self.blocked.iter().copied().find_map(check)
        }
    }

    #[inline]
    fn wait_for_order(&mut self, slot: usize, event: Event) -> Option<Wait> {
        let (solver, runner) = (self.solver, &mut self.runners[slot]);
        let gate = runner.gates.first().filter(|gate| gate.event == event.id);
        let mut clocks = [gate.map(|gate| gate.clock), None];
        if solver.index.base.changes_at(event.id) {
            while let [_, next, ..] = runner.snapshots
                && next.bound <= event.id.0 + 1
            {
                runner.snapshots = &runner.snapshots[1..];
            }
            clocks[1] = Some(runner.snapshots[0].clock);
        }
        // The base order agrees with the trace, so only a blocked thread can be behind it.
        clocks
            .into_iter()
            .zip([true, false])
            .find_map(|(clock, all)| {
                let clock = clock?;
                self.clash(all, |other| {
                    let bound = solver.clocks.bound(clock, self.runners[other].cut.thread);
                    (other != slot && bound > self.done(other))
                        .then(|| Wait::until(EventId(bound - 1)))
                })
            })
    }

    #[inline]
    fn wait_for_lead(&self, event: Event) -> Option<Wait> {
        let (next, past) = self.lead.as_ref()?;
        let needed = past.contains(&self.solver.clocks, self.solver.after(event.id));
        (!needed).then(|| Wait::until(*next))
    }

    fn advance_lead(&mut self, lead: ThreadId, from: u32) {
        let solver = self.solver;
        let mut rest = (from..solver.bound(self.frame, lead)).map(EventId);
        let next = rest.find(|&event| solver.trace.thread(event) == lead);
        self.lead = next.map(|next| (next, solver.past(self.frame, solver.after(next))));
    }

    /// Notes the effect of an event, unless it has to wait for a lock or for readers.
    #[inline]
    fn perform(&mut self, event: Event, late: bool) -> Option<Wait> {
        if event.op.acquires() {
            return self.clash(late, |other| {
                (late || self.runners[other].holds_lock)
                    .then(|| self.wait_for_holder(event, other))?
            });
        }
        let written = event.op.writes().then(|| event.variable())?;
        let variable = self.solver.index.unordered.slot(written)?;
        let wait = self.clash(late, |other| self.wait_for_reader(event, variable, other));
        if wait.is_none() {
            self.writers.insert(variable, event.id);
        }
        wait
    }

    fn wait_for_holder(&self, acquire: Event, other: usize) -> Option<Wait> {
        let thread = Some(self.runners[other].cut.thread).filter(|&t| t != acquire.thread)?;
        let (index, at) = (self.solver.index, EventId(self.done(other)));
        let mut keys = rival_keys(acquire.lock(), acquire.op.is_shared());
        let held = keys.find_map(|key| index.holding(key, thread, at))?;
        // A re-entrant acquire meets no holder, so this one opens a section.
        let own = index.trace.sections().since(acquire.id).next()?;
        let (a, b) = if held.id < own.id {
            (held, own)
        } else {
            (own, held)
        };
        Some(Wait {
            until: held.release,
            choice: Some(Choice::Sections(a, b)),
        })
    }

    /// A write waits for the reads that observe the value which it would overwrite.
    fn wait_for_reader(&self, write: Event, variable: usize, other: usize) -> Option<Wait> {
        let cut = self.runners[other].cut;
        let lane = self.accesses.reads.of_thread(variable, cut.thread);
        let pending = within(lane, self.done(other), cut.bound, |read| read.event);
        if pending.is_empty() {
            return None;
        }
        let current = self.writers.get(&variable);
        let observed = current.map_or(0..=self.floor, |write| write.0 + 1..=write.0 + 1);
        let count = pending.partition_point(|read| read.writer_bound <= *observed.end());
        let read = pending[..count].last()?;
        (observed.contains(&read.writer_bound) && read.event != write.id).then(|| {
            let (read, writer, rival) = (read.event, read.writer(), write.id);
            Wait {
                until: Some(read),
                choice: Some(Choice::Write {
                    read,
                    writer,
                    rival,
                }),
            }
        })
    }

    /// After the scan: a choice on the deadlock that keeps the blocked threads from finishing.
    fn obstacle(&self) -> Option<Choice> {
        let wait = |slot: usize| {
            self.runners[slot]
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
