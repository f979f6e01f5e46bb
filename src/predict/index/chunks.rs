//! Splits a pass over the trace, so that it can be cancelled and can report progress.

use std::ops::Range;

/// The indices below `len`, as consecutive ranges.
pub fn chunks(len: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    const SIZE: usize = 1 << 16;
    (0..len.div_ceil(SIZE)).map(move |chunk| chunk * SIZE..len.min((chunk + 1) * SIZE))
}
