//! What the first pass finds out about `StampedLock`s, since the second cannot look ahead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::event::{Action, Claim, Event};

/// No thread has more optimistic reads in its running methods, unless it has abandoned some.
pub const MOST_GUESSES: usize = 32;

#[derive(Default)]
pub struct StampedLocks {
    /// Those that one thread takes and another releases.
    pub passed_on: FxHashSet<u32>,
    /// By log, for each optimistic read: the step that validates it last, if any does. A log's
    /// *steps* are its operations on these locks, counted from 1.
    pub last_checks: FxHashMap<u32, Vec<Option<u32>>>,
    log: Log,
}

/// The log that is being read.
#[derive(Default)]
struct Log {
    steps: u32,
    last_checks: Vec<Option<u32>>,
    /// By lock: how often the thread holds it, and its latest optimistic read.
    holds: FxHashMap<u32, u32>,
    latest: FxHashMap<u32, Begun>,
    /// The optimistic reads whose methods still run, by ascending depth.
    running: Vec<Begun>,
    /// Whether it has synchronised in another way since its last step.
    has_moved_on: bool,
}

/// An optimistic read.
#[derive(Clone, Copy)]
struct Begun {
    lock: u32,
    depth: usize,
    /// In `last_checks`.
    index: usize,
    step: u32,
    writers: u32,
}

impl StampedLocks {
    /// A call shows that the methods at its depth and below have returned.
    #[inline]
    pub fn enter(&mut self, call: Event) {
        let running = &mut self.log.running;
        while running.pop_if(|it| it.depth > call.depth()).is_some() {}
    }

    #[inline]
    pub fn add(&mut self, event: Event, action: Action) {
        if action.is_on_stamped_lock() {
            self.add_step(event, action);
        } else if !action.is_local() {
            self.log.has_moved_on = true;
        }
    }

    fn add_step(&mut self, event: Event, action: Action) {
        let (lock, (from, to), log) = (event.target, Claim::of(event), &mut self.log);
        (log.steps, log.has_moved_on) = (log.steps + 1, false);
        if from == Claim::Guess || action == Action::Validate && from == Claim::Nothing {
            log.check(lock, to == Claim::Nothing);
        } else if action != Action::GiveUp {
            log.try_again(event);
        }
        if action == Action::Guess {
            log.begin(event);
        }
        if action == Action::GiveUp || action != Action::Validate && to != Claim::Nothing {
            let held = log.holds.remove(&lock).unwrap_or(0);
            if from.is_lock() && held == 0 {
                self.passed_on.insert(lock);
            }
            let held = held.saturating_sub(from.is_lock().into()) + u32::from(to.is_lock());
            log.holds.extend((held > 0).then_some((lock, held)));
        }
    }

    pub fn end_log(&mut self, number: u32, is_cut_short: bool) {
        let log = std::mem::take(&mut self.log);
        let mut last_checks = log.last_checks;
        // The thread may have been on its way to a check.
        if is_cut_short && !log.has_moved_on {
            (log.running.iter()).for_each(|it| last_checks[it.index] = Some(u32::MAX));
        }
        (self.last_checks).extend((!last_checks.is_empty()).then_some((number, last_checks)));
    }
}

impl Log {
    fn begin(&mut self, event: Event) {
        let read = Begun {
            lock: event.target,
            depth: event.depth(),
            index: self.last_checks.len(),
            step: self.steps,
            writers: Claim::writers(event),
        };
        self.last_checks.push(None);
        self.latest.insert(read.lock, read);
        (self.running).retain(|it| (it.lock, it.depth) != (read.lock, read.depth));
        if self.running.len() == MOST_GUESSES {
            self.running.remove(0);
        }
        self.running.push(read);
    }

    fn innermost(&self, lock: u32) -> Option<&Begun> {
        self.running.iter().rfind(|it| it.lock == lock)
    }

    /// A check is for the innermost read whose method still runs, or else for one from a helper.
    fn check(&mut self, lock: u32, has_failed: bool) {
        let Some(&read) = self.innermost(lock).or(self.latest.get(&lock)) else {
            return;
        };
        self.last_checks[read.index] = Some(self.steps);
        // The program then discards the reads that overlap this one, and need not check them.
        for other in self.running.iter().filter(|_| has_failed) {
            let last = &mut self.last_checks[other.index];
            if last.is_none_or(|step| step > read.step) {
                *last = Some(self.steps);
            }
        }
    }

    /// A read that a writer has disturbed may throw before its check. Taking the lock replaces that.
    fn try_again(&mut self, event: Event) {
        if let Some(&read) = self.innermost(event.target)
            && read.writers != Claim::writers(event)
        {
            self.last_checks[read.index].get_or_insert(self.steps);
        }
    }
}
