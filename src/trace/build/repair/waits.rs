//! What `wait`, `notify` and `notifyAll` mean for locks and for order.
//!
//! A thread gives up the monitor while it waits, whether or not the trace says so. It wakes at its
//! next event, which must follow every notification that can have woken it. In a schedule where it
//! wakes, those notifications must also follow its wait. One new variable for each notification
//! gives both orders: the thread writes it as it waits, the notification overwrites it, and the
//! thread reads the notification's value as it wakes.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Plan;
use super::predicates::{self, Guess};
use super::timeouts::{self, Timeouts};
use crate::control::{Cancelled, Control};
use crate::trace::model::{Event, EventId, Flaw, Op, Signal, ThreadId, Trace};

struct Waiter {
    wait: EventId,
    condition: u32,
    /// The lock of the same name, if the trace has one.
    monitor: Option<u32>,
    /// How many times the thread held the monitor at the wait. As many releases were added there.
    depth: u32,
    /// Whether the trace has a release of the monitor just before the wait.
    was_released: bool,
    /// The notifications that can have woken the thread. A `notifyAll` fixes this list, since later
    /// ones find the thread awake.
    wakers: Option<Vec<EventId>>,
}

#[derive(Default)]
struct Condition {
    /// The last notification of each thread. Its earlier ones come before that anyway.
    latest: FxHashMap<ThreadId, EventId>,
    /// The same events, in recorded order.
    recent: BTreeSet<EventId>,
    /// The threads that have started to wait since the last `notifyAll`.
    waiting: Vec<ThreadId>,
}

impl Condition {
    fn since(&self, wait: EventId) -> Vec<EventId> {
        self.recent.range(wait..).copied().collect()
    }
}

struct Pass<'a> {
    trace: &'a Trace,
    plan: Plan,
    /// By condition.
    monitors: &'a [Option<u32>],
    timeouts: Timeouts,
    guesses: Vec<Guess>,
    conditions: FxHashMap<u32, Condition>,
    waiters: Vec<Option<Waiter>>,
    /// By thread: the lock that its last event released.
    released: Vec<Option<u32>>,
    depths: FxHashMap<(ThreadId, u32), u32>,
    /// By thread and monitor: the index at which the thread woke, and its wait, if the trace has
    /// the wait's release but no acquire. The acquire is added if the thread turns out to hold the
    /// monitor.
    owed: FxHashMap<(ThreadId, u32), (u32, EventId)>,
    /// By lock: the index past its last use.
    used_until: Vec<u32>,
    /// By notification: the variable that orders it.
    variables: FxHashMap<EventId, u32>,
}

pub(super) fn order(trace: &mut Trace, control: &Control) -> Result<Plan, Cancelled> {
    let monitors = timeouts::monitors(trace);
    let mut pass = Pass {
        trace,
        plan: Plan::new(trace),
        monitors: &monitors,
        timeouts: timeouts::find(trace, &monitors, control)?,
        guesses: Vec::new(),
        conditions: FxHashMap::default(),
        waiters: Vec::from_iter((0..trace.thread_count()).map(|_| None)),
        released: vec![None; trace.thread_count()],
        depths: FxHashMap::default(),
        owed: FxHashMap::default(),
        used_until: vec![0; trace.lock_count()],
        variables: FxHashMap::default(),
    };
    for event in trace.events() {
        control.poll(event.id.index())?;
        if pass.plan.is_full() {
            break;
        }
        pass.step(event);
    }
    // A thread that woke may still hold its monitor when the trace ends, so that no release shows
    // it. Assume that it does if no thread uses the monitor afterwards.
    let mut owed = Vec::from_iter(pass.owed);
    owed.sort_unstable_by_key(|&(key, (woke, _))| (woke, key));
    for ((thread, lock), (woke, wait)) in owed {
        if pass.used_until[lock as usize] <= woke {
            pass.plan.add(woke, (thread, Op::Acquire, lock), wait);
            pass.used_until[lock as usize] = u32::MAX;
        }
    }
    let Pass { plan, guesses, .. } = pass;
    for wait in predicates::unconfirmed(trace, &monitors, &guesses, control)? {
        let line = trace.file_line(wait);
        trace.notes.add(Flaw::PossibleTimeout, line);
    }
    Ok(plan)
}

