//! Facts about the locks around an access that rule out a race at a glance.

use smallvec::SmallVec;

use super::index::{Index, lock_key};
use crate::trace::{Event, EventId, LockId, Section};

/// How many held locks, and how many recently released ones, are looked at. Whatever is missed is
/// still decided exactly, pair by pair.
const HELD: usize = 5;
const RELEASED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Holds {
        lock: LockId,
        shared: bool,
    },
    /// The thread holds `outer`, and has taken and released `inner` since it acquired that.
    Took {
        outer: LockId,
        inner: LockId,
    },
}

pub type Marks = SmallVec<[Mark; 8]>;

/// The marks of one access.
pub struct Marked {
    event: Event,
    pub marks: Marks,
    /// Whether the thread may hold more locks than are marked.
    holds_more: bool,
}

impl Marked {
    /// `key_locks` are marked wherever in a nest they are held.
    #[inline]
    pub fn new(index: &Index, event: Event, key_locks: &[LockId]) -> Self {
        let sections = index.trace.sections();
        let (mut held, mut marks) = (SmallVec::<[_; HELD + 1]>::new(), Marks::new());
        sections
            .held_sample(event, HELD)
            .for_each(|section| held.push(section));
        if !held.is_empty() {
            marks.extend(held.iter().map(|s| Mark::Holds {
                lock: s.lock,
                shared: s.shared,
            }));
            let first = held[held.len() - 1].acquire;
            let recent = sections.before(event.thread, event.id);
            for inner in recent.take_while(|s| s.acquire > first).take(RELEASED) {
                if inner.shared || inner.release.is_none_or(|release| release > event.id) {
                    continue;
                }
                for outer in held
                    .iter()
                    .filter(|s| !s.shared && s.acquire < inner.acquire)
                {
                    let mark = Mark::Took {
                        outer: outer.lock,
                        inner: inner.lock,
                    };
                    if !marks.contains(&mark) {
                        marks.push(mark);
                    }
                }
            }
        }
        let holds_more = held.len() >= HELD;
        for &lock in key_locks.iter().filter(|_| holds_more) {
            for shared in [false, true] {
                let is_held = index
                    .holding(lock_key(lock, shared), event.thread, event.id)
                    .is_some();
                let mark = Mark::Holds { lock, shared };
                if is_held && !marks.contains(&mark) {
                    marks.push(mark);
                }
            }
        }
        Self {
            event,
            marks,
            holds_more,
        }
    }

    /// A lock that keeps this access from racing with another.
    pub fn common_lock(&self, index: &Index, other: EventId) -> Option<LockId> {
        let mut held = index
            .trace
            .sections()
            .held(index.trace.thread(other), other);
        let mark = |section: &Section| Mark::Holds {
            lock: section.lock,
            shared: section.shared,
        };
        held.find(|section| self.is_excluded_by(index, mark(section)))
            .map(|section| section.lock)
    }

    /// Whether no access of another thread with this mark can race with this one.
    #[inline]
    pub fn is_excluded_by(&self, index: &Index, mark: Mark) -> bool {
        let holds = |lock, shared| {
            self.marks.contains(&Mark::Holds { lock, shared })
                || self.holds_more
                    && index
                        .holding(lock_key(lock, shared), self.event.thread, self.event.id)
                        .is_some()
        };
        match mark {
            Mark::Holds { lock, shared } => holds(lock, false) || !shared && holds(lock, true),
            // Each thread's inner section would have to end before the other's outer one starts.
            Mark::Took { outer, inner } => self.marks.contains(&Mark::Took {
                outer: inner,
                inner: outer,
            }),
        }
    }
}
