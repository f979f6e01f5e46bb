//! The stamps of the last accesses to each eight bytes of memory.
//!
//! The launcher orders accesses by their threads' stamps. An access needs a new stamp only if it
//! conflicts with one that has a later stamp than its thread. A thread that has synchronised since
//! is already later, so handed-over memory never touches the shared clock.
//!
//! Addresses that share a cell count as one granule, which only costs stamps.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::sys::{self, Errno};
use crate::thread::Log;

/// A stamp as a cell holds it.
pub type Mark = u32;
/// Stands for all stamps that do not fit. No thread is known to be later than this.
const LATE: Mark = Mark::MAX;

pub fn mark(stamp: u64) -> Mark {
    stamp.min(LATE.into()) as Mark
}

#[repr(C)]
struct Cell {
    written: AtomicU32,
    read: AtomicU32,
}

/// What an access does to a granule.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    WritePart,
    WriteAll,
}

impl Use {
    /// For a granule that a range of bytes reaches into.
    #[inline(always)]
    fn of(granule: usize, address: usize, size: usize, writes: bool) -> Self {
        match size >= 8 && address <= granule << 3 && (granule << 3) - address <= size - 8 {
            _ if !writes => Self::Read,
            true => Self::WriteAll,
            false => Self::WritePart,
        }
    }
}

impl Cell {
    /// Notes an access, unless it needs a later stamp than `mine`.
    #[inline(always)]
    fn try_note(&self, mine: Mark, what: Use) -> bool {
        let mut latest = self.written.load(Relaxed);
        if what != Use::Read {
            latest = latest.max(self.read.load(Relaxed));
        }
        if latest > mine || latest == LATE {
            return false;
        }
        self.note(mine, what);
        true
    }

    /// A plain store may undo another thread's later one. For a read, or a write of the whole
    /// granule, that can misorder only accesses that race. But a write of a part could hide the
    /// atomic store to a neighbour from its readers, so it pays for an atomic maximum.
    #[inline(always)]
    fn note(&self, mine: Mark, what: Use) {
        let field = if what == Use::Read {
            &self.read
        } else {
            &self.written
        };
        // A cell that is only looked at can stay in the caches of all cores.
        if field.load(Relaxed) < mine {
            match what {
                Use::WritePart => _ = field.fetch_max(mine, Relaxed),
                Use::Read | Use::WriteAll => field.store(mine, Relaxed),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Shadow {
    cells: usize,
    mask: usize,
}

impl Shadow {
    /// Reserves as much address space as limits allow, up to a cell for each granule of 32 GiB.
    pub fn new() -> Result<Self, Errno> {
        let map = |bits: u32| {
            let cells = sys::map_private(size_of::<Cell>() << bits)?;
            let mask = (1 << bits) - 1;
            Ok(Self { cells, mask })
        };
        map(32).or_else(|_: Errno| map(23))
    }

    #[inline(always)]
    fn cell(self, granule: usize) -> &'static Cell {
        // SAFETY: every `Shadow` in use comes from `new`, whose mapping has `mask + 1` cells.
        unsafe { &*(self.cells as *const Cell).add(granule & self.mask) }
    }

    /// Notes an access of at most 16 bytes, unless it needs a later stamp than `mine`.
    #[inline(always)]
    pub fn try_note(self, mine: Mark, address: usize, size: usize, writes: bool) -> bool {
        let (first, last) = (address >> 3, (address + size - 1) >> 3);
        let what = Use::of(first, address, size, writes);
        self.cell(first).try_note(mine, what)
            && (first == last
                || self
                    .cell(last)
                    .try_note(mine, Use::of(last, address, size, writes)))
            && (size <= 8
                || self
                    .cell(first + 1)
                    .try_note(mine, Use::of(first + 1, address, size, writes)))
    }

    /// Whether a thread with a later stamp than `mine` has written the granule.
    #[inline(always)]
    pub fn is_overtaken(self, mine: Mark, address: usize) -> bool {
        self.cell(address >> 3).written.load(Relaxed) > mine
    }

    /// Notes an access, and stamps the log so that it follows the accesses it conflicts with.
    #[inline]
    pub fn touch(self, log: &Log, address: usize, size: usize, writes: bool) {
        let granules = address >> 3..(address.saturating_add(size - 1) >> 3) + 1;
        let cells = granules.map(|it| (self.cell(it), Use::of(it, address, size, writes)));
        let mine = log.mark();
        if !cells.clone().all(|(cell, what)| cell.try_note(mine, what)) {
            log.tick();
            let mine = log.mark();
            cells.for_each(|(cell, what)| cell.note(mine, what));
        }
    }
}
