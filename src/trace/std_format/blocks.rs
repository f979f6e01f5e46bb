//! Cuts a stream into blocks of whole lines.

use std::io::{self, Read};

use crate::trace::limits;

/// Small enough that a block and its names stay in a core's cache.
const SIZE: usize = 256 << 10;

/// Spare bytes after the text, so that a word can be loaded from any position in it.
pub(super) const PADDING: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Block {
    /// The position of this block among all, from 0.
    pub number: u64,
    /// How many bytes of the stream had been read when it was cut.
    pub end: u64,
    /// Lines that each end in a line feed, then [`PADDING`] zeros.
    pub bytes: Vec<u8>,
}

pub(super) struct Blocks<R> {
    input: R,
    /// The start of a line whose end has not been read.
    carried: Vec<u8>,
    number: u64,
    read: u64,
    finished: bool,
}

impl<R: Read> Blocks<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            carried: Vec::new(),
            number: 0,
            read: 0,
            finished: false,
        }
    }

    /// Fills `block`, or returns `None` at the end.
    pub fn next(&mut self, block: &mut Block) -> Option<io::Result<()>> {
        if self.finished {
            return None;
        }
        block.number = self.number;
        self.number += 1;
        block.bytes.clear();
        block.bytes.append(&mut self.carried);
        let outcome = self.fill(&mut block.bytes);
        self.finished |= outcome.is_err();
        block.bytes.extend([0; PADDING]);
        block.end = self.read;
        Some(outcome)
    }

    fn fill(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        loop {
            let start = bytes.len();
            bytes.reserve(SIZE + PADDING);
            let count = self.input.by_ref().take(SIZE as u64).read_to_end(bytes)?;
            self.read += count as u64;
            if let Some(last) = memchr::memrchr(b'\n', &bytes[start..]) {
                self.carried.extend_from_slice(&bytes[start + last + 1..]);
                bytes.truncate(start + last + 1);
                return Ok(());
            }
            // The parser refuses a line over the limit, so its rest is never needed.
            if count == 0 || bytes.len() > limits::LINE {
                self.finished = true;
                if !bytes.is_empty() {
                    bytes.push(b'\n');
                }
                return Ok(());
            }
        }
    }
}
