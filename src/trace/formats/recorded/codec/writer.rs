//! Writes a recorded trace. The caller keeps the rules of locks.

use std::io::{self, Write};

use super::loops;
use super::note::Note;
use super::record::{
    ADDRESSES, Access, CHANGE_BITS, Definition, Event, Failure, LONGEST_LOOP, LONGEST_TEXT, MAGIC,
    Object, SHARED_CLASS, SHORT, SLOTS, Span, Tag, VERSION, Visitor, split_short,
};
use crate::trace::model::recording::{Fingerprint, Position};

const FLUSH_AT: usize = 1 << 16;
/// A small window leaves the processor's caches to whoever reads or writes the records.
const WINDOW_LOG: u32 = 17;

/// All of an access by address but its start, in one word. 0 is no shape.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape(u64);

/// In a slot that no short access can use.
const UNBOUND: Shape = Shape(u64::MAX);

impl Shape {
    /// No shape if the access cannot be a short one.
    #[inline]
    pub fn of(access: &Access) -> Self {
        let Span { space, size, .. } = access.span;
        let low = size << 8 | u64::from(access.order) << 3 | access.kind as u64;
        match space == ADDRESSES && size < 1 << 24 {
            true => Self(low << 32 | u64::from(access.site)),
            false => Self(0),
        }
    }

    #[inline(always)]
    pub fn size(self) -> u64 {
        self.0 >> 40
    }

    /// A site that both reads and writes, as a call of `memcpy` does, gets two slots.
    #[inline(always)]
    fn slot(self) -> usize {
        (self.0 ^ self.0 >> 32 << (SLOTS.ilog2() - 3)) as usize % SLOTS
    }
}

/// Definitions give the number by which later records name them. A failure shows in `finish`.
pub struct Writer<W: Write> {
    out: io::Result<zstd::Encoder<'static, W>>,
    pending: Vec<u8>,
    /// Short accesses that come after `pending`, and have not yet been searched for loops.
    shorts: Vec<u32>,
    /// The shape and the start of the last access through each slot.
    slots: Box<[(Shape, u64); SLOTS]>,
    /// By site: its last access to an object. Site 0 is the empty stack.
    sites: Vec<(u64, u64)>,
    last_block: u64,
    files: u32,
    codes: u32,
    objects: u32,
    syncs: u32,
    threads: u32,
    posts: u64,
    current: Option<u32>,
    /// Without those in `shorts`.
    accesses: u64,
    /// How many records it has been given that would stay if all accesses were left out.
    pub other_records: u64,
}

impl<W: Write> Writer<W> {
    /// `level` is zstd's.
    pub fn new(mut out: W, level: i32) -> Self {
        let start = || {
            out.write_all(MAGIC)?;
            out.write_all(&VERSION.to_le_bytes())?;
            let mut encoder = zstd::Encoder::new(out, level)?;
            encoder.include_checksum(true)?;
            encoder.window_log(WINDOW_LOG)?;
            Ok(encoder)
        };
        Self {
            out: start(),
            pending: Vec::new(),
            shorts: Vec::new(),
            slots: Box::new([(UNBOUND, 0); SLOTS]),
            sites: vec![(0, 0)],
            last_block: 0,
            files: 0,
            codes: 0,
            objects: 0,
            syncs: 0,
            threads: 0,
            posts: 0,
            current: None,
            accesses: 0,
            other_records: 0,
        }
    }

    pub fn accesses(&self) -> u64 {
        self.accesses + self.shorts.len() as u64
    }

    /// The thread of the last access or event.
    pub fn current_thread(&self) -> Option<u32> {
        self.current
    }

    /// Where the trace goes, or why it cannot go there any more.
    pub fn output(&self) -> Result<&W, &io::Error> {
        self.out.as_ref().map(|out| out.get_ref())
    }

    #[inline]
    fn record<const N: usize>(&mut self, tag: Tag, numbers: [u64; N]) {
        self.begin(tag as u8);
        self.numbers(numbers);
    }

    #[inline]
    fn begin(&mut self, tag: u8) {
        if !self.shorts.is_empty() {
            self.flush_shorts();
        }
        self.flush_if_full();
        self.pending.push(tag);
    }

