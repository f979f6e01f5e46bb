//! Atomic operations. Each is performed and logged under one lock, so their order is exact.

use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, fence};

use crate::call::Call;
use crate::spin::Spin;
use crate::wire::Kind;

static LOCKS: [Spin; 256] = [const { Spin::new() }; 256];

/// In a forked child, the threads that held locks are gone.
pub fn forget_locks() {
    LOCKS.iter().for_each(Spin::clear);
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
/// stores, and otherwise as a read.
pub fn operate<const SIZE: usize>(
    call: &Call,
    kind: Kind,
    change: impl Fn(u128) -> Option<u128> + Copy,
) -> u128 {
    let address = call.first();
    let lock = &LOCKS[(address >> 4 ^ address >> 12) % LOCKS.len()];
    let mut result = None;
    call.log(|log| {
        lock.with(|| {
            // The log comes first: a thread may be killed as soon as another sees its store.
            let stores = change(apply::<SIZE>(address, |_| None)).is_some();
            log.touch(address, SIZE, stores);
            if stores {
                log.tick();
            }
            log.event_with(if stores { kind } else { Kind::AtomicRead }, address, SIZE);
            result = Some(apply::<SIZE>(address, change));
        });
        if SIZE == 4 {
            super::futures::after_load(log);
        }
    });
    result.unwrap_or_else(|| lock.with(|| apply::<SIZE>(address, change)))
}

/// The value that starts at an argument, and the index of the argument after it.
fn operand<const SIZE: usize>(call: &Call, at: usize) -> (u128, usize) {
    let low = call.arguments[at] as u128;
    match SIZE {
        16 => (low | (call.arguments[at + 1] as u128) << 64, at + 2),
        _ => (low & ((1 << (8 * SIZE)) - 1), at + 1),
    }
}

fn load<const SIZE: usize>(call: &Call) -> u128 {
    operate::<SIZE>(call, Kind::AtomicRead, |_| None)
}

fn store<const SIZE: usize>(call: &Call) -> u128 {
    let (value, _) = operand::<SIZE>(call, 1);
    operate::<SIZE>(call, Kind::AtomicWrite, |_| Some(value))
}

fn update<const SIZE: usize>(call: &Call, combine: fn(u128, u128) -> u128) -> u128 {
    let (value, _) = operand::<SIZE>(call, 1);
    operate::<SIZE>(call, Kind::AtomicUpdate, |old| Some(combine(old, value)))
}

fn swap_if<const SIZE: usize>(call: &Call, expected: u128, new: u128) -> u128 {
    operate::<SIZE>(call, Kind::AtomicUpdate, |old| {
        (old == expected).then_some(new)
    })
}

fn exchange_value<const SIZE: usize>(call: &Call) -> u128 {
    let (expected, next) = operand::<SIZE>(call, 1);
    swap_if::<SIZE>(call, expected, operand::<SIZE>(call, next).0)
}

fn exchange<const SIZE: usize>(call: &Call) -> u128 {
    let (place, mut expected) = (call.arguments[1] as *mut u8, [0; 16]);
    // SAFETY: the second argument points to the expected value, which has this size.
    unsafe { place.copy_to_nonoverlapping(expected.as_mut_ptr(), SIZE) };
    let expected = u128::from_le_bytes(expected);
    let old = swap_if::<SIZE>(call, expected, operand::<SIZE>(call, 2).0);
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

// The analysis takes every atomic for sequentially consistent, so fences need no record.
export! {
    |_| { fence(SeqCst); 0 } => "__tsan_atomic_thread_fence" "__tsan_atomic_signal_fence";
}
