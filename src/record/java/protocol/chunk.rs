//! Stores a run of one thread's events in 32-bit words.
//!
//! A chunk starts with the number of its log, its own number in that log, and how many words follow.
//! An event with the same head as the last one in its slot mostly takes one odd word, which holds
//! the slot and the changes of target and index. Any other is a zero and four words.

use super::event::Event;

pub const HEAD_WORDS: usize = 3;

const SLOT_BITS: u32 = 10;
const SLOTS: usize = 1 << SLOT_BITS;
const INDEX_BITS: u32 = 8;
const TARGET_BITS: u32 = 31 - SLOT_BITS - INDEX_BITS;

/// Little-endian.
pub type Word = [u8; 4];

#[inline]
fn slot_of(head: u64) -> usize {
    (head.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}

/// The changes of target and index.
#[inline]
fn changes(word: u32) -> (u32, u32) {
    let target = word as i32 >> (32 - TARGET_BITS);
    let index = (word << TARGET_BITS) as i32 >> (32 - INDEX_BITS);
    (target as u32, index as u32)
}

/// Replaces the content of `out`.
pub fn pack(log: u32, number: u32, events: &[Event], out: &mut Vec<Word>) {
    out.clear();
    out.extend([log, number, 0].map(u32::to_le_bytes));
    let mut slots = [Event::default(); SLOTS];
    for &event in events {
        let slot = slot_of(event.head);
        let last = std::mem::replace(&mut slots[slot], event);
        let target = event.target.wrapping_sub(last.target);
        let index = event.index.wrapping_sub(last.index);
        let both = target << INDEX_BITS | (index % (1 << INDEX_BITS));
        let word = (both << SLOT_BITS | slot as u32) << 1 | 1;
        if last.head == event.head && changes(word) == (target, index) {
            out.push(word.to_le_bytes());
        } else {
            let (low, high) = (event.head as u32, (event.head >> 32) as u32);
            out.extend([0, low, high, event.target, event.index].map(u32::to_le_bytes));
        }
    }
    out[2] = ((out.len() - HEAD_WORDS) as u32).to_le_bytes();
}

/// Takes the words after a chunk's head.
#[inline]
pub fn unpack(mut words: &[Word], mut each: impl FnMut(Event)) {
    let mut slots = [Event::default(); SLOTS];
    while let Some(word) = words.split_off_first().copied().map(u32::from_le_bytes) {
        let event = if word & 1 == 1 {
            let (last, (target, index)) = (&mut slots[(word >> 1) as usize % SLOTS], changes(word));
            last.target = last.target.wrapping_add(target);
            last.index = last.index.wrapping_add(index);
            *last
        } else {
            let Some((&long, rest)) = words.split_first_chunk() else {
                return;
            };
            words = rest;
            let event = from_words(long);
            slots[slot_of(event.head)] = event;
            event
        };
        each(event);
    }
}

/// An event as it lies in a buffer.
#[inline]
pub fn from_words(words: [Word; 4]) -> Event {
    let [low, high, target, index] = words.map(u32::from_le_bytes);
    let head = u64::from(high) << 32 | u64::from(low);
    Event {
        head,
        target,
        index,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_back_as_they_were() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut last, mut events) = (Event::default(), Vec::new());
        for _ in 0..20_000 {
            let reach = 1 << random.u32(..15);
            last.head = random.u64(1..4) << random.u32(..40);
            last.target = last.target.wrapping_add_signed(random.i32(-reach..=reach));
            last.index = last
                .index
                .wrapping_add_signed(random.i32(-reach..=reach) / 32);
            events.push(last);
        }
        let (mut words, mut read) = (Vec::new(), Vec::new());
        pack(7, 0, &events, &mut words);
        unpack(&words[HEAD_WORDS..], |event| read.push(event));
        assert_eq!(read, events);
        assert!(words.len() < 5 * events.len());
    }
}
