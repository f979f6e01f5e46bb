//! Finds where the fields of a line end.

use memchr::memchr;
use wide::u8x16;

/// A line with fewer bytes than this, not counting its line feed, is short.
const SHORT: usize = 32;

/// Positions in `thread|op(target)|location`. If the line lacks one of them, it is `end` or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiters {
    /// The first opening parenthesis.
    pub open: usize,
    /// The first bar after it.
    pub bar: usize,
    /// The line feed.
    pub end: usize,
}

impl Delimiters {
    /// Of the first line of `text`.
    pub fn of_line(text: &[u8]) -> Self {
        let end = memchr(b'\n', text).unwrap_or(text.len());
        let open = memchr(b'(', &text[..end]).unwrap_or(end);
        let bar = memchr(b'|', &text[open..end]).map_or(end, |bar| open + bar);
        Self { open, bar, end }
    }

    /// As [`Self::of_line`], or `None` if the line is not short. Most are, and for them a call to
    /// `memchr` would cost more than the search itself.
    #[inline(always)]
    pub fn of_short_line(text: &[u8]) -> Option<Self> {
        let start = text.first_chunk()?;
        let first = |bits: u32| bits.trailing_zeros() as usize;
        let (open, end) = (first(matches(start, b'(')), first(matches(start, b'\n')));
        let bar = first(matches(start, b'|') & u32::MAX.unbounded_shl(open as u32));
        (end < SHORT).then_some(Self { open, bar, end })
    }
}

/// A bit for each position that holds the byte.
#[inline(always)]
fn matches(text: &[u8; SHORT], byte: u8) -> u32 {
    let (halves, _) = text.as_chunks();
    let bits = |half: [u8; 16]| u8x16::new(half).cmp_eq(u8x16::splat(byte)).move_mask() as u32;
    bits(halves[0]) | bits(halves[1]) << 16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_searches_agree() {
        let (mut rng, mut short) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..10_000 {
            let mut byte = || *b"(|\n\xff".get(rng.usize(..24)).unwrap_or(&b'x');
            let text = [0; 2 * SHORT].map(|_| byte());
            let expected = Delimiters::of_line(&text);
            let found = Delimiters::of_short_line(&text).map(|found| Delimiters {
                open: found.open.min(found.end),
                bar: found.bar.min(found.end),
                ..found
            });
            assert_eq!(found, (expected.end < SHORT).then_some(expected));
            short += usize::from(found.is_some());
        }
        assert!((1000..9000).contains(&short), "{short}");
    }
}
