//! A cache from the text of a field to its id, so that a repeated field is not validated and stored
//! again.

use std::ops::Range;

use crate::trace::model::Interner;

/// A field of up to this many bytes fits into one 16-byte key together with its length.
const SHORT: usize = 15;

/// By length: the bits of a loaded word that belong to the field.
const MASKS: [u128; SHORT + 1] = {
    let (mut masks, mut length) = ([0; SHORT + 1], 0);
    while length <= SHORT {
        masks[length] = (1 << (8 * length)) - 1;
        length += 1;
    }
    masks
};

const SLOT_BITS: u32 = 12;

#[derive(Debug)]
pub(super) struct Spellings {
    /// A direct-mapped cache: a new key evicts the one in its slot. An evicted name is merely added
    /// to the batch a second time.
    short: Box<[Slot; 1 << SLOT_BITS]>,
    /// A slot counts only if it has this generation, so clearing the cache is one increment.
    generation: u32,
    long: Interner,
    long_meanings: Vec<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    key: [u64; 2],
    generation: u32,
    meaning: u32,
}

impl Default for Spellings {
    fn default() -> Self {
        let slots = vec![Slot::default(); 1 << SLOT_BITS];
        Self {
            short: slots.try_into().expect("the lengths agree"),
            generation: 1,
            long: Interner::default(),
            long_meanings: Vec::new(),
        }
    }
}

impl Spellings {
    pub fn clear(&mut self) {
        self.generation += 1;
        self.long.clear();
        self.long_meanings.clear();
    }

    /// The meaning of `block[field]`, from `learn` if it is new. `block` must be padded.
    #[inline(always)]
    pub fn meaning(
        &mut self,
        block: &[u8],
        field: Range<usize>,
        learn: impl FnOnce(&[u8]) -> Option<u32>,
    ) -> Option<u32> {
        let length = field.end - field.start;
        let Some(mask) = MASKS.get(length) else {
            return self.long_meaning(&block[field], learn);
        };
        let loaded = u128::from_le_bytes(*block[field.start..].first_chunk()?) & mask;
        let key = [loaded as u64, (loaded >> 64) as u64 | (length as u64) << 56];
        let hash = (key[0] ^ key[1].rotate_left(21)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot = &mut self.short[(hash >> (64 - SLOT_BITS)) as usize];
        let generation = self.generation;
        if (slot.key[0] ^ key[0]) | (slot.key[1] ^ key[1]) | u64::from(slot.generation ^ generation)
            != 0
        {
            *slot = Slot {
                key,
                generation,
                meaning: learn(&block[field])?,
            };
        }
        Some(slot.meaning)
    }

    #[inline(never)]
    fn long_meaning(
        &mut self,
        text: &[u8],
        learn: impl FnOnce(&[u8]) -> Option<u32>,
    ) -> Option<u32> {
        if let Some(id) = self.long.find(text) {
            return Some(self.long_meanings[id as usize]);
        }
        let meaning = learn(text)?;
        self.long.intern(text);
        self.long_meanings.push(meaning);
        Some(meaning)
    }
}
