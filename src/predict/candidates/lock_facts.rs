//! Facts about the locks around an access. Comparing those of two accesses rules out most races
//! without a decision.

use smallvec::SmallVec;

use crate::predict::index::{Index, lock_key};
use crate::trace::{Event, EventId, LockId, Section};

/// Facts are gathered for this many held locks, and this many recently released ones. The limits
/// lose no precision: a pair that the facts do not rule out gets a full decision.
const HELD: usize = 5;
const RELEASED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockFact {
    Held {
        lock: LockId,
        shared: bool,
    },
    /// The thread holds `outer`, and has taken and released `inner` since it acquired that.
    Nested {
        outer: LockId,
        inner: LockId,
    },
}

pub type LockFacts = SmallVec<[LockFact; 8]>;

/// The lock facts of one access.
pub struct LockContext {
    event: Event,
    pub facts: LockFacts,
    /// Whether the thread may hold locks that `facts` does not list.
    holds_more: bool,
}

impl LockContext {
    /// Gathers the facts of an access. The locks in `deep_guards` are listed whenever they are
    /// held, even beyond the limit of [`HELD`].
    #[inline]
    pub fn new(index: &Index, event: Event, deep_guards: &[LockId]) -> Self {
        let sections = index.trace.sections();
        let (mut held, mut facts) = (SmallVec::<[_; HELD + 1]>::new(), LockFacts::new());
        sections
            .held_sample(event, HELD)
            .for_each(|section| held.push(section));
        if !held.is_empty() {
            facts.extend(held.iter().map(|s| LockFact::Held {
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
                    let fact = LockFact::Nested {
                        outer: outer.lock,
                        inner: inner.lock,
                    };
                    if !facts.contains(&fact) {
                        facts.push(fact);
                    }
                }
            }
        }
        let holds_more = held.len() >= HELD;
        for &lock in deep_guards.iter().filter(|_| holds_more) {
            for shared in [false, true] {
                let is_held = index
                    .held_section(lock_key(lock, shared), event.thread, event.id)
                    .is_some();
                let fact = LockFact::Held { lock, shared };
                if is_held && !facts.contains(&fact) {
                    facts.push(fact);
                }
            }
        }
        Self {
            event,
            facts,
            holds_more,
        }
    }

    /// A lock that keeps this access from racing with another.
    pub fn common_lock(&self, index: &Index, other: EventId) -> Option<LockId> {
        let mut held = index
            .trace
            .sections()
            .held(index.trace.thread(other), other);
        let fact = |section: &Section| LockFact::Held {
            lock: section.lock,
            shared: section.shared,
        };
        held.find(|section| self.is_excluded_by(index, fact(section)))
            .map(|section| section.lock)
    }

    /// Whether this access cannot race with any access of another thread that has this fact.
    #[inline]
    pub fn is_excluded_by(&self, index: &Index, fact: LockFact) -> bool {
        let holds = |lock, shared| {
            self.facts.contains(&LockFact::Held { lock, shared })
                || self.holds_more
                    && index
                        .held_section(lock_key(lock, shared), self.event.thread, self.event.id)
                        .is_some()
        };
        match fact {
            LockFact::Held { lock, shared } => holds(lock, false) || !shared && holds(lock, true),
            // Each thread holds a lock that the other took and released inside its own section.
            // Each inner section would have to end before the other thread's outer one starts,
            // which is a cycle.
            LockFact::Nested { outer, inner } => self.facts.contains(&LockFact::Nested {
                outer: inner,
                inner: outer,
            }),
        }
    }
}
