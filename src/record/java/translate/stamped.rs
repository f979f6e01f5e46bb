//! `StampedLock`. Its read and write locks are a shared and an exclusive lock. [`super::guesses`] has
//! its optimistic reads.

use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::{Action, Claim, Event, order};
use crate::record::merge::At;
use crate::trace::recorded::{Access, Kind, Span, Tag, Visitor};

/// What a `StampedLock` has besides its lock.
pub struct Stamped {
    /// If so it has no sections, and all its operations keep their order instead.
    pub is_passed_on: bool,
    /// The address of its version.
    version: u64,
    /// How often it has been locked for writing, and by whom if it is now.
    pub writers: u64,
    pub writer: Option<u32>,
    /// The threads whose guesses hold it.
    pub guessers: Vec<u32>,
}

impl Translator<'_> {
    pub(super) fn on_stamped_lock(&mut self, stream: &mut Stream, event: Event, action: Action) {
        let (at, id, (from, to)) = (self.at(stream, event), event.target, Claim::of(event));
        self.know_stamped_lock(stream, event);
        let has_failed = to == Claim::Nothing && action != Action::GiveUp;
        let is_check = action == Action::Validate || from == Claim::Guess;
        let is_change = !has_failed && action != Action::Validate && from != to;
        if is_change && (from.is_lock() || to.is_lock()) {
            self.interrupt_guesses(stream);
        }
        if self.stamped[&id].is_passed_on {
            if is_change {
                self.note_writer(at, id, from, to);
            }
            self.collect(stream, event, Topic::Stamp);
            self.post(at, Topic::Stamp, id);
            self.threads[at.thread as usize].publications += 1;
        } else if is_change {
            self.exchange(at, id, from, to, action == Action::Claim);
        } else if has_failed || from == Claim::Guess && !self.guess_holds(at.thread, id) {
            self.use_version(at, id, Kind::AtomicRead);
            if !is_check {
                self.refuse(at, id);
            }
        }

        if has_failed && is_check {
            stream.guesses.fail(id);
        }
        let ended = stream.guesses.step(event);
        if action == Action::Guess {
            let lock = &self.stamped[&id];
            // Under its own write lock, a thread's guess fails but its reads are good.
            let is_good = lock.writer.map_or(!has_failed, |it| it == at.thread);
            (stream.guesses).begin(event, is_good.then_some(lock.writers), from.is_lock());
        }
        for lock in ended.into_iter().chain([id]) {
            if !stream.guesses.awaits_check(lock) {
                self.release_guess(at, lock);
            }
        }
    }

    fn know_stamped_lock(&mut self, stream: &Stream, event: Event) {
        if !self.stamped.contains_key(&event.target) {
            self.know_lock(stream, event);
            let lock = Stamped {
                is_passed_on: self.sharing.stamped.passed_on.contains(&event.target),
                version: self.block("StampedLock.state".into(), 1),
                writers: 0,
                writer: None,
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
        if from.is_lock() {
            self.release(at, id, from == Claim::Read);
        }
        self.note_writer(at, id, from, to);
        match (to, waits) {
            (Claim::Guess, _) if !self.guess_holds(at.thread, id) => self.hold_for_guess(at, id),
            (Claim::Nothing | Claim::Guess, _) => {}
            (Claim::Read, true) => self.acquire(at, id, Tag::SharedAcquire),
            (Claim::Read, false) => self.acquire(at, id, Tag::TrySharedAcquire),
            (Claim::Write, true) => self.acquire(at, id, Tag::Acquire),
            (Claim::Write, false) => self.acquire(at, id, Tag::TryAcquire),
        }
        link(self);
        if to == Claim::Write {
            self.use_version(at, id, Kind::AtomicWrite);
        }
    }

    /// A writer that comes spoils all guesses.
    fn note_writer(&mut self, at: At, id: u32, from: Claim, to: Claim) {
        let has_come = to == Claim::Write;
        while let Some(&thread) = self.stamped[&id].guessers.last().filter(|_| has_come) {
            self.break_hold(thread, id);
        }
        if let Some(lock) = self.stamped.get_mut(&id)
            && (has_come || from == Claim::Write)
        {
            lock.writers += u64::from(has_come);
            lock.writer = has_come.then_some(at.thread);
        }
    }

    pub(super) fn use_version(&mut self, at: At, id: u32, kind: Kind) {
        let access = Access {
            span: Span::at(self.stamped[&id].version, 1),
            site: at.site,
            kind,
            order: order::VOLATILE as u8,
        };
        self.out.access(at.thread, access);
    }
}
