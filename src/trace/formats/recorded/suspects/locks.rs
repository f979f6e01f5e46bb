//! The locks that each thread holds.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::trace::formats::recorded::codec::{Event, Tag};

/// A lock, and whether it is held in shared mode.
type Hold = (u32, bool);
type Holds = SmallVec<[Hold; 2]>;

/// What an event does to its thread's locks.
pub enum Change {
    Acquire(Hold),
    Release(Hold),
}

impl Change {
    #[inline]
    pub fn of(event: Event) -> Option<Self> {
        Some(match event.tag {
            Tag::Acquire | Tag::TryAcquire => Self::Acquire((event.target, false)),
            Tag::SharedAcquire | Tag::TrySharedAcquire => Self::Acquire((event.target, true)),
            Tag::Release => Self::Release((event.target, false)),
            Tag::SharedRelease => Self::Release((event.target, true)),
            _ => return None,
        })
    }
}

/// A set of held locks, by its number.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LockSet(pub u32);

impl LockSet {
    pub const EMPTY: Self = Self(0);
}

pub struct Locks {
    /// By thread: its locks, and their set once an access has needed it.
    held: Vec<(Holds, Option<LockSet>)>,
    sets: Vec<Holds>,
    numbers: FxHashMap<Holds, LockSet>,
}

impl Default for Locks {
    fn default() -> Self {
        Self {
            held: Vec::new(),
            sets: vec![Holds::new()],
            numbers: FxHashMap::from_iter([(Holds::new(), LockSet::EMPTY)]),
        }
    }
}

impl Locks {
    pub fn add_thread(&mut self) {
        self.held.push(Default::default());
    }

    pub fn bytes_used(&self) -> usize {
        4 * size_of_val(&*self.sets)
    }

    #[inline]
    pub fn change(&mut self, thread: u32, change: Change) {
        let (holds, set) = &mut self.held[thread as usize];
        match change {
            Change::Acquire(hold) => holds.push(hold),
            Change::Release(hold) => {
                if let Some(index) = holds.iter().rposition(|&it| it == hold) {
                    holds.remove(index);
                }
            }
        }
        *set = holds.is_empty().then_some(LockSet::EMPTY);
    }

    #[inline(always)]
    pub fn of(&mut self, thread: u32) -> LockSet {
        let known = self.held[thread as usize].1;
        known.unwrap_or_else(|| {
            let set = self.number(self.held[thread as usize].0.clone());
            *self.held[thread as usize].1.insert(set)
        })
    }

    #[inline(never)]
    fn number(&mut self, mut holds: Holds) -> LockSet {
        holds.sort_unstable();
        holds.dedup();
        *self.numbers.entry(holds).or_insert_with_key(|holds| {
            self.sets.push(holds.clone());
            LockSet(self.sets.len() as u32 - 1)
        })
    }

    /// Whether two threads cannot have these at the same time.
    #[inline]
    pub fn exclude(&self, a: LockSet, b: LockSet) -> bool {
        let [a, b] = [a, b].map(|it| &self.sets[it.0 as usize]);
        (a.iter()).any(|a| b.iter().any(|b| a.0 == b.0 && !(a.1 && b.1)))
    }

    #[inline]
    pub fn common(&mut self, a: LockSet, b: LockSet) -> LockSet {
        if a == b {
            return a;
        }
        let [a, b] = [a, b].map(|it| &self.sets[it.0 as usize]);
        self.number(a.iter().copied().filter(|it| b.contains(it)).collect())
    }
}
