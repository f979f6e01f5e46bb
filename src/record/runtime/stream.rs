//! One log: a mapped buffer that survives a crash, and is appended to its file when full.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Relaxed, Release};

use crate::process::Recording;
use crate::sys::{Errno, Mode};
use crate::wire::{LIVE_BYTES, StreamHeader};

const CAPACITY: usize = (LIVE_BYTES - size_of::<StreamHeader>()) / 4;

#[repr(C)]
struct Live {
    header: StreamHeader,
    words: [Cell<u32>; CAPACITY],
}

/// All zeroes is a stream that has no file yet.
pub struct Stream {
    live: Cell<Option<&'static Live>>,
    used: Cell<usize>,
    capacity: Cell<usize>,
    spilled: Cell<u64>,
}

impl Stream {
    #[inline]
    pub fn has_room(&self, words: usize) -> bool {
        self.used.get() + words <= self.capacity.get()
    }

    /// Empties the buffer into the file, or creates both.
    #[cold]
    pub fn make_room(&self, recording: Recording, number: u64, suffix: &str) -> Result<(), Errno> {
        let open = |mode, bytes| recording.open(format_args!("{number}.{suffix}"), mode, bytes);
        let Some(live) = self.live.get() else {
            let file = open(Mode::Create, LIVE_BYTES)?.zero(LIVE_BYTES)?;
            // SAFETY: the mapping is permanent, has this size, and only this thread writes to it.
            let live = unsafe { &*(file.map(LIVE_BYTES)? as *const Live) };
            self.live.set(Some(live));
            self.capacity.set(CAPACITY);
            return Ok(());
        };
        let length = self.used.get() * 4;
        // SAFETY: `push` keeps `used` within the buffer, which does not change during the write.
        let bytes = unsafe { core::slice::from_raw_parts(live.words.as_ptr().cast(), length) };
        let offset = LIVE_BYTES + self.spilled.get() as usize * 4;
        open(Mode::Update, length)?.write_at(bytes, offset)?;
        self.commit();
        self.spilled.set(live.header.committed.load(Relaxed));
        live.header.spilled.store(self.spilled.get(), Release);
        self.used.set(0);
        Ok(())
    }

    /// Drops the word if there is no room, which happens only after the recording has stopped.
    #[inline]
    pub fn push(&self, word: u32) {
        let used = self.used.get();
        if let Some(place) = self.live.get().and_then(|live| live.words.get(used)) {
            place.set(word);
            self.used.set(used + 1);
        }
    }

    #[inline]
    pub fn push_wide(&self, value: u64) {
        self.push(value as u32);
        self.push((value >> 32) as u32);
    }

    /// Makes what was pushed part of the log.
    #[inline]
    pub fn commit(&self) {
        if let Some(live) = self.live.get() {
            let total = self.spilled.get() + self.used.get() as u64;
            live.header.committed.store(total, Release);
        }
    }
}
