//! Turns a block of lines into a batch of records.

use std::ops::Range;

use super::delimiters::Delimiters;
use super::fields::{self, Fields};
use super::spellings::Spellings;
use crate::trace::build::{Batch, Record};
use crate::trace::formats::stream::{
    Block, Ending, PADDING, attempts, incomplete, line_start, text,
};
use crate::trace::model::{Action, NO_TARGET, Space, ThreadId, Word, limits, places};

#[derive(Debug, Default)]
pub(super) struct Parser {
    pub batch: Batch,
    /// The cache for the start of a line, `thread|op`. It has few distinct values, so one look-up
    /// gives both the thread and the operation.
    heads: Spellings,
    names: [Spellings; Space::COUNT],
    /// A location and its frames.
    stack: Vec<u8>,
}

impl Parser {
    /// Fills `self.batch`. Returns true if the block ends in a record that was cut short, which is
    /// left out. On an error, the batch holds the lines before the faulty one.
    pub fn parse(&mut self, block: &Block) -> Result<bool, String> {
        self.batch.clear();
        self.stack.clear();
        self.heads.clear();
        self.names.iter_mut().for_each(Spellings::clear);
        let lines = block.lines();
        if block.ending != Ending::Open {
            self.parse_lines(block, 0..lines.len())?;
            return Ok(block.ending == Ending::Cut);
        }
        let last = line_start(&lines[..lines.len() - 1]);
        self.parse_lines(block, 0..last)?;
        if !self.is_at_start(block) && self.is_cut_short(&lines[last..lines.len() - 1]) {
            return Ok(true);
        }
        self.parse_lines(block, last..lines.len()).map(|()| false)
    }

    fn is_at_start(&self, block: &Block) -> bool {
        block.number == 0 && self.batch.records.is_empty()
    }

    /// Whether a last line with no line feed is the start of a longer record. It may also be whole,
    /// since many editors save files that way.
    fn is_cut_short(&self, line: &[u8]) -> bool {
        let known = || self.batch.names[Space::Location as usize].iter();
        match fields::split(line) {
            _ if text::is_frame(line) => false,
            Err(_) => fields::is_unfinished(line),
            Ok(Some(fields)) if fields.location.is_empty() => fields.word.op().is_access(),
            Ok(Some(Fields { location, .. })) if places::split(location).is_none() => {
                known().all(|name| name != location)
                    && known().any(|it| it.starts_with(location) && places::split(it).is_some())
            }
            Ok(_) => false,
        }
    }

    fn parse_lines(&mut self, block: &Block, range: Range<usize>) -> Result<(), String> {
        let mut start = range.start;
        while start < range.end {
            // With a slice of fixed length, the compiler drops the bounds checks for a short line.
            let text = &block.padded()[start..][..PADDING];
            let Some(line) = Delimiters::of_short_line(text) else {
                start = self.long_line(block, start)?;
                continue;
            };
            if self.plain_line(text, line).is_none() {
                self.other_line(block, start..start + line.end)?;
            }
            start += line.end + 1;
        }
        Ok(())
    }

    /// Returns where the next line starts.
    #[inline(never)]
    fn long_line(&mut self, block: &Block, start: usize) -> Result<usize, String> {
        let text = &block.padded()[start..];
        let line = Delimiters::of_line(text);
        if self.plain_line(text, line).is_none() {
            self.other_line(block, start..start + line.end)?;
        }
        Ok(start + line.end + 1)
    }

