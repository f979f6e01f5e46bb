//! Remembers what each spelling of a field meant, so that it is checked once in a block.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::trace::names::Interner;

/// The bytes of a short field and its length fit one key.
const SHORT: usize = 15;

#[derive(Debug)]
pub(super) struct Spellings<T> {
    short: FxHashMap<(u64, u64), T>,
    long: Interner,
    long_meanings: Vec<T>,
}

impl<T> Default for Spellings<T> {
    fn default() -> Self {
        Self {
            short: FxHashMap::default(),
            long: Interner::default(),
            long_meanings: Vec::new(),
        }
    }
}

impl<T: Copy> Spellings<T> {
    pub fn clear(&mut self) {
        self.short.clear();
        self.long.clear();
        self.long_meanings.clear();
    }

    /// The meaning of `block[field]`, from `learn` if it is new. `block` must be padded.
    #[inline(always)]
    pub fn meaning(
        &mut self,
        block: &[u8],
        field: Range<usize>,
        learn: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Option<T> {
        let length = field.end - field.start;
        if length > SHORT {
            return self.long_meaning(&block[field], learn);
        }
        let loaded = u128::from_le_bytes(*block[field.start..].first_chunk()?);
        let key = loaded & ((1 << (8 * length)) - 1) | (length as u128) << 120;
        let key = (key as u64, (key >> 64) as u64);
        if let Some(&known) = self.short.get(&key) {
            return Some(known);
        }
        let meaning = learn(&block[field])?;
        self.short.insert(key, meaning);
        Some(meaning)
    }

    fn long_meaning(&mut self, text: &[u8], learn: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
        if let Some(id) = self.long.find(text) {
            return Some(self.long_meanings[id as usize]);
        }
        let meaning = learn(text)?;
        self.long.intern(text);
        self.long_meanings.push(meaning);
        Some(meaning)
    }
}
