//! Mutexes, spin locks and read-write locks.

use super::succeeded;
use crate::call::Call;
use crate::steering;
use crate::thread::{self, Awaited};
use crate::wire::{Kind, TRY};

const EOWNERDEAD: i32 = 130;
pub const ETIMEDOUT: i32 = 110;
const EBUSY: i32 = 16;
const THRD_BUSY: i32 = 1;
pub const THRD_TIMEDOUT: i32 = 4;

const POSIX_BUSY: [i32; 2] = [EBUSY, ETIMEDOUT];
const C11_BUSY: [i32; 2] = [THRD_BUSY, THRD_TIMEDOUT];

interpose! {
    |call| acquire(call, Kind::Acquire, 0, POSIX_BUSY) =>
        "pthread_mutex_lock" "pthread_spin_lock" "pthread_rwlock_wrlock";
    |call| acquire(call, Kind::Acquire, TRY, POSIX_BUSY) =>
        "pthread_mutex_trylock" "pthread_mutex_timedlock" "pthread_mutex_clocklock"
        "pthread_spin_trylock" "pthread_rwlock_trywrlock" "pthread_rwlock_timedwrlock"
        "pthread_rwlock_clockwrlock";
    |call| acquire(call, Kind::AcquireShared, 0, POSIX_BUSY) => "pthread_rwlock_rdlock";
    |call| acquire(call, Kind::AcquireShared, TRY, POSIX_BUSY) =>
        "pthread_rwlock_tryrdlock" "pthread_rwlock_timedrdlock" "pthread_rwlock_clockrdlock";
    |call| acquire(call, Kind::Acquire, 0, C11_BUSY) => "mtx_lock";
    |call| acquire(call, Kind::Acquire, TRY, C11_BUSY) => "mtx_trylock" "mtx_timedlock";
    |call| acquire(call, Kind::Acquire, TRY, [EBUSY, 1]) => "ftrylockfile";
    |call| release(call, succeeded) =>
        "pthread_mutex_unlock" "pthread_spin_unlock" "pthread_rwlock_unlock" "mtx_unlock";
    lock_file => "flockfile";
    |call| release(call, |_| true) => "funlockfile";
    |call| overwrite(call, Kind::Construct, Some(0)) =>
        "pthread_mutex_init" "pthread_spin_init" "pthread_rwlock_init" "mtx_init";
    |call| overwrite(call, Kind::Destroy, Some(0)) =>
        "pthread_mutex_destroy" "pthread_spin_destroy" "pthread_rwlock_destroy";
    destroy => "mtx_destroy";
}

#[inline]
fn acquire(call: &Call, kind: Kind, flags: usize, busy: [i32; 2]) -> usize {
    steering::acquire(call.caller, call.first(), kind, flags);
    thread::acquiring(call.first());
    let result = match flags & TRY {
        0 => Awaited::new(call.first(), kind, (call.caller, call.stack)).during(|| call.forward()),
        _ => call.forward(),
    };
    call.log(|log| match result as i32 {
        0 | EOWNERDEAD => log.stamped(kind, call.first(), flags),
        error if busy.contains(&error) => log.stamped(Kind::Busy, call.first(), 0),
        _ => {}
    });
    thread::acquiring(0);
    result
}

fn lock_file(call: &Call) -> usize {
    steering::acquire(call.caller, call.first(), Kind::Acquire, 0);
    thread::acquiring(call.first());
    Awaited::new(call.first(), Kind::Acquire, (call.caller, call.stack)).during(|| call.forward());
    call.log(|log| log.stamped(Kind::Acquire, call.first(), 0));
    thread::acquiring(0);
    0
}

#[inline]
fn release(call: &Call, released: fn(usize) -> bool) -> usize {
    steering::object(call.caller, call.first(), false);
    call.attempt(released, |log| log.event(Kind::Release, call.first()))
}

/// Initialises or destroys an object. With `reset`, what is at its address is a new one afterwards.
pub fn overwrite(call: &Call, kind: Kind, reset: Option<usize>) -> usize {
    steering::object(call.caller, call.first(), true);
    let result = call.forward();
    if succeeded(result) {
        call.log(|log| {
            log.stamped(kind, call.first(), 0);
            if let Some(argument) = reset {
                log.event_with(Kind::Reset, call.first(), argument);
            }
        });
    }
    result
}

/// For C11's functions, which have no result.
pub fn destroy(call: &Call) -> usize {
    steering::object(call.caller, call.first(), true);
    call.forward();
    call.log(|log| log.stamped(Kind::Destroy, call.first(), 0));
    0
}
