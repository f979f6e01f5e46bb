//! Interned names, kept as the bytes that the trace spelled.

use std::hash::Hasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHasher;

/// Names by id, in one allocation.
#[derive(Debug, Default)]
pub(super) struct Names {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, id: u32) -> &[u8] {
        let id = id as usize;
        let start = if id == 0 { 0 } else { self.ends[id - 1] };
        &self.bytes[start..self.ends[id]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len() as u32).map(|id| self.get(id))
    }

    #[inline]
    pub fn push(&mut self, name: &[u8]) -> u32 {
        self.bytes.extend_from_slice(name);
        self.ends.push(self.bytes.len());
        self.ends.len() as u32 - 1
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }
}

/// Gives each distinct name an id, in order of first appearance.
#[derive(Debug, Default)]
pub(super) struct Interner {
    pub names: Names,
    /// Hash and id. Keeping the hash spares growth a cache miss for each name.
    table: HashTable<(u32, u32)>,
}

impl Interner {
    #[inline]
    pub fn intern(&mut self, name: &[u8]) -> u32 {
        let hash = hash(name);
        let same = |&(other, id): &(u32, u32)| other == hash && self.names.get(id) == name;
        match self.table.entry(widen(hash), same, |entry| widen(entry.0)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => entry.insert((hash, self.names.push(name))).get().1,
        }
    }

    pub fn find(&self, name: &[u8]) -> Option<u32> {
        let hash = hash(name);
        let same = |&(other, id): &(u32, u32)| other == hash && self.names.get(id) == name;
        self.table.find(widen(hash), same).map(|entry| entry.1)
    }

    pub fn clear(&mut self) {
        self.names.clear();
        self.table.clear();
    }
}

/// Names that differ only in their last byte get neighbouring slots. Traces count their objects
/// and addresses upwards, so most look-ups then hit a cache line that is already loaded.
#[inline]
fn hash(name: &[u8]) -> u32 {
    let Some((&last, stem)) = name.split_last() else {
        return 0;
    };
    let mut hasher = FxHasher::default();
    hasher.write(stem);
    (hasher.finish() as u32).wrapping_add(last.into())
}

/// The table takes the slot from the low bits and a tag from the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash.wrapping_mul(0x9e37_79b1)) << 32 | u64::from(hash)
}
