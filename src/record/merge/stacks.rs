//! Makes up for the accesses that clang leaves out.
//!
//! clang does not instrument a function's own uses of a field of its local struct or array, even if
//! other threads have its address. A flag there can order two critical sections without any recorded
//! read. So if a function runs under a lock, and another thread uses that function's frame under the
//! same lock, the later of the two sections keeps its place.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::locks::Locks;
use super::output::{At, Out};
use crate::trace::recorded::Span;

#[derive(Default)]
pub struct Stacks {
    /// Whether the process has code that clang has instrumented.
    pub are_watched: bool,
    /// By start: the end, and the thread.
    owners: BTreeMap<u64, (u64, u32)>,
    /// By lock and thread: the lowest address of its stack that another has written under the lock,
    /// since one of its sections was last kept in place.
    written: FxHashMap<(u32, u32), u64>,
    /// By lock and thread: where the frames end that have run in its sections, since another thread's
    /// section was last kept in place.
    exposed: FxHashMap<(u32, u32), u64>,
    /// The same for the section that is about to end.
    pub frames_end: u64,
}

impl Stacks {
    pub fn add(&mut self, span: Span, thread: u32) {
        while let Some((&start, _)) =
            (self.owners.range(..span.end()).next_back()).filter(|it| it.1.0 > span.start)
        {
            self.owners.remove(&start);
        }
        self.owners.insert(span.start, (span.end(), thread));
    }

    /// The other thread whose stack has this address.
    #[inline]
    pub fn foreign_owner(&self, address: u64, thread: u32) -> Option<u32> {
        let (_, &(end, owner)) = self.owners.range(..=address).next_back()?;
        (address < end && owner != thread).then_some(owner)
    }

    pub fn access(&mut self, locks: &mut Locks, out: &mut Out, at: At, address: u64, writes: bool) {
        let Some(owner) = self.foreign_owner(address, at.thread) else {
            return;
        };
        let mut may_depend = false;
        for &lock in locks.unmarked(at.thread) {
            let key = (lock, owner);
            if writes {
                let lowest = self.written.entry(key).or_insert(address);
                *lowest = address.min(*lowest);
            }
            if self.exposed.get(&key).is_some_and(|&end| address < end) {
                self.exposed.remove(&key);
                may_depend = true;
            }
        }
        if may_depend {
            locks.unseen(out, at);
        }
    }

    /// Comes just before the release.
    pub fn release(&mut self, locks: &mut Locks, out: &mut Out, at: At, lock: u32) {
        let (key, end) = ((lock, at.thread), self.frames_end);
        let exposed = self.exposed.entry(key).or_default();
        *exposed = end.max(*exposed);
        if self.written.get(&key).is_some_and(|&lowest| lowest < end) {
            self.written.remove(&key);
            locks.unseen(out, at);
        }
    }
}
