//! The interface for virtual machines, which manage and move objects themselves.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::annotations::{acquire, release, renew};
use crate::call::Call;
use crate::wire::Kind;

/// An entry for each exclusive acquire that is not yet released, near the place of its address.
static HELD: [AtomicUsize; 1 << 12] = [const { AtomicUsize::new(0) }; 1 << 12];
const NEAR: usize = 256;

export! {
    |call| renew(call, Kind::Allocate, call.first(), call.arguments[1]) =>
        "__tsan_java_alloc" "__tsan_java_free";
    relocate => "__tsan_java_move";
    |call| renew(call, Kind::FollowAll, 0, 0) => "__tsan_java_finalize";
    |call| lock(call, 1) => "__tsan_java_mutex_lock";
    |call| lock(call, call.arguments[1] as u32) => "__tsan_java_mutex_lock_rec";
    |call| { replace(call, call.first(), 0); release(call, call.first()) } =>
        "__tsan_java_mutex_unlock";
    unlock_all => "__tsan_java_mutex_unlock_rec";
    |call| acquire(call, call.first(), true, 0) => "__tsan_java_mutex_read_lock";
    |call| release(call, call.first()) => "__tsan_java_mutex_read_unlock";
}

nothing! {
    "__tsan_java_init", "__tsan_java_fini", "__tsan_java_find",
}

/// Changes one entry near that of the call's monitor. False if there is none with the old value.
fn replace(call: &Call, old: usize, new: usize) -> bool {
    let mut near = (0..NEAR).map(|step| &HELD[(call.first() / 8 + step) % HELD.len()]);
    near.any(|entry| entry.compare_exchange(old, new, Relaxed, Relaxed).is_ok())
}

fn lock(call: &Call, depth: u32) -> usize {
    for _ in 0..depth {
        replace(call, 0, call.first());
        acquire(call, call.first(), false, 0);
    }
    0
}

/// Gives how many acquires it has undone.
fn unlock_all(call: &Call) -> usize {
    let mut depth = 0;
    while replace(call, call.first(), 0) {
        release(call, call.first());
        depth += 1;
    }
    depth
}

fn relocate(call: &Call) -> usize {
    let [from, to, size, ..] = call.arguments;
    call.log(|log| {
        log.stamped(Kind::Move, from, size);
        log.event_with(Kind::Allocate, to, size);
    });
    0
}
