//! Who has accessed each byte, and from where. Bytes with the same past share one list.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::locks::LockSet;
use crate::trace::formats::recorded::codec::Span;
use crate::trace::formats::recorded::reduce::ByteMap;
use crate::vector_clock::Time;

/// Stands for several threads in a [`Mark`].
pub const SEVERAL: u32 = u32::MAX;
/// The past of bytes that nothing has touched.
pub const UNTOUCHED: u32 = 0;

const STEPS: usize = 1 << 16;
/// Unused lists are freed once all lists take this much. The tests' small programs get there too.
const MANY_BYTES: usize = if cfg!(test) { 1 << 10 } else { 16 << 20 };
/// What a list takes besides its marks.
const LIST_BYTES: usize = 64;

/// The accesses of one kind that a thread has made from one spot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark {
    pub spot: u32,
    pub writes: bool,
    pub atomic: bool,
    /// Whether only this thread had touched the byte, as when it fills a new block.
    pub is_filling: bool,
    pub thread: u32,
    /// Of the latest of them, in the fixed order. For [`SEVERAL`], a number that is new whenever a
    /// thread comes to the spot at a new time, so that no old judgement of the past is reused.
    pub time: Time,
    /// The locks that all of them held.
    pub locks: LockSet,
}

impl Mark {
    /// A list is sorted by this, and then by thread.
    #[inline]
    pub fn group(&self) -> (u32, bool, bool) {
        (self.spot, self.writes, self.atomic)
    }
}

/// Accesses with the same key do the same to a past.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key {
    /// Never 0. It stands for a thread, its time and its clock.
    pub stretch: u64,
    /// The spot and the kind of access.
    pub action: u64,
    pub locks: LockSet,
}

#[derive(Clone, Copy, Default)]
struct Step {
    key: Key,
    from: u32,
    to: u32,
}

pub struct Pasts {
    /// The number of each byte's list.
    pub map: ByteMap,
    lists: Vec<Rc<[Mark]>>,
    numbers: FxHashMap<Rc<[Mark]>, u32>,
    /// Some recent ones, by a hash. Nearly every access finds its own here.
    steps: Vec<Step>,
    bytes: usize,
    /// What the lists may take before the next collection.
    allowance: usize,
}

impl Default for Pasts {
    fn default() -> Self {
        Self {
            map: ByteMap::default(),
            lists: vec![Rc::default()],
            numbers: FxHashMap::default(),
            steps: vec![Step::default(); if cfg!(test) { 64 } else { STEPS }],
            bytes: 0,
            allowance: MANY_BYTES,
        }
    }
}

impl Pasts {
    pub fn bytes_used(&self) -> u64 {
        self.map.bytes_used() + self.bytes as u64
    }

    pub fn marks(&self, past: u32) -> Rc<[Mark]> {
        Rc::clone(&self.lists[past as usize])
    }

    pub fn clear(&mut self, span: Span) {
        self.map.fill(span, UNTOUCHED);
    }

    #[inline(always)]
    fn index(&self, from: u32, key: Key) -> usize {
        let mixed = key.stretch << 48 ^ key.action << 28 ^ u64::from(key.locks.0) << 20;
        let hash = (mixed ^ u64::from(from)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((hash >> 48) as usize) & (self.steps.len() - 1)
    }

    /// What such an access made of this past before.
    #[inline(always)]
    pub fn known(&self, from: u32, key: Key) -> Option<u32> {
        let step = &self.steps[self.index(from, key)];
        (step.key == key && step.from == from).then_some(step.to)
    }

    /// Remembers what an access makes of a past, and gives the number of that.
    pub fn learn(&mut self, from: u32, key: Key, marks: &[Mark]) -> u32 {
        let to = match *self.lists[from as usize] == *marks {
            true => from,
            false => (self.numbers.get(marks).copied()).unwrap_or_else(|| self.add(marks.into())),
        };
        let index = self.index(from, key);
        self.steps[index] = Step { key, from, to };
        to
    }

    fn add(&mut self, marks: Rc<[Mark]>) -> u32 {
        let number = self.lists.len() as u32;
        self.bytes += LIST_BYTES + size_of_val(&*marks);
        self.lists.push(Rc::clone(&marks));
        self.numbers.insert(marks, number);
        number
    }

    /// Frees the lists that no byte has any more, if there may be many. That renumbers the others.
    pub fn collect_garbage(&mut self) {
        if self.bytes <= self.allowance {
            return;
        }
        let old = std::mem::replace(&mut self.lists, vec![Rc::default()]);
        let renumbering = RefCell::new((vec![UNTOUCHED; old.len()], vec![]));
        let cells = self.map.replace_all(|past| {
            let (numbers, used) = &mut *renumbering.borrow_mut();
            if past != UNTOUCHED && numbers[past as usize] == UNTOUCHED {
                used.push(past);
                numbers[past as usize] = used.len() as u32;
            }
            numbers[past as usize]
        });
        self.numbers.clear();
        self.steps.fill(Step::default());
        self.bytes = 0;
        for past in renumbering.into_inner().1 {
            self.add(Rc::clone(&old[past as usize]));
        }
        // The next collection must be far enough away to pay for going through all cells.
        self.allowance = MANY_BYTES + 2 * self.bytes + if cfg!(test) { 0 } else { cells };
    }
}
