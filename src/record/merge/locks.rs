//! Who holds which lock. The trace keeps the rules of locks even where the program does not.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::output::{At, Out};
use super::signals::hand_over;
use crate::list::entry;
use crate::trace::recorded::Tag;

#[derive(Clone, Copy)]
struct Hold {
    thread: u32,
    shared: bool,
}

#[derive(Default)]
struct Lock {
    /// One entry for each acquire that is not yet released.
    holds: SmallVec<[Hold; 2]>,
    last_holder: Option<u32>,
    has_several_users: bool,
    /// Whether a thread that holds it can get it again: it is recursive, or another releases it.
    can_be_taken_twice: bool,
}

#[derive(Default)]
pub struct Locks {
    /// By sync.
    locks: Vec<Lock>,
    /// By thread: the locks it holds that have no `Unseen` in this section yet.
    unmarked: Vec<Vec<u32>>,
    /// By lock and thread: releases that were written early, because another thread took the lock.
    owed: FxHashMap<(u32, u32), u32>,
    /// The threads that hold a lock when the run has ended.
    last_holders: Option<FxHashSet<u32>>,
}

impl Locks {
    #[inline]
    pub fn acquire(&mut self, out: &mut Out, at: At, lock: u32, tag: Tag) {
        let shared = matches!(tag, Tag::SharedAcquire | Tag::TrySharedAcquire);
        // The holder has died, or its release is missing from the log.
        let excludes = |hold: &Hold| hold.thread != at.thread && !(shared && hold.shared);
        while let Some(index) = entry(&mut self.locks, lock).holds.iter().position(excludes) {
            let thread = self.evict(out, lock, index);
            *self.owed.entry((lock, thread)).or_default() += 1;
        }
        if !self.owed.is_empty() {
            self.owed.remove(&(lock, at.thread));
        }
        let (state, thread) = (&mut self.locks[lock as usize], at.thread);
        let earlier = state.holds.last().map(|it| it.thread).or(state.last_holder);
        state.has_several_users |= earlier.is_some_and(|it| it != thread);
        let is_own = |hold: &Hold| hold.thread == thread && !(shared && hold.shared);
        state.can_be_taken_twice |= state.holds.last().is_some_and(is_own);
        state.holds.push(Hold { thread, shared });
        entry(&mut self.unmarked, thread).push(lock);
        out.act(thread, tag, at.site, lock);
    }

    #[inline]
    pub fn release(&mut self, out: &mut Out, at: At, lock: u32) {
        let holds = &entry(&mut self.locks, lock).holds;
        if let Some(index) = holds.iter().rposition(|hold| hold.thread == at.thread) {
            self.end(out, at.site, lock, index);
        } else if let Some(owed @ 1..) = self.owed.get_mut(&(lock, at.thread)) {
            *owed -= 1;
        } else if let Some(holder) = holds.first() {
            // The lock serves as a semaphore: its section lasts until this thread gets here.
            hand_over(out, lock, at, holder.thread);
            self.evict(out, lock, 0);
        } else {
            // It was taken before the recording began, so later sections follow this point.
            self.acquire(out, at, lock, Tag::Acquire);
            self.evict(out, lock, 0);
        }
    }

    /// Ends a section that its thread did not end, and keeps it in its place among the others.
    fn evict(&mut self, out: &mut Out, lock: u32, index: usize) -> u32 {
        let thread = self.locks[lock as usize].holds[index].thread;
        self.locks[lock as usize].can_be_taken_twice = true;
        out.act(thread, Tag::Unseen, 0, lock);
        self.end(out, 0, lock, index);
        thread
    }

    #[inline]
    fn end(&mut self, out: &mut Out, site: u32, lock: u32, index: usize) {
        let state = &mut self.locks[lock as usize];
        let Hold { thread, shared } = state.holds.remove(index);
        state.last_holder = Some(thread);
        let unmarked = &mut self.unmarked[thread as usize];
        if let Some(index) = unmarked.iter().rposition(|&held| held == lock) {
            unmarked.remove(index);
        }
        let tag = if shared {
            Tag::SharedRelease
        } else {
            Tag::Release
        };
        out.act(thread, tag, site, lock);
    }

    /// Notes that the run ended while the thread was waiting for a lock. That is left out where it
    /// can be part of no deadlock, as for the idle threads of a pool.
    pub fn blocked(&mut self, out: &mut Out, at: At, lock: u32, shared: bool) {
        let wanted = entry(&mut self.locks, lock);
        let is_own = wanted.holds.iter().any(|hold| hold.thread == at.thread);
        let will_get_it = is_own && wanted.can_be_taken_twice;
        let holds = self.locks.iter().flat_map(|it| &it.holds);
        let holders =
            (self.last_holders).get_or_insert_with(|| holds.map(|it| it.thread).collect());
        if holders.contains(&at.thread) && !will_get_it {
            let tag = if shared {
                Tag::SharedBlocked
            } else {
                Tag::Blocked
            };
            out.act(at.thread, tag, at.site, lock);
        }
    }

    /// Notes that the thread ran unrecorded code under the locks that it holds.
    pub fn unseen(&mut self, out: &mut Out, at: At) {
        for lock in entry(&mut self.unmarked, at.thread).drain(..) {
            out.act(at.thread, Tag::Unseen, at.site, lock);
        }
    }

    pub fn holds_unmarked(&self, thread: u32) -> bool {
        !self.unmarked(thread).is_empty()
    }

    /// The locks whose sections [`Self::unseen`] would keep in place.
    pub fn unmarked(&self, thread: u32) -> &[u32] {
        self.unmarked.get(thread as usize).map_or(&[], |it| it)
    }

    pub fn has_several_users(&self, lock: u32) -> bool {
        self.locks[lock as usize].has_several_users
    }

    /// Notes a failed attempt. False if nobody holds the lock here: the holder has either logged
    /// its release already, or not yet logged its acquire.
    pub fn busy(&mut self, out: &mut Out, at: At, lock: u32) -> bool {
        let state = entry(&mut self.locks, lock);
        let holder = state.holds.first().map(|hold| hold.thread);
        if let Some(holder) = holder.or(state.last_holder).filter(|&it| it != at.thread) {
            out.busy(at.thread, at.site, lock, holder);
        }
        holder.is_some()
    }
}
