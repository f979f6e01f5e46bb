//! `StampedLock`. Its read and write locks are a shared and an exclusive lock.
//!
//! An optimistic read, a *guess*, holds the shared lock up to its `validate`, except while it writes
//! or synchronises. A writer *spoils* it: the hold ends, and the remaining reads are left out, since
//! the program discards them. Each writer sets a variable, the *version*, and a guess reads that on
//! both sides of a gap in its hold. So `validate` gives the same answer in every schedule.

use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::{Action, Claim, Event, order};
use crate::record::merge::At;
use crate::trace::recorded::{Access, Kind, Span, Tag, Visitor};

/// What a `StampedLock` has besides its lock.
pub struct Stamped {
    /// The address of its version.
    version: u64,
    /// How often it has been locked for writing.
    writers: u64,
    /// The threads whose guesses hold it.
    guessers: Vec<u32>,
}

#[derive(Clone, Copy)]
pub struct Guess {
    lock: u32,
    /// That of the call which has begun it.
    depth: usize,
    /// The lock's count at that time. `None` if its reads are left out from the start.
    writers: Option<u64>,
}

impl Translator<'_> {
    pub(super) fn on_stamped_lock(&mut self, stream: &mut Stream, event: Event, action: Action) {
        let (at, id, (from, to)) = (self.at(stream, event), event.target, Claim::of(event));
        self.know_stamped_lock(stream, event);
        let is_checked_again =
            action == Action::Validate && stream.checked_again.next() == Some(true);
        let has_failed = to == Claim::Nothing && action != Action::GiveUp;
        let goes_on = is_checked_again && !has_failed;
        let is_beside_other = stream.guess.is_some_and(|it| it.lock != id);
        if is_beside_other || from != Claim::Guess {
            self.interrupt_guess(stream);
        }
        if self.sharing.stamped.passed_on.contains(&id) {
            // It has no sections, so all its operations keep their order.
            self.collect(stream, event, Topic::Stamp);
            self.post(at, Topic::Stamp, id);
            self.threads[at.thread as usize].publications += 1;
        } else if has_failed && from == Claim::Guess {
            self.use_version(at, id, Kind::AtomicRead);
            self.release_guess(at, id);
        } else if has_failed {
            self.refuse(at, id);
        } else if action == Action::Validate {
            if !self.guess_holds(at.thread, id) {
                self.use_version(at, id, Kind::AtomicRead);
            } else if !goes_on {
                self.release_guess(at, id);
            }
        } else if from != to || to == Claim::Guess {
            self.exchange(at, id, from, to, action == Action::Claim);
        }
        if action == Action::Guess {
            // Beside another guess, nothing says which lock a read relies on.
            let is_followed = self.guess_holds(at.thread, id) && !is_beside_other;
            stream.guess = Some(Guess {
                lock: id,
                depth: event.depth(),
                writers: is_followed.then(|| self.stamped[&id].writers),
            });
            if !is_followed {
                self.interrupt_guess(stream);
            }
        } else if !goes_on && action != Action::GiveUp {
            stream.guess = None;
        }
    }

    fn know_stamped_lock(&mut self, stream: &Stream, event: Event) {
        if !self.stamped.contains_key(&event.target) {
            self.know_lock(stream, event);
            let lock = Stamped {
                version: self.block("StampedLock.state".into(), 1),
                writers: 0,
                guessers: Vec::new(),
            };
            self.stamped.insert(event.target, lock);
        }
    }

    /// Ends one section and begins the next, with no room for a writer between them.
    fn exchange(&mut self, at: At, id: u32, from: Claim, to: Claim, waits: bool) {
        let is_conversion = from != Claim::Nothing && to != Claim::Nothing;
        let link = |this: &mut Self| match from.is_lock() && to.is_lock() {
            true => this.keep_section_in_place(at, id),
            false if is_conversion => this.use_version(at, id, Kind::AtomicRead),
            false => {}
        };
        link(self);
        self.release_guess(at, id);
        if from.is_lock() {
            self.release(at, id, from == Claim::Read);
        }
        match (to, waits) {
            (Claim::Nothing, _) => {}
            (Claim::Guess, _) => self.hold_for_guess(at, id),
            (Claim::Read, true) => self.acquire(at, id, Tag::SharedAcquire),
            (Claim::Read, false) => self.acquire(at, id, Tag::TrySharedAcquire),
            (Claim::Write, _) => {
                self.spoil_guesses(id);
                let tag = if waits { Tag::Acquire } else { Tag::TryAcquire };
                self.acquire(at, id, tag);
            }
        }
        link(self);
        if to == Claim::Write {
            self.use_version(at, id, Kind::AtomicWrite);
        }
    }

    fn use_version(&mut self, at: At, id: u32, kind: Kind) {
        let access = Access {
            span: Span::at(self.stamped[&id].version, 1),
            site: at.site,
            kind,
            order: order::VOLATILE as u8,
        };
        self.out.access(at.thread, access);
    }

    fn guess_holds(&self, thread: u32, id: u32) -> bool {
        self.stamped[&id].guessers.contains(&thread)
    }

    /// It gets no hold if a writer has come since.
    fn hold_for_guess(&mut self, at: At, id: u32) {
        let lock = &self.locks[&id];
        if let Some(stamped) = self.stamped.get_mut(&id).filter(|_| !lock.has_writer()) {
            stamped.guessers.push(at.thread);
            (self.out).act(at.thread, Tag::TrySharedAcquire, at.site, lock.sync);
        }
    }

    fn release_guess(&mut self, at: At, id: u32) {
        if let Some(stamped) = self.stamped.get_mut(&id)
            && let Some(index) = stamped.guessers.iter().rposition(|&it| it == at.thread)
        {
            stamped.guessers.remove(index);
            (self.out).act(at.thread, Tag::SharedRelease, at.site, self.locks[&id].sync);
        }
    }

    fn break_hold(&mut self, thread: u32, id: u32) {
        let at = At::nowhere(thread);
        self.use_version(at, id, Kind::AtomicRead);
        self.release_guess(at, id);
    }

    fn spoil_guesses(&mut self, id: u32) {
        while let Some(&thread) = self.stamped[&id].guessers.last() {
            self.break_hold(thread, id);
        }
        self.stamped.entry(id).and_modify(|it| it.writers += 1);
    }

    /// The thread's guess, if it has one, lets go of the lock until its next read.
    #[inline]
    pub(super) fn interrupt_guess(&mut self, stream: &Stream) {
        if let (Some(guess), Some(thread)) = (stream.guess, stream.thread)
            && self.guess_holds(thread, guess.lock)
        {
            self.break_hold(thread, guess.lock);
        }
    }

    /// Whether an access of a guessing thread belongs in the trace.
    #[cold]
    pub(super) fn guess_accesses(
        &mut self,
        stream: &mut Stream,
        event: Event,
        writes: bool,
        is_plain: bool,
    ) -> bool {
        let (Some(guess), Some(thread)) = (stream.guess, stream.thread) else {
            return true;
        };
        // The method that has begun the guess may be a helper, but not more.
        let has_returned = event.depth() + 2 < guess.depth;
        if writes || has_returned {
            self.interrupt_guess(stream);
            stream.guess.take_if(|_| has_returned);
        } else if is_plain && !self.guess_holds(thread, guess.lock) {
            if guess.writers != Some(self.stamped[&guess.lock].writers) {
                return false;
            }
            let at = self.at(stream, event);
            self.hold_for_guess(at, guess.lock);
            self.use_version(at, guess.lock, Kind::AtomicRead);
        }
        true
    }
}
