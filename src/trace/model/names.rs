//! Interned names, kept as the bytes that the trace spelled.

use std::hash::Hasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHasher;

/// Names by id, in one allocation.
#[derive(Debug, Default)]
pub struct Names {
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

    /// All names, end to end.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> + Clone {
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
pub struct Interner {
    pub names: Names,
    table: Table,
    /// Traces tend to number their variables, and a hash table of millions of names outgrows the
    /// CPU's caches. So a name that ends in three digits is split into a stem and that number. Only
    /// the stem is hashed, and the number is an index into the stem's page.
    stems: Names,
    stem_table: Table,
    /// [`PAGE`] slots for each stem. A slot holds a name's id plus one. It is 0 if the name is new,
    /// or was put into `table` before its stem had a page.
    pages: Vec<u32>,
}

const PAGE: usize = 1000;
/// With fewer names, pages are not worth their memory.
const FEW_NAMES: usize = 1 << 14;

impl Interner {
    #[inline]
    pub fn intern(&mut self, name: &[u8]) -> u32 {
        let Some(slot) = self.slot(name).or_else(|| self.add_page(name)) else {
            return self.table.intern(&mut self.names, name);
        };
        if self.pages[slot] == 0 {
            let known = self.table.find(&self.names, name);
            self.pages[slot] = known.unwrap_or_else(|| self.names.push(name)) + 1;
        }
        self.pages[slot] - 1
    }

    pub fn find(&self, name: &[u8]) -> Option<u32> {
        let paged = self
            .slot(name)
            .and_then(|slot| self.pages[slot].checked_sub(1));
        paged.or_else(|| self.table.find(&self.names, name))
    }

    pub fn clear(&mut self) {
        self.names.clear();
        self.table.0.clear();
        self.stems.clear();
        self.stem_table.0.clear();
        self.pages.clear();
    }

    #[inline]
    fn slot(&self, name: &[u8]) -> Option<usize> {
        let (stem, number) = numbered(name).filter(|_| !self.pages.is_empty())?;
        Some(self.stem_table.find(&self.stems, stem)? as usize * PAGE + number)
    }

    /// Gives the name's stem a page, and returns the name's slot. It declines once there are two
    /// slots for each name, so that sparse numbers cannot waste memory.
    fn add_page(&mut self, name: &[u8]) -> Option<usize> {
        let count = self.names.len();
        let (stem, _) =
            numbered(name).filter(|_| count >= FEW_NAMES && self.pages.len() < 2 * count)?;
        self.stem_table.intern(&mut self.stems, stem);
        self.pages.resize(self.pages.len() + PAGE, 0);
        self.slot(name)
    }
}

/// Splits off three last digits.
#[inline]
fn numbered(name: &[u8]) -> Option<(&[u8], usize)> {
    let (stem, digits) = name.split_last_chunk::<3>()?;
    let [a, b, c] = digits.map(|digit| usize::from(digit.wrapping_sub(b'0')));
    (a.max(b).max(c) < 10).then_some((stem, 100 * a + 10 * b + c))
}

/// The hash and the id of each name. With the hash stored, the table can grow without reading every
/// name again.
#[derive(Debug, Default)]
struct Table(HashTable<(u32, u32)>);

impl Table {
    #[inline]
    fn intern(&mut self, names: &mut Names, name: &[u8]) -> u32 {
        let hash = hash(name);
        let same = |&(other, id): &(u32, u32)| other == hash && names.get(id) == name;
        match self.0.entry(widen(hash), same, |entry| widen(entry.0)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => entry.insert((hash, names.push(name))).get().1,
        }
    }

    #[inline]
    fn find(&self, names: &Names, name: &[u8]) -> Option<u32> {
        let hash = hash(name);
        let same = |&(other, id): &(u32, u32)| other == hash && names.get(id) == name;
        self.0.find(widen(hash), same).map(|entry| entry.1)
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

/// Spreads a hash over 64 bits, because hashbrown takes the slot from the low bits and a tag from
/// the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash.wrapping_mul(0x9e37_79b1)) << 32 | u64::from(hash)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn dense_and_sparse_names_keep_their_ids() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut interner, mut expected) = (Interner::default(), HashMap::new());
        for _ in 0..200_000 {
            let name = match rng.u8(..8) {
                0 => format!("V{}", rng.u32(..)),
                1 => format!("{:04x}", rng.u16(..)),
                2 => format!("V{:06}", rng.u32(..5000)),
                _ => format!("V{}", rng.u32(..60_000)),
            };
            assert_eq!(interner.find(name.as_bytes()), expected.get(&name).copied());
            let (id, next) = (interner.intern(name.as_bytes()), expected.len() as u32);
            assert_eq!(interner.names.get(id), name.as_bytes());
            assert_eq!(id, *expected.entry(name).or_insert(next));
        }
        assert!(!interner.pages.is_empty());
    }
}
