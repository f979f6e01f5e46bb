//! The optimistic reads of a `StampedLock`, here called *guesses*.
//!
//! A guess holds the shared lock up to its last `validate`, except while its thread writes or
//! synchronises. One that is never validated holds nothing. A writer *spoils* a guess: the hold
//! ends, and the remaining reads are left out, since the program discards them. Each writer sets a
//! variable, the *version*, and a guess reads that on both sides of a gap in its hold. So `validate`
//! gives the same answer in every schedule.

use smallvec::SmallVec;

use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::Event;
use crate::record::java::stamped::MOST_GUESSES;
use crate::record::merge::At;
use crate::trace::recorded::{Kind, Tag};

/// Those of one thread.
#[derive(Default)]
pub struct Guesses {
    open: Vec<Guess>,
    /// This and the next are as in [`crate::record::java::stamped`].
    last_checks: std::vec::IntoIter<Option<u32>>,
    steps: u32,
}

struct Guess {
    lock: u32,
    /// That of the call which has begun it.
    depth: usize,
    /// Whether the method that has made that call has returned.
    is_handed_up: bool,
    last_check: Option<u32>,
    /// How many writers the lock had had at the start. `None` if the guess is known to fail.
    writers: Option<u64>,
}

impl Guesses {
    pub fn new(last_checks: Vec<Option<u32>>) -> Self {
        Self {
            last_checks: last_checks.into_iter(),
            ..Self::default()
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Takes a call's depth, or an access's plus one. The methods below have returned.
    #[inline]
    pub fn reach(&mut self, depth: usize) {
        if !self.open.is_empty() {
            (self.open.iter_mut()).for_each(|it| it.is_handed_up |= it.depth > depth);
            (self.open).retain(|it| it.last_check.is_some() || !it.is_handed_up);
        }
    }

    /// Counts an operation on a lock, ends the guesses that are over with it, and gives their locks.
    /// One that is never validated is over when its lock is used again.
    pub fn step(&mut self, event: Event) -> SmallVec<[u32; 2]> {
        self.steps += 1;
        let over = self.open.extract_if(.., |it| match it.last_check {
            Some(step) => step <= self.steps,
            None => it.lock == event.target,
        });
        over.map(|it| it.lock).collect()
    }

    pub fn fail(&mut self, lock: u32) {
        let failed = self.open.iter_mut().filter(|it| it.lock == lock);
        failed.for_each(|it| it.writers = None);
    }

    /// Whether a guess on this lock is still to be validated.
    pub fn awaits_check(&self, lock: u32) -> bool {
        (self.open.iter()).any(|it| it.lock == lock && it.last_check.is_some())
    }

    /// `is_release` if the thread may only have meant to give its lock up.
    pub fn begin(&mut self, event: Event, writers: Option<u64>, is_release: bool) {
        let last_check = self.last_checks.next().flatten();
        if last_check.is_none() && (is_release || self.open.len() >= MOST_GUESSES) {
            return;
        }
        self.open.push(Guess {
            lock: event.target,
            depth: event.depth(),
            is_handed_up: false,
            last_check,
            writers,
        });
    }
}

impl Translator<'_> {
    pub(super) fn guess_holds(&self, thread: u32, id: u32) -> bool {
        self.stamped[&id].guessers.contains(&thread)
    }

    /// It gets no hold if a writer has come since.
    pub(super) fn hold_for_guess(&mut self, at: At, id: u32) {
        if let Some(lock) = self.stamped.get_mut(&id).filter(|it| it.writer.is_none()) {
            lock.guessers.push(at.thread);
            if !lock.is_passed_on {
                (self.out).act(
                    at.thread,
                    Tag::TrySharedAcquire,
                    at.site,
                    self.locks[&id].sync,
                );
            }
        }
    }

    pub(super) fn release_guess(&mut self, at: At, id: u32) {
        if let Some(lock) = self.stamped.get_mut(&id)
            && let Some(index) = lock.guessers.iter().rposition(|&it| it == at.thread)
        {
            lock.guessers.remove(index);
            if lock.is_passed_on {
                self.post(at, Topic::Stamp, id);
            } else {
                (self.out).act(at.thread, Tag::SharedRelease, at.site, self.locks[&id].sync);
            }
        }
    }

    /// Begins a gap in the thread's hold, if it has one.
    pub(super) fn break_hold(&mut self, thread: u32, id: u32) {
        if self.guess_holds(thread, id) {
            let at = At::nowhere(thread);
            self.use_version(at, id, Kind::AtomicRead);
            self.release_guess(at, id);
        }
    }

    /// The thread writes or synchronises, so its guesses let go until its next read. A stamp that
    /// has outlived its method is taken to be a stored one, which covers no more reads.
    #[inline]
    pub(super) fn interrupt_guesses(&mut self, stream: &mut Stream) {
        if let Some(thread) = stream.thread.filter(|_| !stream.guesses.is_empty()) {
            (stream.guesses.open.iter()).for_each(|it| self.break_hold(thread, it.lock));
            stream.guesses.open.retain(|it| !it.is_handed_up);
        }
    }

    /// Whether a plain read of a guessing thread belongs in the trace.
    #[cold]
    pub(super) fn guess_reads(&mut self, stream: &mut Stream, event: Event) -> bool {
        let is_spoiled = |it: &Guess| it.writers != Some(self.stamped[&it.lock].writers);
        if stream.guesses.open.iter().any(is_spoiled) {
            return false;
        }
        let at = self.at(stream, event);
        for guess in (stream.guesses.open.iter()).filter(|it| it.last_check.is_some()) {
            if !self.guess_holds(at.thread, guess.lock) {
                self.hold_for_guess(at, guess.lock);
                self.use_version(at, guess.lock, Kind::AtomicRead);
            }
        }
        true
    }
}
