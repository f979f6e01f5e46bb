//! Calls through function pointers and tables of virtual functions.
//!
//! No hook sees such a call, but one sees the pointer being loaded. A load of an address in a
//! library's code therefore counts as a call of it.

use core::ops::Range;
use core::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

use crate::call::peek;
use crate::library::THROUGH_POINTER;
use crate::wire::Kind;
use crate::{sys, thread};

/// A bit for each page, which pages 64 GiB apart share. The launcher tells them apart.
static PAGES: [AtomicU8; 1 << 21] = [const { AtomicU8::new(0) }; 1 << 21];
/// All marked code lies between these.
static LOWEST: AtomicUsize = AtomicUsize::new(usize::MAX);
static HIGHEST: AtomicUsize = AtomicUsize::new(0);

/// How many of a class's virtual functions are looked at.
const VIRTUALS: usize = 4;

#[inline(always)]
fn bit_of(address: usize) -> (&'static AtomicU8, u8) {
    (
        &PAGES[(address >> 15) % PAGES.len()],
        1 << (address >> 12 & 7),
    )
}

pub fn mark_code(code: Range<usize>) {
    for page in (sys::page_of(code.start)..code.end).step_by(1 << 12) {
        let (byte, bit) = bit_of(page);
        byte.fetch_or(bit, Relaxed);
    }
    LOWEST.fetch_min(code.start, Relaxed);
    HIGHEST.fetch_max(code.end, Relaxed);
}

/// Notes that the program is about to load eight bytes.
#[inline(always)]
pub fn after_load(caller: usize, address: usize) {
    #[cold]
    #[inline(never)]
    fn log(caller: usize, function: usize) {
        thread::log(caller, |log| {
            log.event_with(Kind::Unseen, function, THROUGH_POINTER);
        });
    }

    // SAFETY: the program's next instruction makes this same load.
    let value = unsafe { peek::<usize>(address) };
    let lowest = LOWEST.load(Relaxed);
    if value.wrapping_sub(lowest) < HIGHEST.load(Relaxed).saturating_sub(lowest) {
        let (byte, bit) = bit_of(value);
        if byte.load(Relaxed) & bit != 0 {
            log(caller, value);
        }
    }
}

/// Notes the load of an object's table of virtual functions. clang has no hook for the load from
/// the table, so the first few functions stand for the one that is called.
pub fn after_table_load(caller: usize, address: usize) {
    // SAFETY: the program is about to load this pointer.
    let table = unsafe { peek::<usize>(address) };
    // A table's type precedes its functions, so that page is mapped.
    let is_mapped = |&entry: &usize| sys::page_of(entry) == sys::page_of(table.wrapping_sub(8));
    let entries = (0..VIRTUALS).map(|index| table.wrapping_add(8 * index));
    // SAFETY: the program is about to use the table. The next one starts with an offset.
    let is_function = |&entry: &usize| unsafe { peek::<isize>(entry) } > 1 << 16;
    (entries.take_while(is_mapped).take_while(is_function)).for_each(|it| after_load(caller, it));
}
