//! Gives each thread a buffer in a mapped file, and turns full buffers into chunks.

use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::protocol::event::Event;
use crate::protocol::{BUFFER_HEAD, SEGMENT_BYTES, chunk};
use crate::recording::{locked, recording};
use crate::sieve::Sieve;
use crate::sys;

/// A thread gets a larger buffer each time that it fills one. Most virtual threads never do.
const SIZES: [usize; 4] = [4 << 10, 16 << 10, 64 << 10, 256 << 10];
/// Stamps have 31 bits, and each thread may take a buffer's worth before it looks.
const LAST_STAMP: i32 = i32::MAX - (1 << 26);

/// The buffer of all threads that are no longer recorded.
static WASTE: [AtomicU64; SIZES[0] / 8] = [const { AtomicU64::new(0) }; SIZES[0] / 8];

struct Pool {
    file_size: u64,
    /// By size: the addresses of the free buffers.
    free: [Vec<usize>; SIZES.len()],
}

static POOL: Mutex<Pool> = Mutex::new(Pool {
    file_size: 0,
    free: [const { Vec::new() }; SIZES.len()],
});

/// The address of a buffer, which only its owner writes to.
struct Buffer(usize);

impl Buffer {
    fn take(level: usize) -> Option<Self> {
        let (recording, mut pool) = (recording(), locked(&POOL));
        if pool.free[level].is_empty() {
            let map = || sys::map_file(&recording.buffers, pool.file_size, SEGMENT_BYTES);
            let start = recording.grow(SEGMENT_BYTES, map)?;
            pool.file_size += SEGMENT_BYTES as u64;
            let buffers = (start..start + SEGMENT_BYTES).step_by(SIZES[level]);
            pool.free[level].extend(buffers.rev());
            Self(start).head()[0].store(SIZES[level] as u32, SeqCst);
        }
        let buffer = Self(pool.free[level].pop()?);
        buffer.head()[0].store(SIZES[level] as u32, SeqCst);
        Some(buffer)
    }

    fn head(&self) -> &[AtomicU32; 3] {
        // SAFETY: the mapping lasts.
        unsafe { &*(self.0 as *const _) }
    }

    /// `end` is where the owner would write next.
    fn events(&mut self, end: usize) -> &mut [Event] {
        let size = self.head()[0].load(SeqCst) as usize;
        let bytes = end.clamp(self.0 + BUFFER_HEAD, self.0 + size) - self.0 - BUFFER_HEAD;
        let start = (self.0 + BUFFER_HEAD) as *mut Event;
        // SAFETY: these bytes are in the buffer, and its owner is not writing.
        unsafe { std::slice::from_raw_parts_mut(start, bytes / size_of::<Event>()) }
    }
}

pub struct Log {
    /// From 1.
    pub number: u32,
    chunks: u32,
    buffer: Option<Buffer>,
    level: usize,
    sieve: Sieve,
    words: Vec<chunk::Word>,
}

pub fn waste() -> usize {
    WASTE[0].store(SIZES[0] as u64, SeqCst);
    WASTE.as_ptr() as usize
}

impl Log {
    pub fn new() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        Self {
            number: COUNT.fetch_add(1, SeqCst) + 1,
            chunks: 0,
            buffer: None,
            level: 0,
            sieve: Sieve::default(),
            words: Vec::new(),
        }
    }

    /// Gives an empty buffer in place of the one that is filled up to `end`.
    pub fn flush(&mut self, end: usize) -> Option<usize> {
        if recording().header.clock.load(SeqCst) > LAST_STAMP {
            recording().outgrow("synchronisations");
        }
        if self.buffer.is_some() {
            self.empty(end)?;
            if self.level + 1 < SIZES.len() {
                self.give_back();
                self.level += 1;
                self.sieve.grow(SIZES[self.level] / size_of::<Event>());
            }
        }
        if self.buffer.is_none() && !recording().is_stopped() {
            self.buffer = Buffer::take(self.level);
        }
        let buffer = self.buffer.as_ref()?;
        buffer.head()[2].store(self.chunks, SeqCst);
        buffer.head()[1].store(self.number, SeqCst);
        Some(buffer.0)
    }

    pub fn close(mut self, end: usize) {
        if self.empty(end).is_some() {
            self.give_back();
        }
    }

    /// If the chunk cannot be stored, the buffer keeps its events for good.
    fn empty(&mut self, end: usize) -> Option<()> {
        let mut buffer = self.buffer.take()?;
        let events = buffer.events(end);
        chunk::pack(
            self.number,
            self.chunks,
            self.sieve.sift(events),
            &mut self.words,
        );
        recording().add_chunk(self.words.as_flattened())?;
        events.fill(Event::default());
        self.chunks += 1;
        self.buffer = Some(buffer);
        Some(())
    }

    fn give_back(&mut self) {
        if let Some(buffer) = self.buffer.take() {
            buffer.head()[1].store(0, SeqCst);
            locked(&POOL).free[self.level].push(buffer.0);
        }
    }
}
