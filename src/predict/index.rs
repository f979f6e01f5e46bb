//! Everything that is computed once for a trace and shared by all decisions.

use std::ops::Range;
use std::sync::OnceLock;

use super::base::Base;
use super::filter::{self, Selection, Suspects};
use super::lanes::Lanes;
use super::replay::Checkpoints;
use crate::control::{Cancelled, Control};
use crate::trace::{EventId, LockId, Section, SectionId, ThreadId, Trace};
use crate::workers;

pub struct Index<'a> {
    pub trace: &'a Trace,
    pub control: &'a Control,
    pub base: Base,
    pub suspects: Suspects,
    /// The variables with conflicting accesses that the base order leaves unordered. On all others
    /// it already implies whatever closure could derive.
    pub unordered: Selection,
    /// By [`lock_key`].
    pub locks: Lanes<Taken>,
    pub checkpoints: Checkpoints,
    accesses: OnceLock<Result<Accesses, Cancelled>>,
}

/// A critical section, with the key by which its lane is searched.
#[derive(Clone, Copy, Debug, Default)]
pub struct Taken {
    pub acquire: EventId,
    pub section: SectionId,
}

#[inline]
pub fn lock_key(lock: LockId, shared: bool) -> usize {
    2 * lock.index() + usize::from(shared)
}

/// The keys of the sections that exclude one in this mode, if another thread has them.
#[inline]
pub fn rival_keys(lock: LockId, shared: bool) -> Range<usize> {
    let exclusive = lock_key(lock, false);
    exclusive..exclusive + if shared { 1 } else { 2 }
}

/// An access, with the write before it in the trace.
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

/// The accesses of the unordered variables. Lanes are keyed by slot in [`Index::unordered`].
pub struct Accesses {
    pub by_thread: Vec<Vec<Access>>,
    pub reads: Lanes<Access>,
    pub writes: Lanes<EventId>,
}

impl<'a> Index<'a> {
    pub fn new(trace: &'a Trace, control: &'a Control) -> Result<Self, Cancelled> {
        let order = || {
            let (base, exposed) = Base::new(trace, control)?;
            let filtered = filter::filter(trace, &base, exposed, control)?;
            Ok((base, filtered))
        };
        let locks = || {
            let source = trace.sections().by_thread().map(|section| {
                let taken = Taken {
                    acquire: section.acquire,
                    section: section.id,
                };
                (
                    lock_key(section.lock, section.shared),
                    section.thread,
                    taken,
                )
            });
            let lanes = Lanes::new(2 * trace.lock_count(), source, control)?;
            Ok((lanes, Checkpoints::new(trace, control)?))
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
        for chunk in super::chunks(if keys == 0 { 0 } else { trace.len() }) {
            self.control.check()?;
            for event in trace.events_in(chunk).filter(|event| event.op.is_access()) {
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
        let reads = Lanes::new(keys, keyed(crate::trace::Op::reads), self.control)?;
        let writes = keyed(crate::trace::Op::writes);
        let writes = writes.map(|(slot, thread, access)| (slot, thread, access.event));
        let writes = Lanes::new(keys, writes, self.control)?;
        Ok(Accesses {
            by_thread,
            reads,
            writes,
        })
    }

    /// The section under a lock's key that the thread is in, just before an event.
    pub fn holding(&self, key: usize, thread: ThreadId, event: EventId) -> Option<Section> {
        let lane = self.locks.of_thread(key, thread);
        let last = lane[..lane.partition_point(|taken| taken.acquire < event)].last()?;
        let section = self.trace.sections().get(last.section);
        section
            .release
            .is_none_or(|release| release >= event)
            .then_some(section)
    }
}
