//! Points calls at thunks where the slot that they use must keep its value.
//!
//! Code that is built with `-fno-plt`, or that takes a function's address, has one slot for both
//! purposes. A thunk in it would make `&function` differ from the library's own idea of it. So the
//! calling instructions are changed, to use a copy of the slot.

use core::ops::Range;

use crate::call::peek;
use crate::modules::Module;
use crate::sys;

const PAGE: usize = 4096;
const READ_WRITE: i32 = 3;
const READ_EXECUTE: i32 = 5;
/// How far after loading an address into a register the compiler is taken to call it.
const CALL_DISTANCE: usize = 512;

original!(MMAP = "mmap");
original!(MUNMAP = "munmap");
original!(MPROTECT = "mprotect");

/// The copies of a module's slots. One that is 0 is not in use.
pub struct Copies {
    slots: Range<usize>,
    start: usize,
}

impl Copies {
    /// `None` if there is no free memory that the module's instructions can reach.
    pub fn new(module: &Module, slots: Range<usize>) -> Option<Self> {
        const PRIVATE_ANONYMOUS: usize = 0x22;
        let (extent, size) = (module.extent(), slots.len().next_multiple_of(PAGE));
        let distances = (16..31).map(|bits| 1 << bits);
        let hints =
            distances.flat_map(|it| [extent.start.wrapping_sub(it + size), extent.end + it]);
        let start = hints.map(sys::page_of).find_map(|hint| {
            let arguments = [hint, size, READ_WRITE as _, PRIVATE_ANONYMOUS, !0, 0];
            // SAFETY: the kernel picks an unused range, which only this code knows.
            unsafe {
                let start = MMAP.call(arguments);
                let reach = (start.saturating_add(size).max(extent.end)) - start.min(extent.start);
                if reach > i32::MAX as usize && start != usize::MAX {
                    MUNMAP.call([start, size]);
                }
                (reach <= i32::MAX as usize).then_some(start)
            }
        })?;
        Some(Self { slots, start })
    }

    fn of(&self, slot: usize) -> Option<usize> {
        let is_slot = self.slots.contains(&slot) && slot.is_multiple_of(8);
        is_slot.then(|| self.start + (slot - self.slots.start))
    }

    pub fn set(&self, slot: usize, thunk: usize) {
        if let Some(copy) = self.of(slot) {
            // SAFETY: the copy lies in the mapping, which no code uses yet.
            unsafe { *(copy as *mut usize) = thunk };
        }
    }

    /// Changes each instruction that calls through a slot with a copy.
    pub fn redirect(&self, module: &Module) {
        for code in module.code() {
            // SAFETY: the segment is readable, and the slice is not used while it changes.
            let bytes = |from: usize, count: usize| unsafe {
                core::slice::from_raw_parts(from as *const u8, count.min(code.end - from))
            };
            for at in code.start + 3..code.end.saturating_sub(3) {
                // SAFETY: these four bytes lie in the segment.
                let slot = (at + 4).wrapping_add_signed(unsafe { peek::<i32>(at) } as isize);
                // SAFETY: the copy lies in the mapping.
                if let Some(copy) = (self.of(slot)).filter(|&it| unsafe { peek::<usize>(it) } != 0)
                    && is_call(bytes(at - 3, 3), bytes(at + 4, CALL_DISTANCE))
                {
                    overwrite(at, copy.wrapping_sub(at + 4) as i32);
                }
            }
        }
    }
}

/// Whether a displacement between these bytes is that of a call or a jump. clang may instead load
/// the address into a register that survives calls, and call that several times.
fn is_call(before: &[u8], after: &[u8]) -> bool {
    match *before {
        [_, 0xff, 0x15 | 0x25] => true,
        [0x48, 0x8b, register @ (0x1d | 0x2d)] => {
            (after.windows(2)).any(|it| it[0] == 0xff && it[1] == 0xd0 | register >> 3)
        }
        [0x4c, 0x8b, register @ (0x25 | 0x2d | 0x35 | 0x3d)] => (after.windows(3))
            .any(|it| it[0] == 0x41 && it[1] == 0xff && it[2] == 0xd0 | register >> 3),
        _ => false,
    }
}

fn overwrite(at: usize, displacement: i32) {
    let page = sys::page_of(at);
    // SAFETY: the pages hold code and stay executable. The instruction does the same as before.
    unsafe {
        let protect = |mode: i32| MPROTECT.call([page, at + 4 - page, mode as usize]) as i32 == 0;
        if protect(READ_EXECUTE | READ_WRITE) {
            (at as *mut i32).write_unaligned(displacement);
            protect(READ_EXECUTE);
        }
    }
}
