//! Monitors and the JDK's locks, and waiting on them.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Stream, Topic, Translator};
use crate::record::java::protocol::event::{Action, Event, Op};
use crate::record::merge::At;
use crate::trace::recorded::Tag;

/// A thread, and whether it shares the lock.
type Hold = (u32, bool);

pub struct Lock {
    pub sync: u32,
    /// One entry for each acquire that is not yet released.
    holds: SmallVec<[Hold; 2]>,
    last_holder: Option<u32>,
}

pub struct Waiting {
    site: u32,
    lock: u32,
    condition: u32,
    /// The last post before the wait.
    since: u64,
    holds: SmallVec<[Hold; 2]>,
}

fn release_tag(is_shared: bool) -> Tag {
    if is_shared {
        Tag::SharedRelease
    } else {
        Tag::Release
    }
}

impl Translator<'_> {
    pub(super) fn on_lock(&mut self, stream: &mut Stream, event: Event, action: Action) {
        let (at, id) = (self.at(stream, event), event.target);
        self.know_lock(stream, event);
        // If a wait has thrown, this is the first sign of it.
        self.end_wait(at);
        let is_shared = matches!(
            action,
            Action::SharedAcquire | Action::SharedTry | Action::SharedRelease
        );
        match action {
            _ if event.op() == Op::Want => {
                self.threads[at.thread as usize].wanted = Some((at.site, id, is_shared));
            }
            Action::Acquire => self.acquire(at, id, Tag::Acquire),
            Action::SharedAcquire => self.acquire(at, id, Tag::SharedAcquire),
            Action::Try if event.index == 1 => self.acquire(at, id, Tag::TryAcquire),
            Action::SharedTry if event.index == 1 => self.acquire(at, id, Tag::TrySharedAcquire),
            Action::Try | Action::SharedTry => self.refuse(at, id),
            Action::Release | Action::SharedRelease => self.release(at, id, is_shared),
            Action::Wait => self.begin_wait(at, id, event.index),
            // A thread that has just taken the lock may not have logged that yet, so any may matter.
            Action::Inspect => self.follow_all(at.thread),
            Action::InspectHolders if !self.locks[&id].holds.contains(&(at.thread, false)) => {
                self.follow_all(at.thread);
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn know_lock(&mut self, stream: &Stream, event: Event) {
        if !self.locks.contains_key(&event.target) {
            self.add_lock(stream, event);
        }
    }

    #[cold]
    fn add_lock(&mut self, stream: &Stream, event: Event) {
        let name = self.lock_name(stream, event);
        let lock = Lock {
            sync: self.new_sync(name),
            holds: SmallVec::new(),
            last_holder: None,
        };
        self.locks.insert(event.target, lock);
    }

    /// An attempt has failed. The holder may have logged its release already.
    pub(super) fn refuse(&mut self, at: At, id: u32) {
        let lock = &self.locks[&id];
        let mut holders = lock.holds.iter().map(|it| it.0).chain(lock.last_holder);
        if let Some(holder) = holders.find(|&it| it != at.thread) {
            self.out.busy(at.thread, at.site, lock.sync, holder);
        }
    }

    pub(super) fn keep_section_in_place(&mut self, at: At, id: u32) {
        (self.out).act(at.thread, Tag::Unseen, at.site, self.locks[&id].sync);
    }

    pub(super) fn acquire(&mut self, at: At, id: u32, tag: Tag) {
        let Some(lock) = self.locks.get_mut(&id) else {
            return;
        };
        let is_shared = matches!(tag, Tag::SharedAcquire | Tag::TrySharedAcquire);
        // Such a holder has let go where nothing is recorded, so its section keeps its place.
        lock.holds.retain(|&mut (holder, shares)| {
            let stays = holder == at.thread || is_shared && shares;
            if !stays {
                self.out.act(holder, Tag::Unseen, 0, lock.sync);
                self.out.act(holder, release_tag(shares), 0, lock.sync);
            }
            stays
        });
        lock.holds.push((at.thread, is_shared));
        self.out.act(at.thread, tag, at.site, lock.sync);
    }

    /// A thread that does not hold the lock only gets an exception.
    pub(super) fn release(&mut self, at: At, id: u32, is_shared: bool) {
        if let Some(lock) = self.locks.get_mut(&id)
            && let Some(index) = lock
                .holds
                .iter()
                .rposition(|it| *it == (at.thread, is_shared))
        {
            lock.holds.remove(index);
            lock.last_holder = Some(at.thread);
            self.out
                .act(at.thread, release_tag(is_shared), at.site, lock.sync);
            self.threads[at.thread as usize].publications += 1;
        }
    }

    fn begin_wait(&mut self, at: At, lock: u32, condition: u32) {
        let mut holds = self.locks[&lock].holds.clone();
        holds.retain(|it| it.0 == at.thread);
        if holds.is_empty() {
            return;
        }
        let sync = self.sync(Topic::Notification);
        self.channels
            .entry((Topic::Notification, condition))
            .or_default();
        self.out.act(at.thread, Tag::Wait, at.site, sync);
        (holds.iter().rev()).for_each(|it| self.release(at, lock, it.1));
        self.threads[at.thread as usize].waiting = Some(Waiting {
            site: at.site,
            lock,
            condition,
            since: self.out.last_post(),
            holds,
        });
    }

    /// The thread follows what was signalled during its wait, if it is in one, and has its lock again.
    pub(super) fn end_wait(&mut self, at: At) {
        let Some(wait) = self.threads[at.thread as usize].waiting.take() else {
            return;
        };
        let at = At {
            site: wait.site,
            ..at
        };
        let signals = &self.channels[&(Topic::Notification, wait.condition)];
        signals.receive_since(&mut self.out, at, Tag::Wake, wait.since);
        // A thread notifies its own monitor as it ends.
        self.join(at, wait.lock);
        for (_, is_shared) in wait.holds {
            self.acquire(
                at,
                wait.lock,
                if is_shared {
                    Tag::SharedAcquire
                } else {
                    Tag::Acquire
                },
            );
        }
    }

    /// Notes the lock that each thread was waiting for at the end, if that thread holds another.
    pub(super) fn note_blocked_threads(&mut self) {
        let holders =
            FxHashSet::from_iter(self.locks.values().flat_map(|it| &it.holds).map(|it| it.0));
        for (number, thread) in (0..)
            .zip(&self.threads)
            .filter(|it| holders.contains(&it.0))
        {
            let waited = thread.waiting.as_ref().map(|it| (it.site, it.lock, false));
            if let Some((site, id, is_shared)) = thread.wanted.or(waited)
                // A `StampedLock` makes even its writer wait.
                && (self.stamped.contains_key(&id) || !self.locks[&id].holds.contains(&(number, false)))
                && !(is_shared && self.locks[&id].holds.contains(&(number, true)))
            {
                let tag = if is_shared {
                    Tag::SharedBlocked
                } else {
                    Tag::Blocked
                };
                self.out.act(number, tag, site, self.locks[&id].sync);
            }
        }
    }
}
