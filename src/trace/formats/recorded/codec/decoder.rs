//! Reads a file of any version, checks each record, and hands it to a visitor.

use std::io::Read;

use super::input::{Damage, Input, within};
use super::record::{
    Access, Class, Definition, Event, Failure, Kind, LARGEST_OFFSET, LONGEST_BODY, LONGEST_LOOP,
    MAGIC, NOTES, Object, SHARED_CLASS, SHORT, SLOTS, STRONGEST_ORDER, Span, Strided, Tag, VERSION,
    Visitor, split_short,
};
use crate::control::Control;
use crate::trace::model::limits;
use crate::trace::model::recording::{Fingerprint, Position};

/// The writer's window is far smaller, so a header that asks for more than 8 MiB is lying.
const LARGEST_WINDOW_LOG: u32 = 23;

/// How many records or accesses may pass between two checks for cancellation and lack of memory.
const CHECK_EVERY: u64 = 256;

/// The most definitions of one kind, and the most posts. Their numbers leave two bits free.
const MOST_DEFINITIONS: usize = (1 << 30) - 2;

/// Makes one pass over a whole file, and gives its version.
pub fn decode(
    mut source: impl Read,
    visitor: &mut impl Visitor,
    control: &Control,
) -> Result<u32, Failure> {
    let version = version(&mut source)?;
    let refused = |error: std::io::Error| Failure::Refused(error.to_string());
    let mut records = zstd::Decoder::new(source).map_err(refused)?;
    (records.window_log_max(LARGEST_WINDOW_LOG)).map_err(refused)?;
    let mut decoder = Decoder {
        input: Input::new(records),
        version,
        counts: Counts::default(),
        thread: None,
        by_site: vec![(0, 0)],
        slots: Box::new([Access::default(); SLOTS]),
        last_block: 0,
        body: Vec::new(),
        records: 0,
        unchecked: 0,
    };
    loop {
        let more = decoder.record(visitor);
        let at = decoder.records;
        let more = more.map_err(|cause| Failure::Damaged(format!("in record {at}, {cause}")))?;
        if decoder.unchecked >= CHECK_EVERY || !more {
            decoder.unchecked = 0;
            control.check()?;
            visitor.check()?;
        }
        if !more {
            return Ok(version);
        }
    }
}

fn version(source: &mut impl Read) -> Result<u32, Failure> {
    let mut header = [0; MAGIC.len() + 4];
    let cut_short = |_| Failure::Damaged("the file is cut short".into());
    source.read_exact(&mut header).map_err(cut_short)?;
    let [.., a, b, c, d] = header;
    match u32::from_le_bytes([a, b, c, d]) {
        _ if !header.starts_with(MAGIC) => Err(Failure::Refused(
            "`racelens record` did not write this file".into(),
        )),
        version @ 1..=VERSION => Ok(version),
        version => Err(Failure::Refused(format!(
            "the recorded trace has version {version}, and this racelens reads versions 1 to \
             {VERSION}; record it again or update racelens"
        ))),
    }
}

/// How many things of each kind are defined so far.
#[derive(Default)]
struct Counts {
    files: usize,
    codes: usize,
    objects: usize,
    blocks: usize,
    syncs: usize,
    threads: usize,
    posts: usize,
}

struct Decoder<R> {
    input: Input<R>,
    version: u32,
    counts: Counts,
    thread: Option<u32>,
    /// By site: the object and the offset of its last access to an object.
    by_site: Vec<(u64, u64)>,
    /// The last access through each slot. Its size is 0 until the slot is filled.
    slots: Box<[Access; SLOTS]>,
    last_block: u64,
    body: Vec<Strided>,
    records: u64,
    /// The work done since the last check.
    unchecked: u64,
}

impl<R: Read> Decoder<R> {
    /// Reads one record, or a run of short accesses. False after the last record.
    #[inline]
    fn record(&mut self, visitor: &mut impl Visitor) -> Result<bool, Damage> {
        self.records += 1;
        self.unchecked += 1;
        let byte = self.input.byte()?;
        let Some(tag) = Tag::from_byte(byte, self.version) else {
            match byte {
                _ if self.version == 1 => return Err(unknown(byte)),
                0x80.. => self.short_accesses(byte, visitor)?,
                _ if NOTES.contains(&byte) => {
                    visitor.define(&Definition::Note(byte, self.input.bytes()?));
                }
                _ => return Err(unknown(byte)),
            }
            return Ok(true);
        };
        match tag {
            Tag::Switch => self.thread = Some(self.thread_number()?),
            Tag::AccessAt => visitor.access(self.thread()?, self.access_at()?),
            Tag::Loop => {
                let rounds = self.loop_body()?;
                visitor.repeat(self.thread()?, &self.body, rounds);
                self.unchecked += rounds;
            }
            _ if byte >= Tag::Acquire as u8 => visitor.event(self.event(tag)?),
            _ if byte >= Tag::Read as u8 => {
                let kind = Kind::ALL[usize::from(byte - Tag::Read as u8)];
                visitor.access(self.thread()?, self.object_access(kind)?);
            }
            _ => visitor.define(&self.definition(tag)?),
        }
        Ok(tag != Tag::End)
    }

