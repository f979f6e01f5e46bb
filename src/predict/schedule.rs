//! Linearization: turns a frame into a schedule, or finds the choice that stands in its way.
//!
//! The scheduler reads the frame's events in recorded order and runs each one that it can. One that
//! cannot run blocks its thread until the event that it waits for has run.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::choice::Choice;
use super::clock::Point;
use super::closure::within;
use super::index::Accesses;
use super::order::{Gate, Past};
use super::solver::{Frame, Halt, Solver};
use super::witness::Delay;
use crate::trace::{Event, EventId, LockId, Section, ThreadId};

pub enum Schedule {
    /// The recorded order works, with these delays.
    Done(Vec<Delay>),
    Stuck(Choice),
}

#[derive(Clone, Copy, Debug)]
struct Wait {
    /// `None` if nothing that the frame runs will end the wait.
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
    /// It has run its events below this index.
    done: u32,
    /// The gates that it has not passed.
    gates: &'f [Gate],
    /// The events that the scan has reached and that have not run.
    queue: VecDeque<EventId>,
    wait: Option<Wait>,
    /// The runners that wait for one of its events, the earliest event last.
    waiters: Vec<(EventId, usize)>,
}

struct Scheduler<'f, 'a> {
    solver: &'f Solver<'a>,
    frame: &'f Frame,
    accesses: &'a Accesses,
    floor: u32,
    runners: Vec<Runner<'f>>,
    /// The runners with a queue.
    blocked: Vec<usize>,
    woken: VecDeque<usize>,
    holders: FxHashMap<LockId, SmallVec<[Section; 1]>>,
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
            scheduler.offer(event)?;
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
        let mut holders = FxHashMap::<_, SmallVec<_>>::default();
        for &thread in threads {
            for section in solver.trace.sections().held(thread, EventId(floor)) {
                holders.entry(section.lock).or_default().push(section);
            }
        }
        let runner = |&thread| Runner {
            cut: Point {
                thread,
                bound: solver.bound(frame, thread),
            },
            done: floor,
            gates: frame.order.gates_of(thread),
            queue: VecDeque::new(),
            wait: None,
            waiters: Vec::new(),
        };
        Ok(Self {
            solver,
            frame,
            accesses: solver.index.accesses()?,
            floor,
            runners: threads.iter().map(runner).collect(),
            blocked: Vec::new(),
            woken: VecDeque::new(),
            holders,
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

    #[inline]
    fn offer(&mut self, event: Event) -> Result<(), Halt> {
        let Some(slot) = self.runner_of(event.thread, event.id) else {
            return Ok(());
        };
        if !self.runners[slot].queue.is_empty() {
            self.runners[slot].queue.push_back(event.id);
        } else if !self.try_run(slot, event, false) {
            self.runners[slot].queue.push_back(event.id);
            self.blocked.push(slot);
        }
        while let Some(slot) = self.woken.pop_front() {
            self.resume(slot, event.id.0 + 1)?;
        }
        Ok(())
    }

    fn resume(&mut self, slot: usize, until: u32) -> Result<(), Halt> {
        let mut delay = None;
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
        if let Some(wait) = wait.or_else(|| self.perform(event, late).err()) {
            self.runners[slot].wait = Some(wait);
            if let Some((until, other)) = wait.until.zip(self.awaited(wait)) {
                let waiters = &mut self.runners[other].waiters;
                waiters.insert(
                    waiters.partition_point(|waiter| waiter.0 > until),
                    (until, slot),
                );
            }
            return false;
        }
        let runner = &mut self.runners[slot];
        runner.done = event.id.0 + 1;
        if let [gate, rest @ ..] = runner.gates
            && gate.event == event.id
        {
            runner.gates = rest;
        }
        while let Some((_, waiter)) = runner.waiters.pop_if(|waiter| waiter.0 <= event.id) {
            self.woken.push_back(waiter);
        }
        if self.lead.as_ref().is_some_and(|lead| lead.0 == event.id) {
            self.advance_lead(event.thread, event.id.0 + 1);
        }
        true
    }

    fn awaited(&self, wait: Wait) -> Option<usize> {
        self.runner_of(self.solver.trace.thread(wait.until?), wait.until?)
    }

    #[inline]
    fn wait_for_order(&self, slot: usize, event: Event) -> Option<Wait> {
        let gate = self.runners[slot].gates.first();
        let is_gate = gate.is_some_and(|gate| gate.event == event.id);
        // The base order agrees with the trace, so only a blocked thread can be behind it.
        if !is_gate && (self.blocked.is_empty() || !self.solver.index.base.changes_at(event.id)) {
            return None;
        }
        let past = self.solver.past(self.frame, self.solver.after(event.id));
        let behind = |other: usize| {
            let runner = &self.runners[other];
            let bound = past.bound(&self.solver.clocks, runner.cut.thread);
            (other != slot && bound > runner.done).then(|| Wait::until(EventId(bound - 1)))
        };
        if is_gate {
            (0..self.runners.len()).find_map(behind)
        } else {
            self.blocked.iter().copied().find_map(behind)
        }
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

    /// Applies the effect of an event on locks and variables, unless it would spoil the schedule.
    #[inline]
    fn perform(&mut self, event: Event, late: bool) -> Result<(), Wait> {
        if event.op.writes() {
            if let Some(variable) = self.solver.index.unordered.slot(event.variable()) {
                self.check_readers(event, variable, late)?;
                self.writers.insert(variable, event.id);
            }
        } else if event.op.acquires() {
            self.acquire(event)?;
        } else if event.op.releases()
            && let Some(holders) = self.holders.get_mut(&event.lock())
        {
            holders.retain(|held| held.release != Some(event.id));
        }
        Ok(())
    }

    fn acquire(&mut self, event: Event) -> Result<(), Wait> {
        let mut own = (self.solver.trace.sections()).before(event.thread, EventId(event.id.0 + 1));
        let Some(section) = own.next().filter(|section| section.acquire == event.id) else {
            return Ok(());
        };
        let holders = self.holders.entry(section.lock).or_default();
        let excludes =
            |held: &&Section| held.thread != event.thread && !(held.shared && section.shared);
        if let Some(&held) = holders.iter().find(excludes) {
            let (a, b) = if held.id < section.id {
                (held, section)
            } else {
                (section, held)
            };
            return Err(Wait {
                until: held.release,
                choice: Some(Choice::Sections(a, b)),
            });
        }
        holders.push(section);
        Ok(())
    }

    /// A write waits for the reads that observe the value which it would overwrite.
    fn check_readers(&self, write: Event, variable: usize, late: bool) -> Result<(), Wait> {
        let current = self.writers.get(&variable);
        let observed = current.map_or(0..=self.floor, |w| w.0 + 1..=w.0 + 1);
        let check = |slot: usize| {
            let Runner { cut, done, .. } = self.runners[slot];
            let lane = self.accesses.reads.of_thread(variable, cut.thread);
            let pending = within(lane, done, cut.bound, |read| read.event);
            let count = pending.partition_point(|read| read.writer_bound <= *observed.end());
            match pending[..count].last() {
                Some(read) if observed.contains(&read.writer_bound) && read.event != write.id => {
                    let (read, writer, rival) = (read.event, read.writer(), write.id);
                    let choice = Some(Choice::Write {
                        read,
                        writer,
                        rival,
                    });
                    Err(Wait {
                        until: Some(read),
                        choice,
                    })
                }
                _ => Ok(()),
            }
        };
        // When a write is on time, the scan has passed all those reads.
        if late {
            (0..self.runners.len()).try_for_each(check)
        } else {
            self.blocked.iter().copied().try_for_each(check)
        }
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
