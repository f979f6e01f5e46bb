//! Follows who holds which lock, through a pass over the trace in recorded order.

use rustc_hash::FxHashMap;

use crate::trace::{Event, LockId, Section, SectionId, Sections, ThreadId, Trace};

const NOBODY: ThreadId = ThreadId(u32::MAX);

pub struct LockHolders<'a> {
    sections: &'a Sections,
    /// The id of the next section to start. An acquire that does not start it is re-entrant.
    next: u32,
    /// By lock: the exclusive holder, and the index of its release.
    owners: Vec<(ThreadId, u32)>,
    /// The index of the release of each shared section.
    sharers: FxHashMap<(LockId, ThreadId), u32>,
    /// By thread: how many sections it is in.
    depths: Vec<u32>,
}

impl<'a> LockHolders<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        Self {
            sections: trace.sections(),
            next: 0,
            owners: vec![(NOBODY, 0); trace.lock_count()],
            sharers: FxHashMap::default(),
            depths: vec![0; trace.thread_count()],
        }
    }

    /// Must be called for every acquire.
    #[inline]
    pub fn acquire(&mut self, event: Event) {
        if self.next as usize == self.sections.len() {
            return;
        }
        let section = self.sections.get(SectionId(self.next));
        if section.acquire != event.id {
            return;
        }
        self.next += 1;
        self.depths[event.thread.index()] += 1;
        let release = section.release.map_or(u32::MAX, |release| release.0);
        if section.shared {
            self.sharers.insert((section.lock, event.thread), release);
        } else {
            self.owners[section.lock.index()] = (event.thread, release);
        }
    }

    /// Must be called for every release.
    #[inline(always)]
    pub fn release(&mut self, event: Event) {
        let key = (event.lock(), event.thread);
        if event.op.is_shared() && self.sharers.get(&key) == Some(&event.id.0) {
            self.sharers.remove(&key);
        } else if self.owners[key.0.index()].1 == event.id.0 {
            self.owners[key.0.index()].0 = NOBODY;
        } else {
            return;
        }
        self.depths[event.thread.index()] -= 1;
    }

    #[inline]
    pub fn in_section(&self, thread: ThreadId) -> bool {
        self.depths[thread.index()] > 0
    }

    #[inline]
    pub fn owns(&self, thread: ThreadId, lock: LockId) -> bool {
        self.owners[lock.index()].0 == thread
    }

    #[inline]
    pub fn shares(&self, thread: ThreadId, lock: LockId) -> bool {
        !self.sharers.is_empty() && self.sharers.contains_key(&(lock, thread))
    }

    /// Whether the thread holds the section's lock in a mode that excludes the section.
    #[inline]
    pub fn excludes(&self, thread: ThreadId, section: Section) -> bool {
        self.owns(thread, section.lock) || !section.shared && self.shares(thread, section.lock)
    }
}
