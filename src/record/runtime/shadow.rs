//! The stamps of the last accesses to each eight bytes of memory.
//!
//! The launcher orders accesses by their threads' stamps. An access needs a new stamp only if it
//! conflicts with one that has a later stamp than its thread. A thread that has synchronised since
//! is already later, so handed-over memory never touches the shared clock.
//!
//! Addresses that share a cell count as one granule, which only costs stamps. Cells are updated
//! without a lock: that can misorder two accesses only if they race.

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

impl Cell {
    /// Notes an access, unless it needs a later stamp than `mine`.
    #[inline(always)]
    fn try_note(&self, mine: Mark, writes: bool) -> bool {
        let (written, read) = (self.written.load(Relaxed), self.read.load(Relaxed));
        let latest = if writes { written.max(read) } else { written };
        if latest > mine || latest == LATE {
            return false;
        }
        // A cell that is only looked at can stay in the caches of all cores.
        match writes {
            true if written < mine => self.written.store(mine, Relaxed),
            false if read < mine => self.read.store(mine, Relaxed),
            _ => {}
        }
        true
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
        self.cell(first).try_note(mine, writes)
            && (first == last || self.cell(last).try_note(mine, writes))
            && (size <= 8 || self.cell(first + 1).try_note(mine, writes))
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
        let mine = log.mark();
        if (granules.clone()).all(|granule| self.cell(granule).try_note(mine, writes)) {
            return;
        }
        log.tick();
        let mine = log.mark();
        for cell in granules.map(|granule| self.cell(granule)) {
            let field = if writes { &cell.written } else { &cell.read };
            field.store(field.load(Relaxed).max(mine), Relaxed);
        }
    }
}
