//! Writing events to a thread's stream.

use core::sync::atomic::Ordering::Relaxed;

use super::{FREED_BLOCKS, State, Thread, locals};
use crate::process::Recording;
use crate::shadow::{self, Mark};
use crate::steering;
use crate::stream::Room;
use crate::wire::{self, CHANGE_SHIFT, Kind, TAG_BITS};

/// An event with its stamp or its argument takes no more words than this.
const LONGEST: usize = 8;
const LONGEST_TEXT: usize = 4096;

impl Thread {
    /// Logs an event if that needs neither the clock nor the disk.
    #[inline(always)]
    pub(super) fn try_event(&self, kind: Kind, caller: usize, address: usize) -> bool {
        let Some(mut room) = self.begin_quickly() else {
            return false;
        };
        self.push_event(&mut room, kind, caller as u64, address as u64);
        self.end_quickly(room)
    }

    #[inline(always)]
    pub(super) fn try_exit(&self) -> bool {
        let Some(mut room) = self.begin_quickly() else {
            return false;
        };
        room.push(wire::WORD_EXIT);
        self.end_quickly(room)
    }

    /// This and the next are no function with a closure, which the compiler may decline to inline.
    #[inline(always)]
    fn begin_quickly(&self) -> Option<Room> {
        self.set_state(State::Busy);
        match self.events.room(LONGEST) {
            Some(room) if !room.is_behind() => Some(room),
            _ => {
                self.set_state(State::Ready);
                None
            }
        }
    }

    #[inline(always)]
    fn end_quickly(&self, room: Room) -> bool {
        self.events.commit(room);
        self.set_state(State::Ready);
        true
    }

    #[inline(always)]
    fn push_event(&self, room: &mut Room, kind: Kind, code: u64, address: u64) {
        let (site, key) = (wire::site_of(code), code << 8 | kind as u64);
        let (last_key, last_address) = self.sites[site].replace((key, address));
        let change = address.wrapping_sub(last_address) as i64;
        let shifted = (change as i32) << CHANGE_SHIFT;
        if last_key == key && i64::from(shifted >> CHANGE_SHIFT) == change {
            room.push(shifted as u32 | (site as u32) << 1 | 1);
        } else {
            room.push((kind as u32) << TAG_BITS | wire::TAG_EVENT);
            room.push_wide(code);
            room.push_wide(address);
        }
    }
}

/// A thread's log while a hook writes to it.
///
/// What lets another thread go on is stamped before it happens, and what waits for another thread
/// after. The stamps then give an order that the run really had.
pub struct Log {
    thread: &'static Thread,
    recording: Recording,
    caller: usize,
}

impl Log {
    #[inline]
    pub(super) fn new(thread: &'static Thread, recording: Recording, caller: usize) -> Self {
        Self {
            thread,
            recording,
            caller,
        }
    }

