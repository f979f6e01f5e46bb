//! The memory that threads were seen to share.

use super::log::Log;

const PAGE_BITS: u32 = 15;
type Page = [u64; 1 << (PAGE_BITS - 6)];

/// A set of granules. Any other granule was never written, or touched by one thread only.
pub struct Granules {
    mask: u64,
    pages: Vec<Option<Box<Page>>>,
}

impl Granules {
    pub fn new(mask: u64) -> Self {
        let mask = mask & u64::from(u32::MAX);
        let pages = vec![None; (mask >> PAGE_BITS) as usize + 1];
        Self { mask, pages }
    }

    pub fn add(&mut self, log: &Log) {
        for &word in log.parts().into_iter().flatten() {
            let granule = u64::from(u32::from_le_bytes(word)) & self.mask;
            let page = &mut self.pages[(granule >> PAGE_BITS) as usize];
            let page = page.get_or_insert_with(|| Box::new([0; 1 << (PAGE_BITS - 6)]));
            page[(granule >> 6) as usize % page.len()] |= 1 << (granule & 63);
        }
    }

    /// The bits from this granule to the end of its word, or `None` if its page has none.
    #[inline]
    fn bits(&self, granule: u64) -> Option<u64> {
        let granule = granule & self.mask;
        let page = self.pages[(granule >> PAGE_BITS) as usize].as_ref()?;
        Some(page[(granule >> 6) as usize % page.len()] >> (granule & 63))
    }

    #[inline]
    pub fn overlap(&self, address: u64, size: u64) -> bool {
        let (first, last) = (address >> 3, address.wrapping_add(size - 1) >> 3);
        match first == last {
            true => self.bits(first).is_some_and(|bits| bits & 1 != 0),
            false => self.any(first, last),
        }
    }

    fn any(&self, mut granule: u64, last: u64) -> bool {
        while granule <= last {
            granule = 1 + match self.bits(granule) {
                None => granule | ((1 << PAGE_BITS) - 1),
                Some(0) => granule | 63,
                Some(bits) => return granule + u64::from(bits.trailing_zeros()) <= last,
            };
        }
        false
    }
}
