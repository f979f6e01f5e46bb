//! Writes a recorded trace. The caller keeps the rules of locks.

use std::io::{self, Write};

use super::record::{Extent, LONGEST_TEXT, MAGIC, Object, Tag, VERSION};
use crate::trace::model::recording::{Fingerprint, Position};

const FLUSH_AT: usize = 1 << 17;

/// Definitions give the number by which later records name them. A failure shows in `finish`.
pub struct Writer<W: Write> {
    out: io::Result<zstd::Encoder<'static, W>>,
    pending: Vec<u8>,
    files: u32,
    codes: u32,
    objects: u32,
    syncs: u32,
    threads: u32,
    posts: u64,
    current: Option<u32>,
    /// By site: its last access. Site 0 is the empty stack.
    sites: Vec<Extent>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut out: W, root: &str) -> Self {
        let start = || {
            out.write_all(MAGIC)?;
            out.write_all(&VERSION.to_le_bytes())?;
            let mut encoder = zstd::Encoder::new(out, 1)?;
            encoder.include_checksum(true)?;
            Ok(encoder)
        };
        let mut writer = Self {
            out: start(),
            pending: Vec::new(),
            files: 0,
            codes: 0,
            objects: 0,
            syncs: 0,
            threads: 0,
            posts: 0,
            current: None,
            sites: vec![Extent::default()],
        };
        writer.record(Tag::Root, []);
        writer.text(root);
        writer
    }

    #[inline]
    fn number(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.pending.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.pending.push(value as u8);
    }

    fn text(&mut self, text: &str) {
        let text = &text.as_bytes()[..text.len().min(LONGEST_TEXT)];
        self.number(text.len() as u64);
        self.pending.extend_from_slice(text);
    }

    #[inline]
    fn record<const N: usize>(&mut self, tag: Tag, numbers: [u64; N]) {
        if self.pending.len() >= FLUSH_AT {
            self.flush();
        }
        self.pending.push(tag as u8);
        numbers.into_iter().for_each(|value| self.number(value));
    }

    fn flush(&mut self) {
        if let Ok(out) = &mut self.out
            && let Err(error) = out.write_all(&self.pending)
        {
            self.out = Err(error);
        }
        self.pending.clear();
    }

    pub fn warning(&mut self, message: &str) {
        self.record(Tag::Warning, []);
        self.text(message);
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
            for value in [position.file, position.line, position.column] {
                self.number(value.into());
            }
            self.text(&position.function);
        }
        self.codes += 1;
        self.codes - 1
    }

    pub fn site(&mut self, code: u32, caller: u32) -> u32 {
        self.record(Tag::Site, [code.into(), caller.into()]);
        self.sites.push(Extent::default());
        self.sites.len() as u32 - 1
    }

    pub fn object(&mut self, object: &Object) -> u32 {
        let numbers = [object.class as u64, object.origin.into(), object.size];
        self.record(Tag::Object, numbers);
        self.text(&object.name);
        self.objects += 1;
        self.objects - 1
    }

    pub fn sync(&mut self, object: u32, offset: u64) -> u32 {
        self.record(Tag::Sync, [object.into(), offset]);
        self.syncs += 1;
        self.syncs - 1
    }

    pub fn thread(&mut self, created_at: u32, function: &str) -> u32 {
        self.record(Tag::Thread, [created_at.into()]);
        self.text(function);
        self.threads += 1;
        self.threads - 1
    }

    pub fn name(&mut self, thread: u32, name: &str) {
        self.record(Tag::Name, [thread.into()]);
        self.text(name);
    }

    pub fn benign(&mut self, extent: Extent) {
        let numbers = [extent.object.into(), extent.offset, extent.size];
        self.record(Tag::Benign, numbers);
    }

    #[inline]
    fn switch(&mut self, thread: u32) {
        if self.current.replace(thread) != Some(thread) {
            self.record(Tag::Switch, [thread.into()]);
        }
    }

    #[inline]
    pub fn access(&mut self, thread: u32, tag: Tag, site: u32, extent: Extent) {
        let zigzag = |new: u64, old: u64| {
            let change = new.wrapping_sub(old) as i64;
            (change << 1 ^ change >> 63) as u64
        };
        self.switch(thread);
        let last = std::mem::replace(&mut self.sites[site as usize], extent);
        let object = zigzag(extent.object.into(), last.object.into());
        let offset = zigzag(extent.offset, last.offset);
        self.record(tag, [site.into(), object, offset, extent.size]);
    }

    /// An event whose target is a sync or a thread.
    #[inline]
    pub fn event(&mut self, thread: u32, tag: Tag, site: u32, target: u32) {
        self.switch(thread);
        self.record(tag, [site.into(), target.into()]);
    }

    pub fn busy(&mut self, thread: u32, site: u32, lock: u32, holder: u32) {
        self.event(thread, Tag::Busy, site, lock);
        self.number(holder.into());
    }

    /// Posts are numbered from 1.
    pub fn post(&mut self, thread: u32, site: u32, sync: u32) -> u64 {
        self.event(thread, Tag::Post, site, sync);
        self.posts += 1;
        self.posts
    }

    pub fn last_post(&self) -> u64 {
        self.posts
    }

    /// A `Receive` or a `Wake`.
    pub fn receive(&mut self, thread: u32, tag: Tag, site: u32, post: u64) {
        self.switch(thread);
        self.record(tag, [site.into(), self.posts - post]);
    }

    /// `accesses` is how many the program made, private ones included.
    pub fn finish(mut self, accesses: u64) -> io::Result<W> {
        self.record(Tag::End, [accesses]);
        self.flush();
        self.out?.finish()
    }
}
