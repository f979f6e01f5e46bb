//! Cuts a stream of text into blocks of whole lines.

use std::io::{self, Read};

use super::{bytes, text};
use crate::trace::model::limits;

/// Small enough that a block and its names stay in a core's cache.
const SIZE: usize = 256 << 10;

/// Spare bytes after the text, so that this many can be loaded from any position in it.
pub const PADDING: usize = 64;

/// How the text of a block ended in the stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Line,
    /// The stream ends in a line with no line feed.
    Open,
    /// The stream is known to be truncated. Its unfinished last line is left out.
    Cut,
}

#[derive(Debug, Default)]
pub struct Block {
    /// The position of this block among all, from 0.
    pub number: u64,
    pub ending: Ending,
    /// The text is its first `len` bytes. It never shrinks, so that it need not be zeroed for each
    /// read.
    buffer: Vec<u8>,
    len: usize,
}

impl Block {
    /// Lines that each end in a line feed.
    pub fn lines(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// The lines, then some bytes with no meaning.
    pub fn padded(&self) -> &[u8] {
        &self.buffer[..self.len + PADDING]
    }

    fn spare(&mut self, size: usize) -> &mut [u8] {
        let needed = self.len + size + 1 + PADDING;
        self.buffer.resize(needed.max(self.buffer.len()), 0);
        &mut self.buffer[self.len..self.len + size]
    }

    fn end_stream(&mut self, is_cut: bool) {
        let whole = line_start(self.lines());
        // A file that was preallocated and not fully written ends in zeros.
        if is_cut || self.lines().ends_with(&[0]) {
            (self.len, self.ending) = (whole, Ending::Cut);
        } else if whole < self.len {
            self.buffer[self.len] = b'\n';
            (self.len, self.ending) = (self.len + 1, Ending::Open);
        }
    }
}

/// Where the last line of `text` starts. After a final line feed, that is the end.
pub fn line_start(text: &[u8]) -> usize {
    memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)
}

pub struct Blocks<R> {
    input: R,
    /// The last record that was read, kept for the next block because its line or its call stack
    /// may continue there.
    carried: Vec<u8>,
    number: u64,
    finished: bool,
}

impl<R: Read> Blocks<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            carried: Vec::new(),
            number: 0,
            finished: false,
        }
    }

    /// Fills `block`, or returns `None` at the end.
    pub fn next(&mut self, block: &mut Block) -> Option<io::Result<()>> {
        if self.finished {
            return None;
        }
        (block.number, block.ending, block.len) = (self.number, Ending::Line, 0);
        self.number += 1;
        (block.spare(self.carried.len())).copy_from_slice(&self.carried);
        block.len = self.carried.len();
        self.carried.clear();
        self.finished = true;
        Some(self.fill(block))
    }

    fn fill(&mut self, block: &mut Block) -> io::Result<()> {
        loop {
            let (count, is_cut) = bytes::fill(&mut self.input, block.spare(SIZE))?;
            block.len += count;
            let whole = line_start(block.lines());
            if block.len - whole > limits::LINE {
                // The reader refuses the line, so its rest is never needed.
                block.buffer[block.len] = b'\n';
                block.len += 1;
                return Ok(());
            }
            if count < SIZE {
                block.end_stream(is_cut);
                return Ok(());
            }
            let cut = match last_record(&block.lines()[..whole]) {
                0 if whole <= limits::LINE => continue,
                // One record's stack is over the limit. Cut it here; the parser drops the remaining
                // frames.
                0 => whole,
                cut => cut,
            };
            self.carried.extend_from_slice(&block.lines()[cut..]);
            (block.len, self.finished) = (cut, false);
            return Ok(());
        }
    }
}

/// The start of the last line that is no frame of a call stack.
fn last_record(mut lines: &[u8]) -> usize {
    while let Some(text) = lines.strip_suffix(b"\n") {
        lines = &text[..line_start(text)];
        if !text::is_frame(&text[lines.len()..]) {
            break;
        }
    }
    lines.len()
}
