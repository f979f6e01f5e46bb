//! Writing events to a thread's streams.

use super::{Thread, locals};
use crate::process::Recording;
use crate::stream::Stream;
use crate::wire::{self, CHANGE_SHIFT, Kind, TAG_BITS};

/// An event with its stamp or its argument takes no more words than this.
const LONGEST: usize = 8;
const LONGEST_TEXT: usize = 4096;

impl Thread {
    /// Logs an event if that needs neither the clock nor the disk.
    #[inline(always)]
    pub(super) fn try_event(&self, kind: Kind, caller: usize, address: usize) -> bool {
        self.try_write(|| self.push_event(kind, caller as u64, address as u64))
    }

    #[inline(always)]
    pub(super) fn try_exit(&self) -> bool {
        self.try_write(|| self.events.push(wire::WORD_EXIT))
    }

    #[inline(always)]
    fn try_write(&self, write: impl FnOnce()) -> bool {
        let mut possible = false;
        self.busy(|| {
            possible = self.events.has_room(LONGEST) && !self.behind.get();
            if possible {
                write();
                self.events.commit();
            }
        });
        possible
    }

    #[inline(always)]
    fn push_event(&self, kind: Kind, code: u64, address: u64) {
        let (site, key) = (wire::site_of(code), code << 8 | kind as u64);
        let (last_key, last_address) = self.sites[site].replace((key, address));
        let change = address.wrapping_sub(last_address) as i64;
        let shifted = (change as i32) << CHANGE_SHIFT;
        if last_key == key && i64::from(shifted >> CHANGE_SHIFT) == change {
            self.events.push(shifted as u32 | (site as u32) << 1 | 1);
        } else {
            self.events
                .push((kind as u32) << TAG_BITS | wire::TAG_EVENT);
            self.events.push_wide(code);
            self.events.push_wide(address);
        }
    }
}

/// A thread's log while a hook writes to it.
///
/// What lets another thread go on is logged `before` it happens, and what waits for another thread
/// `after`. The stamps then give an order that the run really had.
pub struct Log<'a> {
    thread: &'a Thread,
    recording: Recording,
    caller: usize,
}

impl<'a> Log<'a> {
    #[inline]
    pub(super) fn new(thread: &'a Thread, recording: Recording, caller: usize) -> Self {
        Self {
            thread,
            recording,
            caller,
        }
    }

    /// Logs what happened while no hook could.
    #[inline]
    pub(super) fn catch_up(&self) {
        if self.thread.behind.take() {
            self.tick();
        }
        let caller = locals().unseen.take();
        if caller != 0 {
            Self { caller, ..*self }.event(Kind::Unseen, 0);
        }
    }

    #[inline]
    pub fn owner(&self) -> u32 {
        self.thread.owner()
    }

    pub fn recording(&self) -> Recording {
        self.recording
    }

    #[inline]
    fn write(&self, words: usize, write: impl FnOnce(&Stream)) {
        let events = &self.thread.events;
        if events.has_room(words) || self.make_room(events, "events") {
            write(events);
            events.commit();
        }
    }

    #[cold]
    fn make_room(&self, stream: &Stream, suffix: &str) -> bool {
        let Some(recording) = Recording::current() else {
            return false;
        };
        let made = stream.make_room(recording, self.thread.stream_number.get(), suffix);
        made.inspect_err(|&errno| recording.stop(errno)).is_ok()
    }

    /// Notes that threads share a granule.
    pub fn report(&self, granule: usize) {
        let shared = &self.thread.shared;
        if shared.has_room(1) || self.make_room(shared, "shared") {
            shared.push(granule as u32);
            shared.commit();
        }
    }

    #[inline]
    pub fn stamp(&self, stamp: u64) {
        let last = self.thread.stamp.get();
        if stamp > last {
            self.thread.stamp.set(stamp);
            self.write(LONGEST, |events| match stamp - last {
                step @ ..0x1000_0000 => events.push((step as u32) << TAG_BITS | wire::TAG_STAMP),
                _ => {
                    events.push(wire::WORD_WIDE_STAMP);
                    events.push_wide(stamp);
                }
            });
        }
    }

    #[inline]
    pub fn tick(&self) {
        self.stamp(self.recording.tick());
    }

    #[inline]
    pub fn look(&self) {
        self.stamp(self.recording.look());
    }

    #[inline]
    pub fn event(&self, kind: Kind, address: usize) {
        self.event_with(kind, address, 0);
    }

    #[inline]
    pub fn event_with(&self, kind: Kind, address: usize, argument: usize) {
        self.write(LONGEST, |events| {
            match argument {
                0 => {}
                1..0x1000_0000 => events.push((argument as u32) << TAG_BITS | wire::TAG_ARGUMENT),
                _ => {
                    events.push(wire::WORD_WIDE_ARGUMENT);
                    events.push_wide(argument as u64);
                }
            }
            (self.thread).push_event(kind, self.caller as u64, address as u64);
        });
    }

    pub fn exit(&self) {
        self.write(1, |events| events.push(wire::WORD_EXIT));
    }

    /// Gives the next event a text.
    pub fn text(&self, text: &[u8]) {
        let text = &text[..text.len().min(LONGEST_TEXT)];
        self.write(LONGEST + text.len() / 4, |events| {
            events.push(wire::WORD_TEXT);
            events.push(text.len() as u32);
            for chunk in text.chunks(4) {
                let bytes = chunk.iter().rev();
                events.push(bytes.fold(0, |word, &byte| word << 8 | u32::from(byte)));
            }
        });
    }

    /// Logs an operation on the object at an address, which is about to happen.
    #[inline]
    pub fn before(&self, kind: Kind, address: usize) {
        self.pin(address);
        self.tick();
        self.event(kind, address);
    }

    /// Logs an operation on the object at an address, which has happened.
    #[inline]
    pub fn after(&self, kind: Kind, address: usize) {
        self.pin(address);
        self.look();
        self.event(kind, address);
    }

    /// Logs a new meaning for some memory. All earlier uses of it come before, all later after.
    pub fn renew(&self, kind: Kind, address: usize, argument: usize) {
        self.tick();
        self.event_with(kind, address, argument);
    }

    #[inline]
    pub fn pin(&self, address: usize) {
        self.thread.shadow.get().pin(self, address);
    }

    #[inline]
    pub fn touch(&self, address: usize, size: usize, writes: bool) {
        (self.thread.shadow.get()).touch(self, address, size, writes, false);
    }

    #[inline]
    pub fn is_overtaken(&self, address: usize) -> bool {
        self.thread.shadow.get().is_overtaken(self.owner(), address)
    }

    pub fn read(&self, address: usize, size: usize) {
        self.range(Kind::Read, address, size, false);
    }

    pub fn write_to(&self, address: usize, size: usize) {
        self.range(Kind::Write, address, size, false);
    }

    /// A large block may be mostly untouched, and marking all of it would cost memory.
    pub fn free(&self, address: usize, size: usize) {
        self.range(Kind::Free, address, size, size > 1 << 20);
    }

    fn range(&self, kind: Kind, address: usize, size: usize, sparse: bool) {
        // A size beyond this is a bug that the function itself is about to crash on.
        if (1..1 << 40).contains(&size) {
            (self.thread.shadow.get()).touch(self, address, size, kind != Kind::Read, sparse);
            self.event_with(kind, address, size);
        }
    }
}