    #[inline]
    fn thread(&self) -> Result<u32, Damage> {
        self.thread.ok_or_else(|| "an event has no thread".into())
    }

    #[inline]
    fn thread_number(&mut self) -> Result<u32, Damage> {
        self.input.index(self.counts.threads, "thread")
    }

    #[inline]
    fn site(&mut self) -> Result<u32, Damage> {
        self.input.index(self.by_site.len(), "site")
    }

    /// Most of a large trace is read in this loop.
    #[inline]
    fn short_accesses(&mut self, first: u8, visitor: &mut impl Visitor) -> Result<(), Damage> {
        let (thread, mut word, mut more) = (self.thread()?, self.input.word_after(first)?, 0);
        let following = self.input.buffered().as_chunks().0;
        let following = &following[..following.len().min(CHECK_EVERY as usize)];
        let outcome = loop {
            match advance(&mut self.slots, word) {
                Ok(access) => visitor.access(thread, access),
                Err(damage) => break Err(damage),
            }
            word = following.get(more).map_or(0, |&it| u32::from_be_bytes(it));
            if word < SHORT {
                break Ok(());
            }
            more += 1;
        };
        self.input.skip(4 * more);
        self.records += more as u64;
        self.unchecked += more as u64;
        outcome
    }

    #[inline(always)]
    fn access_at(&mut self) -> Result<Access, Damage> {
        let slot = self.input.index(SLOTS, "slot")? as usize;
        let (site, kind) = (self.site()?, self.input.index(Kind::ALL.len(), "kind")?);
        let order = self.order()?;
        let start = self.input.changed(self.slots[slot].span.start)?;
        let access = Access {
            span: checked(Span::at(start, self.input.number()?))?,
            site,
            kind: Kind::ALL[kind as usize],
            order: order as u8,
        };
        self.slots[slot] = access;
        Ok(access)
    }

    #[inline]
    fn order(&mut self) -> Result<u32, Damage> {
        (self.input).index(usize::from(STRONGEST_ORDER) + 1, "memory order")
    }

    /// Fills `body`, moves the slots past the last round, and gives the number of rounds.
    fn loop_body(&mut self) -> Result<u64, Damage> {
        let (length, rounds) = (self.input.number()?, self.input.number()?);
        let total = length.saturating_mul(rounds);
        if length > LONGEST_BODY as u64 || !(1..=LONGEST_LOOP as u64).contains(&total) {
            return Err(format!("a loop has {rounds} rounds of {length} accesses"));
        }
        let mut slots = [0; LONGEST_BODY];
        let slots = &mut slots[..length as usize];
        self.body.clear();
        for slot in slots.iter_mut() {
            let byte = self.input.byte()?;
            let word = self.input.word_after(byte)?;
            let (index, change) = split_short(word);
            *slot = index;
            let first = advance(&mut self.slots, word)?;
            let stride = change as i64;
            self.body.push(Strided { first, stride });
        }
        // Where the body uses a slot several times, each use moves by the sum of their changes.
        let mut changes = [0; LONGEST_BODY];
        (changes.iter_mut().zip(&self.body)).for_each(|(change, it)| *change = it.stride);
        for (access, &slot) in self.body.iter_mut().zip(&*slots) {
            let uses = slots.iter().zip(changes).filter(|it| *it.0 == slot);
            access.stride = uses.map(|(_, change)| change).sum();
            self.slots[slot].span = checked(access.in_round(rounds - 1).span)?;
        }
        Ok(rounds)
    }

    #[inline]
    fn object_access(&mut self, kind: Kind) -> Result<Access, Damage> {
        let site = self.site()?;
        let last = &mut self.by_site[site as usize];
        *last = (self.input.changed(last.0)?, self.input.changed(last.1)?);
        let ((object, start), size) = (*last, self.input.number()?);
        Ok(Access {
            span: checked(self.in_object(object, start, size)?)?,
            site,
            kind,
            order: 0,
        })
    }

    #[inline]
    fn in_object(&self, object: u64, start: u64, size: u64) -> Result<Span, Damage> {
        let space = within(object, self.counts.objects, "object")? + 1;
        Ok(Span { space, start, size })
    }

    #[inline]
    fn event(&mut self, tag: Tag) -> Result<Event, Damage> {
        let (thread, site, mut holder) = (self.thread()?, self.site()?, 0);
        let target = match tag {
            Tag::Fork | Tag::Join | Tag::Begin => self.thread_number()?,
            Tag::Receive | Tag::Wake | Tag::Follow => {
                let later_posts = self.input.index(self.counts.posts, "post")?;
                self.counts.posts as u32 - 1 - later_posts
            }
            Tag::Fence => self.order()?,
            _ => self.input.index(self.counts.syncs, "sync")?,
        };
        match tag {
            Tag::Busy => holder = self.thread_number()?,
            Tag::Post => count(&mut self.counts.posts, MOST_DEFINITIONS, "signals")?,
            _ => {}
        }
        Ok(Event {
            tag,
            thread,
            site,
            target,
            holder,
        })
    }

