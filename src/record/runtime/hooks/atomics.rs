//! Atomic operations. Each is performed and logged under one lock, so their order is exact.

use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, fence};

use crate::call::{Call, peek};
use crate::process::Process;
use crate::spin::Spin;
use crate::wire::{Kind, ORDER_SHIFT};

pub const SEQUENTIAL: usize = 6;

/// A forked child finds these locks free, whoever held them in its parent.
#[inline]
fn lock_of(process: &Process, address: usize) -> &Spin {
    &process.atomic_locks[(address >> 4 ^ address >> 12) % process.atomic_locks.len()]
}

/// Frees the lock of an operation that the calling thread has jumped out of.
pub fn abandon_locks() {
    let locks = Process::current().map(|process| &process.atomic_locks);
    locks.into_iter().flatten().for_each(Spin::abandon);
}

/// Replaces the value with what `change` gives, if anything. Gives the old value.
fn apply<const SIZE: usize>(address: usize, change: impl Fn(u128) -> Option<u128>) -> u128 {
    macro_rules! with {
        ($atomic:ty) => {{
            // SAFETY: the program asked for an atomic operation of this size at this address.
            let atomic = unsafe { &*(address as *const $atomic) };
            let change = |old| change(u128::from(old)).map(|new| new as _);
            let (Ok(old) | Err(old)) = atomic.fetch_update(SeqCst, SeqCst, change);
            u128::from(old)
        }};
    }
    match SIZE {
        1 => with!(AtomicU8),
        2 => with!(AtomicU16),
        4 => with!(AtomicU32),
        8 => with!(AtomicU64),
        // SAFETY: as above. The lock makes it atomic among instrumented code.
        _ => unsafe {
            let old = (address as *const u128).read_volatile();
            if let Some(new) = change(old) {
                (address as *mut u128).write_volatile(new);
            }
            old
        },
    }
}

/// Performs and logs an operation at the call's first argument. It is logged as `kind` if it
/// stores, and otherwise as a read. `orders` are the memory orders of these two cases.
pub fn operate<const SIZE: usize>(
    call: &Call,
    kind: Kind,
    orders: [usize; 2],
    change: impl Fn(u128) -> Option<u128> + Copy,
) -> u128 {
    let address = call.first();
    crate::steering::atomic(call.caller, address, SIZE, change);
    let mut result = None;
    call.log(|log| {
        lock_of(log.recording().process(), address).with(|| {
            // The log comes first: a thread may be killed as soon as another sees its store.
            let stores = change(apply::<SIZE>(address, |_| None)).is_some();
            let (kind, order) = match stores {
                true => (kind, orders[0]),
                false => (Kind::AtomicRead, orders[1]),
            };
            if stores {
                log.tick();
            }
            log.touch(address, SIZE, stores);
            log.event_with(kind, address, SIZE | order << ORDER_SHIFT);
            result = Some(apply::<SIZE>(address, change));
        });
        if SIZE == 4 {
            super::futures::after_load(log);
        }
    });
    result.unwrap_or_else(|| match SIZE {
        16 => {
            static UNRECORDED: Spin = Spin::new();
            let lock = Process::current().map_or(&UNRECORDED, |it| lock_of(it, address));
            lock.with(|| apply::<SIZE>(address, change))
        }
        _ => apply::<SIZE>(address, change),
    })
}

/// Logs an operation that a library performs. `run` calls that, and gives the kind and the order.
pub fn perform(caller: usize, address: usize, size: usize, run: impl FnOnce() -> (Kind, usize)) {
    let size = size.min((1 << ORDER_SHIFT) - 1);
    crate::thread::log(caller, |log| {
        lock_of(log.recording().process(), address).with(|| {
            let (kind, order) = run();
            log.tick();
            log.touch(address, size, kind != Kind::AtomicRead);
            log.event_with(kind, address, size | order << ORDER_SHIFT);
        });
    });
}

/// The value that starts at an argument, and the index of the argument after it.
fn operand<const SIZE: usize>(call: &Call, at: usize) -> (u128, usize) {
    let low = call.arguments[at] as u128;
    match SIZE {
        16 => (low | (call.arguments[at + 1] as u128) << 64, at + 2),
        _ => (low & ((1 << (8 * SIZE)) - 1), at + 1),
    }
}

