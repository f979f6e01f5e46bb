//! Reads RapidBin: an 18-byte header, then one big-endian word for each event.

use std::io::Read;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::stream::{fill, unreadable};
use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::model::{Flaw, NO_TARGET, Op, ReadError, Space, limits};

const HEADER: usize = 18;
const WORD: usize = 8;
const EVENTS_AT_ONCE: usize = 1 << 13;

const OPS: [Op; 10] = [
    Op::Acquire,
    Op::Release,
    Op::Read,
    Op::Write,
    Op::Fork,
    Op::Join,
    Op::Begin,
    Op::End,
    Op::Request,
    Op::Branch,
];

/// The format has no signature. But its first byte is the high byte of a thread count of at most
/// 1024, so it is at most 4, and no text starts with such a byte.
pub(super) fn could_start(head: &[u8]) -> bool {
    matches!(head, [0..=4, ..])
}

fn promised_events(head: &[u8]) -> Option<u64> {
    let count = head.first_chunk::<HEADER>()?.last_chunk()?;
    Some(u64::from_be_bytes(*count))
}

/// The size of the file that starts with `head`.
pub(super) fn promised_size(head: &[u8]) -> Option<u64> {
    let body = promised_events(head)?.checked_mul(WORD as u64)?;
    body.checked_add(HEADER as u64)
}

pub(super) fn read(
    mut stream: impl Read,
    builder: Builder,
    path: &Path,
    control: &Control,
) -> Result<Builder, ReadError> {
    let fail = |cause: String| Err(ReadError::at(path, None, cause));
    let mut fill = |buffer: &mut [u8]| {
        let filled = fill(&mut stream, buffer).map_err(unreadable(path));
        filled.map(|(count, _)| count)
    };
    let mut buffer = vec![0; EVENTS_AT_ONCE * WORD];
    let count = fill(&mut buffer[..HEADER])?;
    let Some(promised) = promised_events(&buffer[..count]) else {
        return fail(format!(
            "the RapidBin header has {count} of its {HEADER} bytes"
        ));
    };
    let promise = format!("the RapidBin header promises {promised} events");
    if promised > limits::EVENTS as u64 {
        return fail(format!("{promise}, and the limit is {}", limits::EVENTS));
    }

    let mut reader = Reader {
        builder,
        ids: Default::default(),
    };
    reader.builder.notes.binary = true;
    loop {
        control.check()?;
        let count = fill(&mut buffer)?;
        if count as u64 > (promised - reader.builder.len() as u64) * WORD as u64 {
            return fail(format!("{promise}, but more data follows them"));
        }
        let (words, _) = buffer[..count].as_chunks();
        reader.builder.make_room(words.len(), path)?;
        for &word in words {
            reader.event(u64::from_be_bytes(word), path)?;
        }
        if count < buffer.len() {
            break;
        }
    }
    let (found, mut builder) = (reader.builder.len() as u64, reader.builder);
    if found == 0 && promised > 0 {
        return fail(format!("{promise}, but none follows"));
    }
    if found < promised {
        builder.notes.add(Flaw::CutShort, found + 1);
    }
    Ok(builder)
}

struct Reader {
    builder: Builder,
    /// By name space, then by the letter and number of a name.
    ids: [FxHashMap<(&'static str, u64), u32>; Space::COUNT],
}

impl Reader {
    fn event(&mut self, word: u64, path: &Path) -> Result<(), ReadError> {
        let bits = |from: u32, to: u32| word >> from & ((1 << (to - from)) - 1);
        let Some(&op) = OPS.get(bits(10, 14) as usize) else {
            let (event, op) = (self.builder.len() + 1, bits(10, 14));
            let cause =
                format!("event {event} has the unknown operation {op}; RapidBin has 0 to 9");
            return Err(ReadError::at(path, None, cause));
        };
        let letter = match op {
            Op::Read | Op::Write => Some("V"),
            Op::Acquire | Op::Release | Op::Request => Some("L"),
            Op::Fork | Op::Join => Some("T"),
            _ => None,
        };
        let thread = self.id(Space::Thread, "T", bits(0, 10));
        let target = letter.map_or(NO_TARGET, |it| self.id(op.space(), it, bits(14, 48)));
        let location = self.id(Space::Location, "", bits(48, 63));
        self.builder.push(thread, op, target, location);
        Ok(())
    }

    fn id(&mut self, space: Space, letter: &'static str, number: u64) -> u32 {
        let add = || self.builder.add_name(space, &format!("{letter}{number}"));
        *(self.ids[space as usize].entry((letter, number))).or_insert_with(add)
    }
}
