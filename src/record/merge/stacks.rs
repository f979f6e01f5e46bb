//! Makes up for the accesses that clang leaves out.
//!
//! clang does not instrument a function's own uses of a field of its local struct or array, even if
//! other threads have its address. A flag there can order two critical sections without any recorded
//! read. So where one thread uses another's stack under a lock, the later of their two sections
//! keeps its place.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::locks::Locks;
use super::output::{At, Out};
use crate::trace::recorded::Span;

#[derive(Default)]
pub struct Stacks {
    /// Whether the process has code that clang has instrumented.
    pub are_watched: bool,
    /// By start: the end, and the thread.
    owners: BTreeMap<u64, (u64, u32)>,
    /// Locks with a thread whose stack another has written under that lock, since its last section.
    written: FxHashSet<(u32, u32)>,
    /// Locks with a thread that has had a section, which no reader of its stack follows yet.
    released: FxHashSet<(u32, u32)>,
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
            match writes {
                true => _ = self.written.insert((lock, owner)),
                false => may_depend |= self.released.remove(&(lock, owner)),
            }
        }
        if may_depend {
            locks.unseen(out, at);
        }
    }

    /// Comes just before the release.
    pub fn release(&mut self, locks: &mut Locks, out: &mut Out, at: At, lock: u32) {
        self.released.insert((lock, at.thread));
        if self.written.remove(&(lock, at.thread)) {
            locks.unseen(out, at);
        }
    }
}