    #[inline]
    fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        (numbers.into_iter()).for_each(|value| push_number(&mut self.pending, value));
    }

    fn text(&mut self, text: impl AsRef<[u8]>) {
        let text = text.as_ref();
        let text = &text[..text.len().min(LONGEST_TEXT)];
        self.numbers([text.len() as u64]);
        self.pending.extend_from_slice(text);
    }

    #[inline(never)]
    fn flush_shorts(&mut self) {
        let (out, mut rest) = (&mut self.pending, &self.shorts[..]);
        while let Some(found) = loops::first(rest) {
            push_words(out, &rest[..found.start]);
            out.push(Tag::Loop as u8);
            push_number(out, found.length as u64);
            push_number(out, found.rounds as u64);
            push_words(out, &rest[found.start..][..found.length]);
            rest = &rest[found.end()..];
        }
        push_words(out, rest);
        self.accesses += self.shorts.len() as u64;
        self.shorts.clear();
        self.flush_if_full();
    }

    #[inline]
    fn flush_if_full(&mut self) {
        if self.pending.len() >= FLUSH_AT {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if let Ok(out) = &mut self.out
            && let Err(error) = out.write_all(&self.pending)
        {
            self.out = Err(error);
        }
        self.pending.clear();
    }

    pub fn file(&mut self, path: &str, fingerprint: Option<Fingerprint>) -> u32 {
        self.record(Tag::File, [fingerprint.map_or(0, |it| it.0)]);
        self.text(path);
        self.files += 1;
        self.files
    }

    /// The positions come innermost first.
    pub fn code(&mut self, positions: &[Position]) -> u32 {
        self.record(Tag::Code, [positions.len() as u64]);
        for position in positions {
            self.numbers([position.file, position.line, position.column].map(u64::from));
            self.text(&position.function);
        }
        self.codes += 1;
        self.codes - 1
    }

    pub fn site(&mut self, code: u32, caller: u32) -> u32 {
        self.record(Tag::Site, [code.into(), caller.into()]);
        self.sites.push((0, 0));
        self.sites.len() as u32 - 1
    }

    /// Gives the object's space.
    pub fn object(&mut self, object: &Object) -> u32 {
        self.describe(Tag::Object, object);
        self.objects += 1;
        self.objects
    }

    pub fn block(&mut self, object: &Object, start: u64) {
        self.describe(Tag::Block, object);
        self.numbers([change(self.last_block, start)]);
        self.last_block = start;
    }

    fn describe(&mut self, tag: Tag, object: &Object) {
        let class = object.class as u64 + u64::from(object.shared) * SHARED_CLASS;
        self.record(tag, [class, object.origin.into(), object.size]);
        self.text(&object.name);
        self.other_records += u64::from(object.shared);
    }

    pub fn sync(&mut self, space: u32, start: u64) -> u32 {
        match space {
            ADDRESSES => self.record(Tag::SyncAt, [start]),
            _ => self.record(Tag::Sync, [(space - 1).into(), start]),
        }
        self.syncs += 1;
        self.syncs - 1
    }

    pub fn thread(&mut self, created_at: u32, function: &str) -> u32 {
        self.record(Tag::Thread, [created_at.into()]);
        self.text(function);
        self.threads += 1;
        self.threads - 1
    }

    /// A note that holds some numbers and then a text, which runs to the note's end.
    pub fn note(&mut self, note: Note, numbers: &[u64], text: &[u8]) {
        let mut content = Vec::new();
        (numbers.iter()).for_each(|&value| push_number(&mut content, value));
        content.extend_from_slice(text);
        self.define(&Definition::Note(note as u8, content));
    }

    #[inline]
    fn switch(&mut self, thread: u32) {
        if self.current != Some(thread) {
            self.current = Some(thread);
            self.record(Tag::Switch, [thread.into()]);
        }
    }

    /// Writes an access of the current thread, if it is like the last one of its slot and near it.
    #[inline(always)]
    pub fn try_short_access(&mut self, shape: Shape, start: u64) -> bool {
        let slot = shape.slot();
        let change = start.wrapping_sub(self.slots[slot].1);
        let word = SHORT | (slot as u32) << CHANGE_BITS | (change as u32 % (1 << CHANGE_BITS));
        if self.slots[slot].0 != shape || split_short(word).1 != change {
            return false;
        }
        self.slots[slot].1 = start;
        self.shorts.push(word);
        if self.shorts.len() == LONGEST_LOOP {
            self.flush_shorts();
        }
        true
    }

    #[inline(never)]
    fn long_access(&mut self, access: Access) {
        let Access { span, site, .. } = access;
        self.accesses += 1;
        if span.space == ADDRESSES {
            let shape = Shape::of(&access);
            // An access without a shape must not look like the next one.
            let bound = if shape == Shape(0) { UNBOUND } else { shape };
            let (_, last) = std::mem::replace(&mut self.slots[shape.slot()], (bound, span.start));
            let (kind, order) = (access.kind as u64, access.order.into());
            self.record(
                Tag::AccessAt,
                [shape.slot() as u64, site.into(), kind, order],
            );
            self.numbers([change(last, span.start), span.size]);
        } else {
            let object = u64::from(span.space - 1);
            let last = std::mem::replace(&mut self.sites[site as usize], (object, span.start));
            self.begin(Tag::Read as u8 + access.kind as u8);
            let [object, offset] = [change(last.0, object), change(last.1, span.start)];
            self.numbers([site.into(), object, offset, span.size]);
        }
    }

    /// An event that has one target. See [`Event::target`].
    #[inline]
    pub fn act(&mut self, thread: u32, tag: Tag, site: u32, target: u32) {
        self.switch(thread);
        self.record(tag, [site.into(), target.into()]);
        self.other_records += 1;
    }

    pub fn busy(&mut self, thread: u32, site: u32, lock: u32, holder: u32) {
        self.act(thread, Tag::Busy, site, lock);
        self.numbers([holder.into()]);
    }

    /// Posts are numbered from 1.
    pub fn post(&mut self, thread: u32, site: u32, sync: u32) -> u64 {
        self.act(thread, Tag::Post, site, sync);
        self.posts += 1;
        self.posts
    }

    pub fn last_post(&self) -> u64 {
        self.posts
    }

    /// A `Receive`, a `Wake` or a `Follow`.
    pub fn receive(&mut self, thread: u32, tag: Tag, site: u32, post: u64) {
        self.act(thread, tag, site, (self.posts - post) as u32);
    }

    /// Ends the file, whose last record must be [`Definition::End`].
    pub fn finish(mut self) -> io::Result<W> {
        self.flush();
        self.out?.finish()
    }
}