/// The memory order in an argument, as the log has it.
fn order(call: &Call, at: usize) -> usize {
    logged_order(call.arguments.get(at).copied().unwrap_or_else(|| {
        // SAFETY: further arguments are on the stack, above the return address.
        unsafe { peek(call.stack + 8 * (at + 1 - call.arguments.len())) }
    }))
}

pub fn logged_order(order: usize) -> usize {
    // gcc keeps hints for lock elision in higher bits.
    (order % 8 + 1).min(SEQUENTIAL)
}

fn load<const SIZE: usize>(call: &Call) -> u128 {
    operate::<SIZE>(call, Kind::AtomicRead, [order(call, 1); 2], |_| None)
}

fn store<const SIZE: usize>(call: &Call) -> u128 {
    let (value, next) = operand::<SIZE>(call, 1);
    let orders = [order(call, next); 2];
    operate::<SIZE>(call, Kind::AtomicWrite, orders, |_| Some(value))
}

fn update<const SIZE: usize>(call: &Call, combine: fn(u128, u128) -> u128) -> u128 {
    let (value, next) = operand::<SIZE>(call, 1);
    let orders = [order(call, next); 2];
    operate::<SIZE>(call, Kind::AtomicUpdate, orders, |old| {
        Some(combine(old, value))
    })
}

/// The new value starts at argument `at`, and the two memory orders follow it.
fn swap_if<const SIZE: usize>(call: &Call, expected: u128, at: usize) -> u128 {
    let (new, next) = operand::<SIZE>(call, at);
    let orders = [order(call, next), order(call, next + 1)];
    operate::<SIZE>(call, Kind::AtomicUpdate, orders, |old| {
        (old == expected).then_some(new)
    })
}

fn exchange_value<const SIZE: usize>(call: &Call) -> u128 {
    let (expected, next) = operand::<SIZE>(call, 1);
    swap_if::<SIZE>(call, expected, next)
}

fn exchange<const SIZE: usize>(call: &Call) -> u128 {
    let (place, mut expected) = (call.arguments[1] as *mut u8, [0; 16]);
    // SAFETY: the second argument points to the expected value, which has this size.
    unsafe { place.copy_to_nonoverlapping(expected.as_mut_ptr(), SIZE) };
    let expected = u128::from_le_bytes(expected);
    let old = swap_if::<SIZE>(call, expected, 2);
    if old != expected {
        // SAFETY: a failed exchange stores what it found in that same place.
        unsafe { place.copy_from_nonoverlapping(old.to_le_bytes().as_ptr(), SIZE) };
    }
    (old == expected).into()
}

macro_rules! widths {
    ($($bits:literal)*) => {$(
        widths!(@each $bits,
            "load" load::<{ $bits / 8 }>,
            "store" store::<{ $bits / 8 }>,
            "exchange" |call| update::<{ $bits / 8 }>(call, |_, new| new),
            "fetch_add" |call| update::<{ $bits / 8 }>(call, u128::wrapping_add),
            "fetch_sub" |call| update::<{ $bits / 8 }>(call, u128::wrapping_sub),
            "fetch_and" |call| update::<{ $bits / 8 }>(call, |a, b| a & b),
            "fetch_or" |call| update::<{ $bits / 8 }>(call, |a, b| a | b),
            "fetch_xor" |call| update::<{ $bits / 8 }>(call, |a, b| a ^ b),
            "fetch_nand" |call| update::<{ $bits / 8 }>(call, |a, b| !(a & b)),
            "compare_exchange_strong" exchange::<{ $bits / 8 }>,
            "compare_exchange_weak" exchange::<{ $bits / 8 }>,
            "compare_exchange_val" exchange_value::<{ $bits / 8 }>,
        );
    )*};
    (@each $bits:literal, $($name:literal $handler:expr,)*) => {$(
        export!(@one concat!("__tsan_atomic", $bits, "_", $name), $handler, u128, None);
    )*};
}

widths!(8 16 32 64 128);

export! {
    thread_fence => "__tsan_atomic_thread_fence";
    |_| 0 => "__tsan_atomic_signal_fence";
}

fn thread_fence(call: &Call) -> usize {
    fence(SeqCst);
    call.log(|log| log.event_with(Kind::Fence, 0, order(call, 0)));
    0
}
