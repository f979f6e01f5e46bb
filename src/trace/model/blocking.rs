//! Which events can wait for a lock for ever. Only deadlocks depend on this.

use rustc_hash::FxHashMap;

use super::event::{EventId, LockId, Op, Space};
use super::trace::Trace;
use super::word::Attempt;

/// What an event asks for, if it waits until it gets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    pub lock: LockId,
    pub shared: bool,
}

impl Trace {
    /// `None` for all but an acquire with no time limit, and one that the run ended in.
    #[inline]
    pub fn request(&self, id: EventId) -> Option<Request> {
        let event = self.get(id);
        let (lock, shared) = match self.word(id).attempt() {
            Some(Attempt::Blocked { shared }) => (self.lock_of_label(event.target)?, shared),
            None if event.op.acquires() && !self.is_guessed(id) => {
                (event.lock(), event.op.is_shared())
            }
            _ => return None,
        };
        Some(Request { lock, shared })
    }

    /// Whether the run ended while the event's thread was waiting there for a lock.
    #[inline]
    pub fn is_blocked(&self, event: EventId) -> bool {
        matches!(self.word(event).attempt(), Some(Attempt::Blocked { .. }))
    }

    /// Whether only the repair of a broken lock says that the thread makes this acquire.
    #[inline]
    pub fn is_guessed(&self, event: EventId) -> bool {
        self.is_added(event)
            && (self.lock(event)).is_some_and(|it| self.broken_locks.binary_search(&it).is_ok())
    }

    /// False for a recording of version 1, in which a try-lock looks like any other acquire.
    pub fn tells_tries(&self) -> bool {
        !self.notes.hides_tries
    }

    /// Every acquire, release and blocked request, in recorded order.
    pub fn lock_events(&self) -> impl Iterator<Item = super::Event> {
        self.events_where(0..self.len(), |it| it.op.is_lock() | (it.op == Op::Request))
    }

    /// A blocked request is a marker, so its target is a label that is spelled like its lock.
    #[cold]
    fn lock_of_label(&self, label: u32) -> Option<LockId> {
        let locks = self.label_locks.get_or_init(|| {
            let labels = self.names[Space::Label as usize].iter().zip(0..);
            let mut by_name = FxHashMap::<&[u8], Vec<u32>>::default();
            labels.for_each(|(name, label)| by_name.entry(name).or_default().push(label));
            let mut locks = FxHashMap::default();
            for (name, lock) in self.names[Space::Lock as usize].iter().zip(0..) {
                let labels = by_name.get(name).into_iter().flatten();
                locks.extend(labels.map(|&label| (label, LockId(lock))));
            }
            locks
        });
        locks.get(&label).copied()
    }
}
