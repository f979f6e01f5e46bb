//! Notices when the two sides of a race touch the same bytes at different times. Samples of those
//! arrivals let the next run hold just the right ones among millions.
//!
//! All of this is only a hint, so cells are shared without a lock, and may be overwritten.

use super::access::Access;
use super::state::Steering;
use super::system;
use crate::board::{CLOSEST, Instance, PAGE, SAMPLES, Word};

const CELLS: usize = 1 << 22;
/// Only so many granules, of eight bytes each, count at the start of a long access.
const LONGEST: usize = 1 << 16;
/// A cell stands for up to so many arrivals in a row, each at other bytes of its granule.
pub const MERGED_ARRIVALS: usize = 8;

pub struct Table([Cell; CELLS]);

/// A side's last access to a granule.
struct Cell {
    /// From the top: 32 bits that stand for the side and the granule, the thread (22), whether the
    /// access is atomic, whether it writes, and which bytes it touches (8).
    what: Word,
    /// The thread's arrivals at the side's gates, above those at its places.
    counts: Word,
    time: Word,
}

const BYTES: usize = 0xff;
const WRITES: usize = 1 << 8;
const ATOMIC: usize = 1 << 9;
const THREAD_SHIFT: u32 = 10;
const THREAD: usize = 0xffff_fc00;
const TAG: usize = !0xffff_ffff;

/// The granules of an access, each with the bits of its bytes.
fn granules(access: &Access) -> impl Iterator<Item = (usize, usize)> {
    let (start, end) = (access.address, access.end());
    (start / 8..end.div_ceil(8)).take(LONGEST).map(move |it| {
        let (low, high) = (start.saturating_sub(8 * it), (end - 8 * it).min(8));
        (it, (1 << high) - (1 << low))
    })
}

impl Steering {
    /// The cell of a side and a granule, and its tag. Neighbours in memory are neighbours here.
    fn cell(self, side: usize, granule: usize) -> (&'static Cell, usize) {
        let hash = ((granule / CELLS) << 12 | side).wrapping_add(1);
        let hash = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let cell = &self.process.touched.0[granule.wrapping_add(hash >> 40) % CELLS];
        (cell, hash & TAG)
    }

    /// The access as a cell holds it, without tag and bytes.
    fn describe(self, access: &Access) -> usize {
        self.own.number.get() << THREAD_SHIFT & THREAD
            | if access.writes { WRITES } else { 0 }
            | if access.is_atomic { ATOMIC } else { 0 }
    }

    /// The cell of another thread's conflicting access on the other side, and a byte of both.
    fn rival(self, side: usize, access: &Access) -> Option<(&'static Cell, usize)> {
        let (partner, mine) = (self.partner(side)?, self.describe(access));
        granules(access).find_map(|(granule, bytes)| {
            let (cell, tag) = self.cell(partner, granule);
            let theirs = cell.what.get();
            let conflicts = theirs & TAG == tag
                && theirs & bytes != 0
                && theirs & THREAD != mine & THREAD
                && (theirs | mine) & WRITES != 0
                && theirs & mine & ATOMIC == 0;
            conflicts.then(|| {
                (
                    cell,
                    8 * granule + (theirs & bytes).trailing_zeros() as usize,
                )
            })
        })
    }

    /// Whether the other side has touched these bytes, and so may again.
    pub fn is_contested(self, side: usize, access: &Access) -> bool {
        self.rival(side, access).is_some()
    }

    /// The thread goes on to make an access at one of the side's places.
    pub fn note_touch(self, side: usize, access: &Access) {
        let Some(partner) = self.partner(side).filter(|_| self.is_open(side)) else {
            return;
        };
        let [arrivals, gates] = (self.own.counts[side].each_ref()).map(|it| it.get() as usize);
        let (mine, counts) = (self.describe(access), gates << 32 | arrivals);
        let now = system::glance_at_clock();
        if let Some((theirs, byte)) = self.rival(side, access) {
            let gap = now.saturating_sub(theirs.time.get());
            for sample in self.samples_to_replace(side, gap) {
                self.goal_of(side).gaps[sample].set(gap);
                let of = |side: usize| &self.board.sides[side].samples[sample];
                self.fill(of(side), mine, counts, byte);
                self.fill(of(partner), theirs.what.get(), theirs.counts.get(), byte);
            }
        }
        for (granule, bytes) in granules(access) {
            let (cell, tag) = self.cell(side, granule);
            let old = cell.what.get();
            let goes_on = old & !BYTES == tag | mine
                && old & bytes == 0
                && counts.wrapping_sub(cell.counts.get()) < MERGED_ARRIVALS;
            cell.what
                .set(tag | mine | bytes | if goes_on { old } else { 0 });
            if !goes_on {
                cell.counts.set(counts);
            }
            cell.time.set(now);
        }
    }

    /// The samples are the first near miss, the closest in time, and a fair choice among the rest.
    fn samples_to_replace(self, side: usize, gap: usize) -> impl Iterator<Item = usize> {
        let goal = self.goal_of(side);
        let (number, closest) = (goal.near_misses.add(1), goal.gaps[CLOSEST].get());
        let draw = (gap ^ number).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (0..SAMPLES).filter(move |&sample| match sample {
            0 => number == 0,
            CLOSEST => number == 0 || gap < closest,
            _ if number < SAMPLES - 1 => number == sample - 1,
            _ => draw % number == sample - 2,
        })
    }

    fn fill(self, sample: &Instance, what: usize, counts: usize, byte: usize) {
        sample.process.set(self.process.arguments.get());
        sample.thread.set((what & THREAD) >> THREAD_SHIFT);
        sample.arrivals.set(counts as u32 as usize);
        sample.gates.set(counts >> 32);
        sample.byte.set(byte % PAGE);
    }
}
