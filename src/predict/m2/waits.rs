//! The reasons for which the scheduler makes an event wait: the order, a held lock, or reads of the
//! value that it would overwrite.
//!
//! A thread that is not blocked is exactly where the recording had it. An event that runs in its
//! recorded turn therefore has to be checked only against the blocked threads, which are few. A
//! late event is checked against all threads.

use super::choice::Choice;
use super::scheduler::Scheduler;
use crate::predict::index::{in_range, rival_keys};
use crate::trace::{Event, EventId};

#[derive(Clone, Copy, Debug)]
pub struct Wait {
    /// The event that ends the wait. `None` for a lock that is never released.
    pub until: Option<EventId>,
    /// The choice that the scheduler made by letting the other thread go first. `None` if the order
    /// or the rule of MaxMin demands the wait.
    pub choice: Option<Choice>,
}

impl Wait {
    pub fn until(event: EventId) -> Self {
        Self {
            until: Some(event),
            choice: None,
        }
    }
}

impl Scheduler<'_, '_> {
    /// The first wait that `check` finds, among `all` threads or only the blocked ones.
    #[inline]
    fn first_wait(&self, all: bool, check: impl FnMut(usize) -> Option<Wait>) -> Option<Wait> {
        if all {
            (0..self.threads.len()).find_map(check)
        } else {
            self.blocked.iter().copied().find_map(check)
        }
    }

    /// An event waits for its predecessors, through extra edges and in the base order.
    #[inline]
    pub fn wait_for_order(&mut self, slot: usize, event: Event) -> Option<Wait> {
        let (solver, state) = (self.solver, &mut self.threads[slot]);
        let target = state
            .targets
            .first()
            .filter(|target| target.event == event.id);
        let mut clocks = [target.map(|target| target.clock), None];
        if solver.index.base.changes_at(event.id) {
            while let [_, next, ..] = state.snapshots
                && next.bound <= event.id.0 + 1
            {
                state.snapshots = &state.snapshots[1..];
            }
            clocks[1] = Some(state.snapshots[0].clock);
        }
        // An extra edge can come from any thread. The base order agrees with the recording, so
        // there only a blocked thread can be missing an event.
        clocks
            .into_iter()
            .zip([true, false])
            .find_map(|(clock, all)| {
                let clock = clock?;
                self.first_wait(all, |other| {
                    let bound = solver.clocks.bound(clock, self.threads[other].end.thread);
                    (other != slot && bound > self.progress(other))
                        .then(|| Wait::until(EventId(bound - 1)))
                })
            })
    }

    /// An acquire waits for the lock's holder, and a write for the reads of the old value. A write
    /// that need not wait is noted as its variable's latest, so this check must come last.
    #[inline]
    pub fn wait_for_access_or_lock(&mut self, event: Event, late: bool) -> Option<Wait> {
        if event.op.acquires() {
            return self.first_wait(late, |other| {
                (late || self.threads[other].holds_lock)
                    .then(|| self.wait_for_holder(event, other))?
            });
        }
        let written = event.op.writes().then(|| event.variable())?;
        let variable = self.solver.index.unordered.slot(written)?;
        let wait = self.first_wait(late, |other| self.wait_for_reader(event, variable, other));
        if wait.is_none() {
            self.writers.insert(variable, event.id);
        }
        wait
    }

    /// An acquire waits for the thread in slot `other` if that is inside a rival section.
    fn wait_for_holder(&self, acquire: Event, other: usize) -> Option<Wait> {
        let thread = Some(self.threads[other].end.thread).filter(|&t| t != acquire.thread)?;
        let (index, at) = (self.solver.index, EventId(self.progress(other)));
        let mut keys = rival_keys(acquire.lock(), acquire.op.is_shared());
        let held = keys.find_map(|key| index.held_section(key, thread, at))?;
        // Another thread holds the lock, so this acquire is not re-entrant and starts a section.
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

    /// A write waits for the thread in slot `other` if that has yet to read the value which the
    /// write would overwrite.
    fn wait_for_reader(&self, write: Event, variable: usize, other: usize) -> Option<Wait> {
        let end = self.threads[other].end;
        let list = self.accesses.reads.of_thread(variable, end.thread);
        let pending = in_range(list, self.progress(other), end.bound, |read| read.event);
        if pending.is_empty() {
            return None;
        }
        // With no write since `start`, the present value comes from any write before it.
        let current = self.writers.get(&variable);
        let observed = current.map_or(0..=self.start, |write| write.0 + 1..=write.0 + 1);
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
}
