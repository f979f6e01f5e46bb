//! One log: a mapped buffer that survives a crash, and is copied to the ring in its file when full.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::process::Recording;
use crate::sys::{Errno, Mode};
use crate::wire::{LIVE_BYTES, LIVE_WORDS, RING_WORDS, StreamHeader, ring_parts};

/// A thread waits while the rings of its process hold more than this together.
const BACKLOG_WORDS: u64 = 1 << 22;

#[repr(C)]
struct Live {
    header: StreamHeader,
    words: [Cell<u32>; LIVE_WORDS],
}

/// All zeroes is a stream that has no file yet.
pub struct Stream {
    live: Cell<Option<&'static Live>>,
    used: Cell<usize>,
    spilled: Cell<u64>,
}

/// Room in a live buffer. What is pushed becomes part of the log when the room is given back.
pub struct Room {
    live: &'static Live,
    used: usize,
}

impl Room {
    #[inline(always)]
    pub fn push(&mut self, word: u32) {
        if let Some(place) = self.live.words.get(self.used) {
            place.set(word);
            self.used += 1;
        }
    }

    #[inline(always)]
    pub fn push_wide(&mut self, value: u64) {
        self.push(value as u32);
        self.push((value >> 32) as u32);
    }

    /// Whether the next event needs a new stamp.
    #[inline(always)]
    pub fn is_behind(&self) -> bool {
        self.live.header.behind.load(Relaxed)
    }
}

impl Stream {
    #[inline(always)]
    pub fn header(&self) -> Option<&'static StreamHeader> {
        self.live.get().map(|live| &live.header)
    }

    #[inline(always)]
    pub fn room(&self, words: usize) -> Option<Room> {
        let (live, used) = (self.live.get()?, self.used.get());
        (used <= LIVE_WORDS - words).then_some(Room { live, used })
    }

    #[inline(always)]
    pub fn commit(&self, room: Room) {
        self.used.set(room.used);
        let total = self.spilled.get() + room.used as u64;
        room.live.header.committed.store(total, Release);
    }

    /// Goes back to what the launcher can see, after a change that was cut short.
    pub fn recover(&self) {
        if let Some(header) = self.header() {
            self.spilled.set(header.spilled.load(Relaxed));
            (self.used).set((header.committed.load(Relaxed) - self.spilled.get()) as usize);
        }
    }

    /// Empties the buffer into the ring, or creates both.
    #[cold]
    pub fn make_room(&self, recording: Recording, number: u64) -> Result<(), Errno> {
        let open = |mode, bytes| recording.open(format_args!("{number}.events"), mode, bytes);
        let Some(live) = self.live.get() else {
            let file = open(Mode::Create, LIVE_BYTES)?.zero(LIVE_BYTES)?;
            // SAFETY: the mapping is permanent and has this size. Only this thread writes the words.
            let live = unsafe { &*(file.map(LIVE_BYTES)? as *const Live) };
            self.live.set(Some(live));
            return Ok(());
        };
        if crate::steering::discards_logs() {
            self.used.set(0);
            return Ok(());
        }
        let (from, to) = (
            self.spilled.get(),
            self.spilled.get() + self.used.get() as u64,
        );
        let unread = || to - live.header.consumed.load(Acquire);
        let backlog = || recording.header.backlog.load(Relaxed);
        recording.wait_for_launcher(|| unread() <= RING_WORDS && backlog() <= BACKLOG_WORDS)?;

        // SAFETY: `push` keeps `used` within the buffer, which does not change during the write.
        let mut bytes: &[u8] =
            unsafe { core::slice::from_raw_parts(live.words.as_ptr().cast(), 4 * self.used.get()) };
        let growth = to.min(RING_WORDS) - from.min(RING_WORDS);
        let file = open(Mode::Update, 4 * growth as usize)?;
        for (offset, words) in ring_parts(from, to) {
            let part;
            (part, bytes) = bytes.split_at(4 * words);
            file.write_at(part, offset)?;
        }
        // The launcher must see this before any change to the buffer.
        live.header.spilled.store(to, SeqCst);
        self.spilled.set(to);
        self.used.set(0);
        recording.header.backlog.fetch_add(to - from, Relaxed);
        if unread() > RING_WORDS / 4 || backlog() > BACKLOG_WORDS / 2 {
            recording.call_launcher();
        }
        Ok(())
    }
}
