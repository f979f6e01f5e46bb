//! An index over a long sorted list of event ids. A look-up costs about two cache misses, where a
//! binary search would cost a dozen.

use std::ops::Range;

/// The range of keys is cut into buckets of equal width, which hold about this many items on
/// average.
const BUCKET: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Directory {
    first: u32,
    shift: u32,
    /// By bucket: how many items come before it. Empty for a short list.
    starts: Box<[u32]>,
}

impl Directory {
    pub fn new<T>(items: &[T], key: impl Fn(&T) -> u32) -> Self {
        let ([first, .., last], true) = (items, items.len() > 4 * BUCKET) else {
            return Self::default();
        };
        let (first, span) = (key(first), key(last) - key(first));
        let shift = (span / (items.len() / BUCKET) as u32).max(1).ilog2();
        let mut starts = vec![0; (span >> shift) as usize + 2];
        for item in items {
            starts[((key(item) - first) >> shift) as usize + 1] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        Self {
            first,
            shift,
            starts: starts.into(),
        }
    }

    /// How many of the items, the same as given to [`Self::new`], have a key below `bound`.
    #[inline]
    pub fn count_below<T>(&self, items: &[T], bound: u32, key: impl Fn(&T) -> u32) -> usize {
        let near = self.near(bound, items.len());
        near.start + items[near].partition_point(|item| key(item) < bound)
    }

    #[inline]
    fn near(&self, bound: u32, len: usize) -> Range<usize> {
        let bucket = (bound.saturating_sub(self.first) >> self.shift) as usize;
        match self.starts.get(bucket..bucket + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ if self.starts.is_empty() => 0..len,
            _ => len..len,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_binary_search() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (len, span) = (rng.usize(..200), rng.u32(1..2000));
            let mut items: Vec<_> = (0..len).map(|_| 50 + rng.u32(..span)).collect();
            items.sort_unstable();
            let directory = Directory::new(&items, |&key| key);
            for bound in 0..span + 100 {
                let expected = items.partition_point(|&key| key < bound);
                assert_eq!(directory.count_below(&items, bound, |&key| key), expected);
            }
        }
    }
}
