//! The [`Index`] of a trace, which holds the results of this folder's passes.

use std::ops::Range;
use std::sync::OnceLock;

use super::base_order::BaseOrder;
use super::chunks::chunks;
use super::filter::{self, Selection, Suspects};
use super::thread_lists::ThreadLists;
use crate::control::{Cancelled, Control};
use crate::predict::witness::Checkpoints;
use crate::trace::{EventId, LockId, Section, SectionId, ThreadId, Trace};
use crate::workers;

pub struct Index<'a> {
    pub trace: &'a Trace,
    pub control: &'a Control,
    pub base: BaseOrder,
    pub suspects: Suspects,
    /// The variables with conflicting accesses that the base order leaves unordered. Closure looks
    /// only at these, because on all others the base order implies every edge that it could add.
    pub unordered: Selection,
    /// The critical sections, by [`lock_key`].
    pub locks: ThreadLists<Acquire>,
    pub checkpoints: Checkpoints,
    accesses: OnceLock<Result<Accesses, Cancelled>>,
}

/// An entry of [`Index::locks`]. It repeats the acquire of its section, so that a binary search
/// needs no look-up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Acquire {
    pub acquire: EventId,
    pub section: SectionId,
}

/// Where [`Index::locks`] keeps the sections of one lock in one mode.
#[inline]
pub fn lock_key(lock: LockId, shared: bool) -> usize {
    2 * lock.index() + usize::from(shared)
}

/// The keys under which the rivals of a section are found. A shared section has only exclusive
/// rivals, and an exclusive one has both kinds.
#[inline]
pub fn rival_keys(lock: LockId, shared: bool) -> Range<usize> {
    let exclusive = lock_key(lock, false);
    exclusive..exclusive + if shared { 1 } else { 2 }
}

/// An access, with the latest earlier write to its variable. A read observes that write.
#[derive(Clone, Copy, Debug, Default)]
pub struct Access {
    pub event: EventId,
    /// The index of that write plus one, or 0 for the initial value.
    pub writer_bound: u32,
}

impl Access {
    #[inline]
    pub fn writer(self) -> Option<EventId> {
        self.writer_bound.checked_sub(1).map(EventId)
    }
}

/// The accesses of the variables in [`Index::unordered`]. The key of `reads` and `writes` is the
/// variable's slot there.
pub struct Accesses {
    pub by_thread: Vec<Vec<Access>>,
    pub reads: ThreadLists<Access>,
    pub writes: ThreadLists<EventId>,
}

impl<'a> Index<'a> {
    pub fn new(trace: &'a Trace, control: &'a Control) -> Result<Self, Cancelled> {
        let order = || {
            let (base, racy_reads) = BaseOrder::new(trace, control)?;
            let filtered = filter::filter(trace, &base, racy_reads, control)?;
            Ok((base, filtered))
        };
        let locks = || {
            let source = trace.sections().by_thread().map(|section| {
                let entry = Acquire {
                    acquire: section.acquire,
                    section: section.id,
                };
                (
                    lock_key(section.lock, section.shared),
                    section.thread,
                    entry,
                )
            });
            let lists = ThreadLists::new(2 * trace.lock_count(), source, control)?;
            Ok((lists, Checkpoints::new(trace, control)?))
        };
        let (order, locks) = workers::both(order, locks);
        let ((base, (unordered, suspects)), (locks, checkpoints)) = (order?, locks?);
        Ok(Self {
            trace,
            control,
            base,
            suspects,
            unordered,
            locks,
            checkpoints,
            accesses: OnceLock::new(),
        })
    }

    /// Built on first use, because many traces never need closure.
    pub fn accesses(&self) -> Result<&Accesses, Cancelled> {
        let built = self.accesses.get_or_init(|| self.index_accesses());
        built.as_ref().map_err(|cancelled| *cancelled)
    }

    fn index_accesses(&self) -> Result<Accesses, Cancelled> {
        let (trace, keys) = (self.trace, self.unordered.count());
        let mut by_thread = vec![Vec::new(); trace.thread_count()];
        let mut writers = vec![0; keys];
        for chunk in chunks(if keys == 0 { 0 } else { trace.len() }) {
            self.control.check()?;
            for event in trace.events_where(chunk, |event| self.unordered.is_accessed_by(event)) {
                if let Some(slot) = self.unordered.slot(event.variable()) {
                    let access = Access {
                        event: event.id,
                        writer_bound: writers[slot],
                    };
                    by_thread[event.thread.index()].push(access);
                    if event.op.writes() {
                        writers[slot] = event.id.0 + 1;
                    }
                }
            }
        }
        let keyed = |wanted: fn(_) -> bool| {
            by_thread
                .iter()
                .flatten()
                .filter_map(move |access: &Access| {
                    let event = trace.get(access.event);
                    let slot = self.unordered.slot(event.variable());
                    Some((slot.filter(|_| wanted(event.op))?, event.thread, *access))
                })
        };
        let reads = ThreadLists::new(keys, keyed(crate::trace::Op::reads), self.control)?;
        let writes = keyed(crate::trace::Op::writes);
        let writes = writes.map(|(slot, thread, access)| (slot, thread, access.event));
        let writes = ThreadLists::new(keys, writes, self.control)?;
        Ok(Accesses {
            by_thread,
            reads,
            writes,
        })
    }

    /// The section under a [`lock_key`] that the thread is in just before an event, if there is
    /// one.
    pub fn held_section(&self, key: usize, thread: ThreadId, event: EventId) -> Option<Section> {
        let own = self.locks.of_thread(key, thread);
        let last = own[..own.partition_point(|entry| entry.acquire < event)].last()?;
        let section = self.trace.sections().get(last.section);
        section
            .release
            .is_none_or(|release| release >= event)
            .then_some(section)
    }
}