    fn definition(&mut self, tag: Tag) -> Result<Definition, Damage> {
        Ok(match tag {
            Tag::Root => Definition::Root(self.input.text()?),
            Tag::Language if self.thread.is_some() => {
                return Err("the rules change after the first event".into());
            }
            Tag::Language => Definition::Language,
            Tag::Warning => Definition::Warning(self.input.text()?),
            Tag::File => {
                count(&mut self.counts.files, MOST_DEFINITIONS, "files")?;
                let fingerprint = Some(self.input.number()?).filter(|&hash| hash != 0);
                Definition::File(self.input.text()?, fingerprint.map(Fingerprint))
            }
            Tag::Code => {
                count(&mut self.counts.codes, MOST_DEFINITIONS, "code addresses")?;
                Definition::Code(self.positions()?)
            }
            Tag::Site => {
                let (code, caller) = (self.input.index(self.counts.codes, "code")?, self.site()?);
                count(&mut self.by_site.len(), MOST_DEFINITIONS, "call stacks")?;
                self.by_site.push((0, 0));
                Definition::Site { code, caller }
            }
            Tag::Object => {
                count(&mut self.counts.objects, MOST_DEFINITIONS / 2, "objects")?;
                Definition::Object(self.object()?)
            }
            Tag::Block => {
                count(&mut self.counts.blocks, MOST_DEFINITIONS / 2, "blocks")?;
                let (object, start) = (self.object()?, self.input.changed(self.last_block)?);
                checked(Span::at(start, object.size.max(1)))?;
                self.last_block = start;
                Definition::Block { object, start }
            }
            Tag::Sync | Tag::SyncAt => {
                count(&mut self.counts.syncs, MOST_DEFINITIONS, "locks")?;
                Definition::Sync(checked(self.place(tag == Tag::SyncAt)?)?)
            }
            Tag::Benign | Tag::BenignAt => {
                let place = self.place(tag == Tag::BenignAt)?;
                let size = self.input.number()?;
                Definition::Benign(checked(Span { size, ..place })?)
            }
            Tag::Thread => {
                count(&mut self.counts.threads, limits::THREADS, "threads")?;
                Definition::Thread {
                    created_at: self.site()?,
                    function: self.input.text()?,
                }
            }
            Tag::Name => Definition::Name(self.thread_number()?, self.input.text()?),
            _ => {
                let accesses = self.input.number()?;
                if !self.input.is_at_end()? {
                    return Err("data follows the last record".into());
                }
                Definition::End { accesses }
            }
        })
    }

    /// One byte: an address, or an object and an offset.
    fn place(&mut self, by_address: bool) -> Result<Span, Damage> {
        let first = self.input.number()?;
        if by_address {
            return Ok(Span::at(first, 1));
        }
        let offset = self.input.number()?;
        self.in_object(first, offset, 1)
    }

    fn positions(&mut self) -> Result<Vec<Position>, Damage> {
        let mut positions = Vec::new();
        for _ in 0..self.input.number()? {
            if positions.len() == limits::INLINED_FRAMES {
                return Err(format!("one address has over {} frames", positions.len()));
            }
            positions.push(Position {
                file: self.input.index(self.counts.files + 1, "file")?,
                line: self.input.small()?,
                column: self.input.small()?,
                function: self.input.text()?,
            });
        }
        Ok(positions)
    }

    fn object(&mut self) -> Result<Object, Damage> {
        let number = self.input.number()?;
        let shared = self.version > 1 && number & SHARED_CLASS != 0;
        let (class, origins, kind) = match number - u64::from(shared) * SHARED_CLASS {
            0 => (Class::Global, 1, "origin"),
            1 => (Class::Heap, self.by_site.len(), "site"),
            2 => (Class::Stack, self.counts.threads, "thread"),
            3 => (Class::Other, 1, "origin"),
            _ => return Err(format!("object class {number} is unknown")),
        };
        Ok(Object {
            class,
            shared,
            origin: self.input.index(origins, kind)?,
            size: self.input.number()?,
            name: self.input.text()?,
        })
    }
}

/// The access that a short word stands for.
#[inline(always)]
fn advance(slots: &mut [Access; SLOTS], word: u32) -> Result<Access, Damage> {
    let (slot, change) = split_short(word);
    let mut access = slots[slot];
    access.span.start = access.span.start.wrapping_add(change);
    slots[slot].span.start = access.span.start;
    checked(access.span).map(|_| access)
}

#[inline(always)]
fn checked(span: Span) -> Result<Span, Damage> {
    #[cold]
    fn impossible(start: u64, size: u64) -> Damage {
        format!("an access has {size} bytes at offset {start}")
    }

    match span.start <= LARGEST_OFFSET && span.size.wrapping_sub(1) < LARGEST_OFFSET {
        true => Ok(span),
        false => Err(impossible(span.start, span.size)),
    }
}

fn count(counter: &mut usize, most: usize, what: &str) -> Result<(), Damage> {
    *counter += 1;
    match *counter <= most {
        true => Ok(()),
        false => Err(format!("it has more than {most} {what}")),
    }
}

fn unknown(byte: u8) -> Damage {
    format!("record type {byte} is unknown")
}
