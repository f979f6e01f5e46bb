//! Turns a block of lines into a batch of records.

use std::ops::Range;

use super::blocks::{Block, PADDING};
use super::fields::{self, Fields};
use super::spellings::Spellings;
use crate::trace::builder::{Batch, Record};
use crate::trace::event::{Action, Space};
use crate::trace::{NO_TARGET, ThreadId, limits, text};

#[derive(Debug, Default)]
pub(super) struct Parser {
    pub batch: Batch,
    /// Of `thread|op`, which has few spellings and so costs one look-up for both.
    heads: Spellings,
    names: [Spellings; Space::COUNT],
}

impl Parser {
    /// On an error, the batch holds the lines before the faulty one.
    pub fn parse(&mut self, block: &Block) -> Result<(), String> {
        self.batch.clear();
        self.heads.clear();
        self.names.iter_mut().for_each(Spellings::clear);
        let bytes = block.bytes.as_slice();
        let lines = &bytes[..bytes.len() - PADDING];
        let mut start = match block.number {
            0 => text::start(lines)?,
            _ => 0,
        };
        for end in memchr::memchr_iter(b'\n', lines) {
            if let Some(record) = self.plain_record(bytes, start..end) {
                self.batch.records.push(record);
            } else if let Some(fields) = fields::split(&bytes[start..end])? {
                self.push(&fields);
            } else {
                self.batch.skipped.push(self.batch.records.len() as u32);
            }
            start = end + 1;
        }
        Ok(())
    }

    /// The fast path, for lines of the usual form. It accepts nothing that [`fields::split`]
    /// would read otherwise, and leaves the rest to it.
    #[inline(always)]
    fn plain_record(&mut self, bytes: &[u8], line: Range<usize>) -> Option<Record> {
        let open = find(bytes, b'(', line.start..line.end)?;
        let bar = find(bytes, b'|', open..line.end)?;
        let end = line.end - usize::from(bytes[line.end - 1] == b'\r');
        if bytes[bar - 1] != b')' || open + 2 >= bar || bar + 1 >= end || line.len() > limits::LINE
        {
            return None;
        }
        let batch = &mut self.batch.names;
        let action = Action(self.heads.meaning(bytes, line.start..open, |head| {
            let (thread, op) = head.split_at(memchr::memchr(b'|', head)?);
            let op = fields::op(&op[1..]).ok()?;
            (fields::is_plain(thread) && thread[0] != b'#')
                .then(|| Action::new(ThreadId(batch[Space::Thread as usize].push(thread)), op).0)
        })?);
        // A name that is learnt from a line which then fails here is one that `split` finds too.
        let location = self.name(Space::Location, bytes, bar + 1..end)?;
        let target = self.name(action.op().space(), bytes, open + 1..bar - 1)?;
        Some(Record {
            action,
            target,
            location,
        })
    }

    #[inline(always)]
    fn name(&mut self, space: Space, bytes: &[u8], field: Range<usize>) -> Option<u32> {
        let names = &mut self.batch.names[space as usize];
        let learn = |name: &[u8]| fields::is_plain(name).then(|| names.push(name));
        self.names[space as usize].meaning(bytes, field, learn)
    }

    fn push(&mut self, fields: &Fields) {
        let mut name = |space: Space, name| self.batch.names[space as usize].push(name);
        let record = Record {
            action: Action::new(ThreadId(name(Space::Thread, fields.thread)), fields.op),
            target: (fields.target).map_or(NO_TARGET, |target| name(fields.op.space(), target)),
            location: name(Space::Location, fields.location),
        };
        self.batch.records.push(record);
    }
}

/// Finds a byte a word at a time. Fields are so short that a call to `memchr` would cost more.
#[inline(always)]
fn find(padded: &[u8], byte: u8, range: Range<usize>) -> Option<usize> {
    const ONES: u128 = u128::MAX / 255;
    let mut at = range.start;
    while at < range.end {
        let word = u128::from_le_bytes(*padded[at..].first_chunk()?) ^ (ONES * u128::from(byte));
        let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
        if zeros != 0 {
            return Some(at + zeros.trailing_zeros() as usize / 8).filter(|&at| at < range.end);
        }
        at += 16;
    }
    None
}
