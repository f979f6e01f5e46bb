//! What a thread stands at.

use crate::board::Word;
use crate::call::peek;
use crate::wire::{DESCRIPTOR_BYTES, Kind};

/// What a thread is about to do. Where only a library's result tells the bytes, the thread has
/// just done it, and has let no other thread know.
#[derive(Clone, Copy)]
pub struct Access {
    pub address: usize,
    pub size: usize,
    pub writes: bool,
    pub is_atomic: bool,
    /// A compare-and-swap writes only while the memory still has the value `seen`.
    is_conditional: bool,
    seen: u128,
}

impl Access {
    #[inline]
    pub fn new(address: usize, size: usize, writes: bool) -> Self {
        Self {
            address,
            size,
            writes,
            is_atomic: false,
            is_conditional: false,
            seen: 0,
        }
    }

    /// An atomic operation that replaces the value with what `change` gives, if anything.
    pub fn atomic(address: usize, size: usize, change: &dyn Fn(u128) -> Option<u128>) -> Self {
        let access = Self::new(address, size, false);
        let seen = access.value();
        Self {
            writes: change(seen).is_some(),
            is_atomic: true,
            is_conditional: change(seen ^ 1).is_none(),
            seen,
            ..access
        }
    }

    /// The access that an event of a library call stands for in the trace.
    #[inline(always)]
    pub fn of_event(kind: Kind, address: usize, argument: usize) -> Option<Self> {
        let descriptor = DESCRIPTOR_BYTES as usize + argument as u32 as usize;
        match kind {
            Kind::Read => Some(Self::new(address, argument, false)),
            Kind::Write | Kind::Free => Some(Self::new(address, argument, true)),
            Kind::Use => Some(Self::new(descriptor, 1, false)),
            Kind::Open | Kind::Close => Some(Self::new(descriptor, 1, true)),
            _ => None,
        }
    }

    #[inline]
    pub fn end(&self) -> usize {
        self.address.saturating_add(self.size)
    }

    fn value(&self) -> u128 {
        // SAFETY: a thread is about to operate on these bytes.
        let byte = |at: usize| u128::from(unsafe { peek::<u8>(self.address + at) });
        (0..self.size)
            .rev()
            .fold(0, |high, at| high << 8 | byte(at))
    }

    fn would_write(&self) -> bool {
        self.writes && (!self.is_conditional || self.value() == self.seen)
    }

    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.address < other.end()
            && other.address < self.end()
            && !(self.is_atomic && other.is_atomic)
            && (self.would_write() || other.would_write())
    }
}

/// The first accesses of one call. Zeroes are none.
#[derive(Clone, Copy)]
pub struct Accesses {
    count: usize,
    all: [Access; 8],
}

impl Accesses {
    pub fn of(accesses: &[Access]) -> Self {
        let all = [Access::new(0, 0, false); 8];
        let mut kept = Self { count: 0, all };
        accesses.iter().for_each(|it| kept.push(*it));
        kept
    }

    pub fn push(&mut self, access: Access) {
        if let Some(place) = self.all.get_mut(self.count) {
            *place = access;
            self.count += 1;
        }
    }

    pub fn all(&self) -> &[Access] {
        &self.all[..self.count]
    }

    pub fn conflict_with(&self, other: &Self) -> bool {
        let conflicts = |mine: &Access| other.all().iter().any(|it| it.conflicts_with(mine));
        self.all().iter().any(conflicts)
    }
}

const WORDS: usize = 64;

/// A rough set of bytes, which any thread can test without a lock. It has a bit for each eight
/// bytes, and the bits repeat.
pub struct Watched([Word; WORDS]);

impl Watched {
    #[inline]
    fn bits(access: &Access) -> impl Iterator<Item = (usize, usize)> {
        let granules = (access.address / 8..access.end().div_ceil(8)).take(64 * WORDS);
        granules.map(|it| (it / 64 % WORDS, 1 << (it % 64)))
    }

    #[inline]
    pub fn may_overlap(&self, access: &Access) -> bool {
        Self::bits(access).any(|(word, bit)| self.0[word].get() & bit != 0)
    }

    pub fn set<'a>(&self, accesses: impl Iterator<Item = &'a Access>) {
        let mut words = [0; WORDS];
        accesses
            .flat_map(Self::bits)
            .for_each(|(word, bit)| words[word] |= bit);
        (self.0.iter().zip(words)).for_each(|(word, bits)| word.set(bits));
    }
}
