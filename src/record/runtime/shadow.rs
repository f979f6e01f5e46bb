//! Who last touched each eight bytes of memory.
//!
//! This serves two ends. An access takes a stamp only when it follows another thread's, so private
//! accesses never touch the shared clock. And the launcher learns which granules ever saw a
//! conflict. Addresses that share a cell count as one granule, which only costs precision.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::sys::{self, Errno};
use crate::thread::Log;

/// The granule has been written at some time.
const WRITTEN: u32 = 1;
/// The granule is in some thread's `shared` stream.
const REPORTED: u32 = 2;
const FLAGS: u32 = WRITTEN | REPORTED;
/// In place of a thread: several have read the granule since the last write.
const MANY: u32 = !FLAGS;

/// The part of a cell that names a thread.
pub fn owner(thread: u32) -> u32 {
    thread << 2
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
            let (cells, mask) = (sys::map_private(4 << bits)?, (1 << bits) - 1);
            Ok(Self { cells, mask })
        };
        map(32).or_else(|_: Errno| map(24))
    }

    pub fn mask(self) -> usize {
        self.mask
    }

    #[inline]
    fn cell(self, granule: usize) -> &'static AtomicU32 {
        // SAFETY: every `Shadow` in use comes from `new`, whose mapping has `mask + 1` cells.
        unsafe { &*(self.cells as *const AtomicU32).add(granule & self.mask) }
    }

    /// Whether an access within one granule changes nothing.
    #[inline]
    pub fn is_private(self, me: u32, address: usize, writes: bool) -> bool {
        let cell = self.cell(address >> 3).load(Relaxed);
        match writes {
            true => cell & !REPORTED == me | WRITTEN,
            false => cell & !FLAGS == me,
        }
    }

    /// Whether another thread has written a granule since this one noted a read of it.
    #[inline]
    pub fn is_overtaken(self, me: u32, address: usize) -> bool {
        let cell = self.cell(address >> 3).load(Relaxed);
        ![me, MANY].contains(&(cell & !FLAGS))
    }

    /// Notes an access, and stamps the log so that it follows the accesses it conflicts with.
    /// With `sparse`, granules that nobody has touched are left as they are.
    #[inline]
    pub fn touch(self, log: &Log, address: usize, size: usize, writes: bool, sparse: bool) {
        let (me, mut ticked, mut foreign) = (log.owner(), false, false);
        for granule in address >> 3..=address.saturating_add(size - 1) >> 3 {
            if self.is_private(me, granule << 3, writes) {
                continue;
            }
            let cell = self.cell(granule);
            let mut old = cell.load(Relaxed);
            while !(sparse && old == 0) {
                let was = old & !FLAGS;
                let alone = was == me || was == 0;
                foreign |= was != me;
                let mut new = old & FLAGS | if writes || alone { me } else { MANY };
                new |= u32::from(writes);
                if !alone && new & WRITTEN != 0 {
                    new |= REPORTED;
                }
                if new == old {
                    break;
                }
                // Both come before the cell changes, so that whoever sees the change follows them.
                if !alone && !ticked {
                    log.tick();
                    ticked = true;
                }
                if (new ^ old) & REPORTED != 0 {
                    log.report(granule & self.mask);
                }
                match cell.compare_exchange(old, new, SeqCst, Relaxed) {
                    Ok(_) => break,
                    Err(current) => (old, ticked) = (current, false),
                }
            }
        }
        if foreign {
            log.look();
        }
    }

    /// Reports the granule of a lock or the like, so that the launcher keeps the block it is in.
    #[inline]
    pub fn pin(self, log: &Log, address: usize) {
        let cell = self.cell(address >> 3);
        if cell.load(Relaxed) & REPORTED == 0 {
            log.report(address >> 3 & self.mask);
            cell.fetch_or(REPORTED, Relaxed);
        }
    }
}