    #[inline(never)]
    fn other_line(&mut self, block: &Block, line: Range<usize>) -> Result<(), String> {
        let (line, rest) = (&block.lines()[line.clone()], &block.lines()[line.end + 1..]);
        let frame_follows = || {
            let next = memchr::memchr(b'\n', rest).map(|end| &rest[..end]);
            next.is_some_and(text::is_frame)
        };
        if line.len() <= limits::LINE && text::is_frame(line) && !self.is_at_start(block) {
            text::check(line.trim_ascii_end())?;
            self.add_frame(line.trim_ascii_end(), !frame_follows());
        } else {
            match fields::split(line) {
                Ok(Some(fields)) => {
                    let needs_stack = fields.word.op().is_access() && fields.location.is_empty();
                    if needs_stack && !frame_follows() {
                        return Err(fields::malformed(line, "no location"));
                    }
                    self.push(&fields);
                    return Ok(());
                }
                Ok(None) => self.read_comment(line),
                Err(_) if self.is_at_start(block) && fields::is_header(line) => {}
                Err(cause) => return Err(cause),
            }
        }
        self.batch.skipped.push(self.batch.records.len() as u32);
        Ok(())
    }

    fn read_comment(&mut self, line: &[u8]) {
        let (batch, attempt) = (&mut self.batch, attempts::read(line));
        batch.marks.extend(incomplete::reason(line));
        (batch.attempts).extend(attempt.map(|it| (batch.records.len() as u32, it)));
        batch.hides_tries |= attempts::says_tries_are_unknown(line);
    }

    /// Collects one frame. After the last one, the whole stack becomes the location of the record
    /// above it.
    fn add_frame(&mut self, frame: &[u8], is_last: bool) {
        let names = &mut self.batch.names[Space::Location as usize];
        let Some(record) = self.batch.records.last_mut() else {
            return;
        };
        if self.stack.is_empty() {
            let location = names.get(record.location);
            // Frames behind a blank line or a comment do not go on with an earlier stack.
            if location.contains(&b'\n') {
                return;
            }
            self.stack.extend_from_slice(location);
        }
        self.stack.push(b'\n');
        self.stack.extend_from_slice(frame);
        if is_last {
            record.location = names.push(&self.stack);
            self.stack.clear();
        }
    }

    /// The fast path: adds the record of a line of the usual form, at the start of `bytes`.
    /// Whatever it accepts, [`fields::split`] would read in the same way. For any other line it
    /// returns `None`.
    #[inline(always)]
    fn plain_line(&mut self, bytes: &[u8], line: Delimiters) -> Option<()> {
        let Delimiters { open, bar, end } = line;
        if open + 2 >= bar || bar >= end || end > limits::LINE {
            return None;
        }
        let end = end - usize::from(bytes[end - 1] == b'\r');
        if bytes[bar - 1] != b')' || bar + 1 >= end {
            return None;
        }
        let batch = &mut self.batch.names;
        let action = Action(self.heads.meaning(bytes, 0..open, |head| {
            let (thread, op) = head.split_at(memchr::memchr(b'|', head)?);
            let word = Word::find(&op[1..])?;
            let add = || ThreadId(batch[Space::Thread as usize].push(thread));
            (fields::is_plain(thread) && thread[0] != b'#')
                .then(add)
                .map(|thread| Action::spelled(thread, word).0)
        })?);
        // If the line is refused below, the names added so far do no harm: the slow path finds the
        // same names in it.
        let location = self.name(Space::Location, bytes, bar + 1..end)?;
        let target = self.name(action.op().space(), bytes, open + 1..bar - 1)?;
        self.batch.records.push(Record {
            action,
            target,
            location,
        });
        Some(())
    }

    #[inline(always)]
    fn name(&mut self, space: Space, bytes: &[u8], field: Range<usize>) -> Option<u32> {
        let names = &mut self.batch.names[space as usize];
        let learn = |name: &[u8]| fields::is_plain(name).then(|| names.push(name));
        self.names[space as usize].meaning(bytes, field, learn)
    }

    fn push(&mut self, fields: &Fields) {
        let space = fields.word.op().space();
        let mut name = |space: Space, name| self.batch.names[space as usize].push(name);
        let record = Record {
            action: Action::spelled(ThreadId(name(Space::Thread, fields.thread)), fields.word),
            target: (fields.target).map_or(NO_TARGET, |target| name(space, target)),
            location: name(Space::Location, fields.location),
        };
        self.batch.records.push(record);
    }
}