    /// Logs what happened while no hook could.
    #[inline]
    pub(super) fn catch_up(&self) {
        if let Some(header) = self.thread.events.header()
            && header.behind.load(Relaxed)
        {
            header.behind.store(false, Relaxed);
            self.tick();
        }
        let caller = locals().unseen.take();
        if caller != 0 {
            Self { caller, ..*self }.event(Kind::Unseen, crate::libraries::callee());
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        self.thread.mark.get()
    }

    pub fn recording(&self) -> Recording {
        self.recording
    }

    /// There is no room only after the recording has stopped.
    #[inline]
    fn room(&self, words: usize) -> Option<Room> {
        (self.thread.events.room(words)).or_else(|| self.make_room(words))
    }

    #[cold]
    fn make_room(&self, words: usize) -> Option<Room> {
        let (recording, events) = (Recording::current()?, &self.thread.events);
        let made = events.make_room(recording, self.thread.stream_number.get());
        made.inspect_err(|&errno| recording.stop(errno)).ok()?;
        events.room(words)
    }

    /// Makes sure that the next few events will not wait for the launcher, maybe under a lock.
    #[inline]
    pub(super) fn reserve(&self) {
        self.room(8 * LONGEST);
    }

    #[inline]
    fn write(&self, words: usize, write: impl FnOnce(&mut Room)) {
        if let Some(mut room) = self.room(words) {
            write(&mut room);
            self.thread.events.commit(room);
        }
    }

    /// The stamp must be the latest that the thread has taken.
    #[inline]
    pub fn stamp(&self, stamp: u64) {
        let last = self.thread.stamp.replace(stamp);
        self.thread.mark.set(shadow::mark(stamp));
        self.write(LONGEST, |room| match stamp.wrapping_sub(last) {
            step @ ..0x1000_0000 => room.push((step as u32) << TAG_BITS | wire::TAG_STAMP),
            _ => {
                room.push(wire::WORD_WIDE_STAMP);
                room.push_wide(stamp);
            }
        });
    }

    /// Takes a stamp, and writes it whole.
    pub(super) fn restart_stamps(&self) {
        let stamp = self.recording.tick();
        self.thread.stamp.set(stamp + 1);
        self.stamp(stamp);
    }

    /// Makes the thread's next event, of any kind, take a new stamp.
    pub fn fall_behind(&self) {
        if let Some(header) = self.thread.events.header() {
            header.behind.store(true, Relaxed);
        }
    }

    /// Keeps a block for a while. Gives the oldest one that was kept, or 0.
    #[inline]
    pub fn put_off_freeing(&self, block: usize) -> usize {
        let count = self.thread.frees.replace(self.thread.frees.get() + 1);
        self.thread.freed[count % FREED_BLOCKS].replace(block)
    }

    pub fn thread_number(&self) -> usize {
        self.thread.number.get() as usize
    }

    #[inline]
    pub fn tick(&self) {
        self.stamp(self.recording.tick());
    }

    #[inline]
    pub fn event(&self, kind: Kind, address: usize) {
        self.event_with(kind, address, 0);
    }

    #[inline]
    pub fn event_with(&self, kind: Kind, address: usize, argument: usize) {
        steering::note_event(&self.thread.steering, self.caller, kind, address, argument);
        self.write(LONGEST, |room| {
            match argument {
                0 => {}
                1..0x1000_0000 => room.push((argument as u32) << TAG_BITS | wire::TAG_ARGUMENT),
                _ => {
                    room.push(wire::WORD_WIDE_ARGUMENT);
                    room.push_wide(argument as u64);
                }
            }
            (self.thread).push_event(room, kind, self.caller as u64, address as u64);
        });
    }

    pub fn exit(&self) {
        self.write(1, |room| room.push(wire::WORD_EXIT));
    }

    /// Gives the next event a text.
    pub fn text(&self, text: &[u8]) {
        let text = &text[..text.len().min(LONGEST_TEXT)];
        self.write(LONGEST + text.len() / 4, |room| {
            room.push(wire::WORD_TEXT);
            room.push(text.len() as u32);
            for chunk in text.chunks(4) {
                let bytes = chunk.iter().rev();
                room.push(bytes.fold(0, |word, &byte| word << 8 | u32::from(byte)));
            }
        });
    }

    /// Logs an event after all that any thread has stamped so far.
    #[inline]
    pub fn stamped(&self, kind: Kind, address: usize, argument: usize) {
        self.tick();
        self.event_with(kind, address, argument);
    }

    #[inline]
    pub fn touch(&self, address: usize, size: usize, writes: bool) {
        (self.thread.shadow.get()).touch(self, address, size, writes);
    }

    #[inline]
    pub fn is_overtaken(&self, address: usize) -> bool {
        self.thread.shadow.get().is_overtaken(self.mark(), address)
    }

    pub fn read(&self, address: usize, size: usize) {
        self.range(Kind::Read, address, size);
    }

    pub fn write_to(&self, address: usize, size: usize) {
        self.range(Kind::Write, address, size);
    }

    fn range(&self, kind: Kind, address: usize, size: usize) {
        // A size beyond this is a bug that the function itself is about to crash on.
        if (1..1 << 40).contains(&size) {
            self.touch(address, size, kind == Kind::Write);
            self.event_with(kind, address, size);
        }
    }
}
