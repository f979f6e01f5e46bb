//! Plain accesses, calls and returns.

use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

use crate::call::{Call, peek, poke};
use crate::wire::Kind;
use crate::{libraries, process, thread};

#[inline(always)]
fn access<const SIZE: usize, const WRITES: bool>(call: &Call) -> usize {
    let may_load_function = SIZE == 8 && !WRITES;
    if may_load_function {
        // A miss of the caches then overlaps with that of the shadow.
        // SAFETY: a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(call.first() as *const i8) };
    }
    claim::<SIZE, WRITES>(call);
    if may_load_function {
        libraries::after_load(call.caller, call.first());
    }
    0
}

/// An access that the program only tells of, whose address need not be readable.
#[inline(always)]
fn claim<const SIZE: usize, const WRITES: bool>(call: &Call) -> usize {
    let first = if WRITES { Kind::Write1 } else { Kind::Read1 };
    let kind = Kind::ALL[first as usize + SIZE.ilog2() as usize];
    thread::access(kind, call.caller, call.first(), SIZE, WRITES);
    0
}

macro_rules! sizes {
    ($($size:literal)*) => {$(
        sizes!(@both $size, "__tsan_");
        sizes!(@both $size, "__tsan_volatile_");
        sizes!(@both $size, "__tsan_unaligned_");
        sizes!(@both $size, "__tsan_unaligned_volatile_");
        export!(@one concat!("__tsan_read", $size, "_pc"), claim::<$size, false>, usize, None);
        export!(@one concat!("__tsan_write", $size, "_pc"), claim::<$size, true>, usize, None);
        export!(@one concat!("__tsan_read_write", $size), update::<$size>, usize, None);
        export!(@one concat!("__tsan_unaligned_read_write", $size), update::<$size>, usize, None);
    )*};
    (@both $size:literal, $prefix:literal) => {
        export!(@one concat!($prefix, "read", $size), access::<$size, false>, usize, None);
        export!(@one concat!($prefix, "write", $size), access::<$size, true>, usize, None);
    };
}

sizes!(1 2 4 8 16);

fn update<const SIZE: usize>(call: &Call) -> usize {
    access::<SIZE, false>(call);
    access::<SIZE, true>(call)
}

export! {
    initialise => "__tsan_init";
    enter => "__tsan_func_entry";
    exit => "__tsan_func_exit";
    read_range => "__tsan_read_range" "__tsan_read_range_pc";
    write_range => "__tsan_write_range" "__tsan_write_range_pc";
    read_vptr => "__tsan_vptr_read";
    update_vptr => "__tsan_vptr_update";
    access::<1, false> => "__tsan_external_read";
    access::<1, true> => "__tsan_external_write";
    load::<2> => "__sanitizer_unaligned_load16";
    load::<4> => "__sanitizer_unaligned_load32";
    load::<8> => "__sanitizer_unaligned_load64";
    store::<2> => "__sanitizer_unaligned_store16";
    store::<4> => "__sanitizer_unaligned_store32";
    store::<8> => "__sanitizer_unaligned_store64";
}

fn load<const SIZE: usize>(call: &Call) -> usize {
    access::<SIZE, false>(call);
    // SAFETY: the program asks for these bytes.
    let bytes = unsafe { peek::<[u8; SIZE]>(call.first()) };
    (bytes.iter().rev()).fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn store<const SIZE: usize>(call: &Call) -> usize {
    access::<SIZE, true>(call);
    let bytes: [u8; SIZE] = core::array::from_fn(|at| call.arguments[1].to_le_bytes()[at]);
    // SAFETY: the program asks for these bytes to be written.
    unsafe { poke(call.first(), bytes) };
    0
}

fn initialise(call: &Call) -> usize {
    process::initialise(call.caller);
    0
}

#[inline(always)]
fn enter(call: &Call) -> usize {
    thread::enter_function(call.first(), call.stack);
    0
}

#[inline(always)]
fn exit(_: &Call) -> usize {
    thread::exit_function();
    0
}

fn read_range(call: &Call) -> usize {
    call.log(|log| log.read(call.first(), call.arguments[1]));
    0
}

fn write_range(call: &Call) -> usize {
    call.log(|log| log.write_to(call.first(), call.arguments[1]));
    0
}

fn read_vptr(call: &Call) -> usize {
    access::<8, false>(call);
    libraries::after_table_load(call.caller, call.first());
    0
}

/// Every destructor stores its class's table. Storing the one that is there changes nothing.
fn update_vptr(call: &Call) -> usize {
    // SAFETY: the program is about to store a pointer at this address.
    if unsafe { peek::<usize>(call.first()) } != call.arguments[1] {
        access::<8, true>(call);
    }
    0
}