impl Pass<'_> {
    fn step(&mut self, event: Event) {
        let (thread, signal) = (event.thread, self.trace.word(event.id).signal());
        if event.op.is_marker() && signal.is_none() {
            return;
        }
        // The mutex of a condition may be released just after the wait, which is no waking.
        let has_woken = |waiter: &mut Waiter| {
            let is_release = event.op == Op::Release && waiter.monitor.is_none();
            let condition = &self.conditions[&waiter.condition];
            !is_release
                || self.timeouts.certain.contains(&waiter.wait)
                || !condition.since(waiter.wait).is_empty()
        };
        if let Some(waiter) = self.waiters[thread.index()].take_if(has_woken) {
            self.wake(thread, &waiter, event.id);
            self.retake(&waiter, event);
            // Unless the wait has timed out, a release of its monitor is its own, logged after it.
            // The thread goes on waiting, and the trace logs how it takes the monitor back.
            let is_own_release = event.op == Op::Release
                && waiter.monitor == Some(event.target)
                && !self.timeouts.certain.contains(&waiter.wait);
            let unnotified = || {
                self.conditions[&waiter.condition]
                    .since(waiter.wait)
                    .is_empty()
            };
            if is_own_release && unnotified() {
                self.waiters[thread.index()] = Some(Waiter {
                    monitor: None,
                    depth: 0,
                    was_released: false,
                    ..waiter
                });
            }
        }
        let released = self.released[thread.index()].take();
        match (signal, event.op) {
            (Some(Signal::Wait), _) => self.wait(event, released),
            (Some(signal), _) => self.notify(event, signal),
            (_, Op::Acquire) => {
                *self.depths.entry((thread, event.target)).or_default() += 1;
                self.used_until[event.target as usize] = event.id.0 + 1;
            }
            (_, Op::Release) => {
                self.add_owed_acquire(thread, event.target);
                let depth = self.depths.entry((thread, event.target)).or_default();
                *depth = depth.saturating_sub(1);
                self.released[thread.index()] = Some(event.target);
                self.used_until[event.target as usize] = event.id.0 + 1;
            }
            // A thread that has ended has woken, even if it did nothing more.
            (_, Op::Join) => {
                if let Some(other) = self.trace.other_thread(event.id)
                    && let Some(waiter) = self.waiters[other.index()].take()
                {
                    self.wake(other, &waiter, event.id);
                }
            }
            _ => {}
        }
    }

    /// If the thread releases a lock that it seems not to hold, adds the acquire where it last
    /// woke.
    fn add_owed_acquire(&mut self, thread: ThreadId, lock: u32) {
        let depth = self.depths.entry((thread, lock)).or_default();
        if *depth == 0
            && let Some((woke, wait)) = self.owed.remove(&(thread, lock))
        {
            self.plan.add(woke, (thread, Op::Acquire, lock), wait);
            *depth = 1;
        }
    }

    fn wait(&mut self, event: Event, released: Option<u32>) {
        let monitor = self.monitors[event.target as usize];
        let mut depth = 0;
        if let Some(lock) = monitor {
            self.owed.remove(&(event.thread, lock));
            depth = self.depths.remove(&(event.thread, lock)).unwrap_or(0);
            for _ in 0..depth {
                (self.plan).add(event.id.0, (event.thread, Op::Release, lock), event.id);
            }
        }
        let condition = self.conditions.entry(event.target).or_default();
        condition.waiting.push(event.thread);
        self.waiters[event.thread.index()] = Some(Waiter {
            wait: event.id,
            condition: event.target,
            monitor,
            depth,
            was_released: monitor.is_some() && released == monitor,
            wakers: None,
        });
    }

    fn notify(&mut self, event: Event, signal: Signal) {
        let condition = self.conditions.entry(event.target).or_default();
        if let Some(earlier) = condition.latest.insert(event.thread, event.id) {
            condition.recent.remove(&earlier);
        }
        condition.recent.insert(event.id);
        if signal == Signal::NotifyAll {
            for thread in std::mem::take(&mut condition.waiting) {
                let waiter = self.waiters[thread.index()].as_mut();
                if let Some(waiter) = waiter.filter(|waiter| waiter.condition == event.target) {
                    (waiter.wakers).get_or_insert_with(|| condition.since(waiter.wait));
                }
            }
        }
    }

    fn wake(&mut self, thread: ThreadId, waiter: &Waiter, next: EventId) {
        let all_since = || self.conditions[&waiter.condition].since(waiter.wait);
        let wakers = waiter.wakers.clone().unwrap_or_else(all_since);
        for &waker in &wakers {
            let variable = *self.variables.entry(waker).or_insert_with(|| {
                let variable = self.plan.variable(waker);
                self.plan.changes.push((waker, Op::AtomicWrite, variable));
                variable
            });
            let wait = waiter.wait;
            (self.plan).add(wait.0, (thread, Op::AtomicWrite, variable), wait);
            (self.plan).add(next.0, (thread, Op::AtomicRead, variable), wait);
        }
        if !wakers.is_empty() && self.timeouts.possible.contains(&waiter.wait) {
            self.guesses.push(Guess {
                wait: waiter.wait,
                monitor: self.monitors[waiter.condition as usize],
                notifications: wakers,
                woke: next,
            });
        }
    }

    /// Adds the acquires by which a thread that has woken takes its monitor back, except those that
    /// the trace logs itself.
    fn retake(&mut self, waiter: &Waiter, next: Event) {
        let Some(lock) = waiter.monitor else {
            return;
        };
        let is_logged = next.op == Op::Acquire && next.target == lock;
        let mut depth = waiter.depth;
        match (waiter.was_released, is_logged) {
            (true, false) if depth == 0 => {
                (self.owed).insert((next.thread, lock), (next.id.0, waiter.wait));
            }
            (true, false) => depth += 1,
            _ => {}
        }
        for _ in 0..depth {
            (self.plan).add(next.id.0, (next.thread, Op::Acquire, lock), waiter.wait);
        }
        if depth > 0 {
            self.depths.insert((next.thread, lock), depth);
            self.used_until[lock as usize] = next.id.0 + 1;
        }
    }
}
