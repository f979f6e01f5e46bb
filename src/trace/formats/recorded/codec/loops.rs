//! Finds the loops in a run of short accesses. A loop with constant strides repeats the same words.

use super::record::LONGEST_BODY;

/// How far apart the places are at which a repetition is looked for.
const STEP: usize = 32;
/// A loop must save this many words, and have this many rounds.
const SHORTEST: usize = 24;
const FEWEST_ROUNDS: usize = 3;

/// The words `start..start + length`, `rounds` times over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loop {
    pub start: usize,
    pub length: usize,
    pub rounds: usize,
}

impl Loop {
    pub fn end(self) -> usize {
        self.start + self.length * self.rounds
    }
}

/// The first loop that is found. Missing one costs only space.
pub fn first(words: &[u32]) -> Option<Loop> {
    let (mut at, mut step) = (FEWEST_ROUNDS, STEP);
    while at + SHORTEST < words.len() {
        if let Some(found) = around(words, at) {
            return Some(found);
        }
        // Where there have been no loops for a while, look less often.
        (at, step) = (at + step, (step + STEP).min(32 * STEP));
    }
    None
}

/// The loop with the shortest body that covers a word.
fn around(words: &[u32], at: usize) -> Option<Loop> {
    let lengths = (1..=LONGEST_BODY.min(at)).filter(|&length| words[at - length] == words[at]);
    // One look some rounds ahead rules out most lengths at once.
    let repeats = |&length: &usize| {
        let ahead = at + FEWEST_ROUNDS * length + SHORTEST / 2;
        words
            .get(ahead)
            .is_some_and(|&word| word == words[ahead - length])
    };
    lengths.filter(repeats).find_map(|length| {
        let end = at + common_start(&words[at..], &words[at - length..]);
        let earlier = words[..at - length]
            .iter()
            .rev()
            .zip(words[..at].iter().rev());
        let start = at - length - earlier.take_while(|(a, b)| a == b).count();
        let is_long = end - start >= (FEWEST_ROUNDS * length).max(SHORTEST + length);
        is_long.then(|| Loop {
            start,
            length,
            rounds: (end - start) / length,
        })
    })
}

/// For how many words the two agree.
fn common_start(a: &[u32], b: &[u32]) -> usize {
    let chunks = a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0);
    let whole = 4 * chunks.take_while(|(a, b)| a == b).count();
    let rest = a[whole..].iter().zip(&b[whole..]);
    whole + rest.take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_is_found_from_its_first_round_to_its_last() {
        let words = [vec![7, 8, 9], [1, 2, 2, 3, 2].repeat(100), vec![1, 2, 4]].concat();
        let (start, length, rounds) = (3, 5, 100);
        let expected = Loop {
            start,
            length,
            rounds,
        };
        assert_eq!(first(&words), Some(expected));
        assert_eq!(first(&Vec::from_iter(0..1000)), None);
    }
}