impl<W: Write> Visitor for Writer<W> {
    fn define(&mut self, definition: &Definition) {
        match *definition {
            Definition::Root(ref text) => {
                self.record(Tag::Root, []);
                self.text(text);
            }
            Definition::Language => self.record(Tag::Language, []),
            Definition::Warning(ref text) => {
                self.record(Tag::Warning, []);
                self.text(text);
            }
            Definition::Name(thread, ref text) => {
                self.record(Tag::Name, [thread.into()]);
                self.text(text);
            }
            Definition::Note(tag, ref content) => {
                self.begin(tag);
                self.text(content);
            }
            Definition::File(ref path, fingerprint) => _ = self.file(path, fingerprint),
            Definition::Code(ref positions) => _ = self.code(positions),
            Definition::Site { code, caller } => _ = self.site(code, caller),
            Definition::Object(ref object) => _ = self.object(object),
            Definition::Block { ref object, start } => self.block(object, start),
            Definition::Sync(place) => _ = self.sync(place.space, place.start),
            Definition::Thread {
                created_at,
                ref function,
            } => _ = self.thread(created_at, function),
            Definition::Benign(Span { space, start, size }) => match space {
                ADDRESSES => self.record(Tag::BenignAt, [start, size]),
                _ => self.record(Tag::Benign, [(space - 1).into(), start, size]),
            },
            Definition::End { accesses } => self.record(Tag::End, [accesses]),
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        let (thread, site, target) = (event.thread, event.site, event.target);
        match event.tag {
            Tag::Busy => self.busy(thread, site, target, event.holder),
            Tag::Post => _ = self.post(thread, site, target),
            Tag::Receive | Tag::Wake | Tag::Follow => {
                self.receive(thread, event.tag, site, target as u64 + 1);
            }
            tag => self.act(thread, tag, site, target),
        }
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        self.switch(thread);
        if !self.try_short_access(Shape::of(&access), access.span.start) {
            self.long_access(access);
        }
    }

    fn check(&self) -> Result<(), Failure> {
        let failed = |error: &io::Error| Failure::Refused(error.to_string());
        self.output().map(drop).map_err(failed)
    }
}

#[inline]
fn push_number(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline]
fn push_words(out: &mut Vec<u8>, words: &[u32]) {
    out.extend(words.iter().flat_map(|word| word.to_be_bytes()));
}

/// The difference, zigzag-coded so that small ones of either sign are small numbers.
#[inline]
fn change(old: u64, new: u64) -> u64 {
    let change = new.wrapping_sub(old) as i64;
    (change << 1 ^ change >> 63) as u64
}
