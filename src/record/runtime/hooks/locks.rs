//! Mutexes, spin locks and read-write locks.

use super::succeeded;
use crate::call::Call;
use crate::wire::Kind;

const EOWNERDEAD: i32 = 130;
pub const ETIMEDOUT: i32 = 110;
const EBUSY: i32 = 16;
const THRD_BUSY: i32 = 1;
pub const THRD_TIMEDOUT: i32 = 4;

interpose! {
    |call| acquire(call, Kind::Acquire, [EBUSY, ETIMEDOUT]) =>
        "pthread_mutex_lock" "pthread_mutex_trylock" "pthread_mutex_timedlock"
        "pthread_mutex_clocklock" "pthread_spin_lock" "pthread_spin_trylock"
        "pthread_rwlock_wrlock" "pthread_rwlock_trywrlock" "pthread_rwlock_timedwrlock"
        "pthread_rwlock_clockwrlock";
    |call| acquire(call, Kind::AcquireShared, [EBUSY, ETIMEDOUT]) =>
        "pthread_rwlock_rdlock" "pthread_rwlock_tryrdlock" "pthread_rwlock_timedrdlock"
        "pthread_rwlock_clockrdlock";
    |call| acquire(call, Kind::Acquire, [THRD_BUSY, THRD_TIMEDOUT]) =>
        "mtx_lock" "mtx_trylock" "mtx_timedlock";
    |call| acquire(call, Kind::Acquire, [EBUSY, 1]) => "ftrylockfile";
    |call| release(call, succeeded) =>
        "pthread_mutex_unlock" "pthread_spin_unlock" "pthread_rwlock_unlock" "mtx_unlock";
    lock_file => "flockfile";
    |call| release(call, |_| true) => "funlockfile";
    |call| reset(call, 0) =>
        "pthread_mutex_init" "pthread_mutex_destroy" "pthread_spin_init" "pthread_spin_destroy"
        "pthread_rwlock_init" "pthread_rwlock_destroy" "mtx_init";
}

#[inline]
fn acquire(call: &Call, kind: Kind, busy: [i32; 2]) -> usize {
    let result = call.forward();
    call.log(|log| match result as i32 {
        0 | EOWNERDEAD => log.after(kind, call.first()),
        error if busy.contains(&error) => log.before(Kind::Busy, call.first()),
        _ => {}
    });
    result
}

fn lock_file(call: &Call) -> usize {
    call.forward();
    call.log(|log| log.after(Kind::Acquire, call.first()));
    0
}

/// The stamp must precede the unlock, but only its result shows whether there was one.
#[inline]
fn release(call: &Call, released: fn(usize) -> bool) -> usize {
    let mut result = None;
    call.log(|log| {
        log.pin(call.first());
        let stamp = log.recording().tick();
        if released(*result.insert(call.forward())) {
            log.stamp(stamp);
            log.event(Kind::Release, call.first());
        }
    });
    result.unwrap_or_else(|| call.forward())
}

/// After initialisation or destruction, what is at the address is a new object.
pub fn reset(call: &Call, argument: usize) -> usize {
    let result = call.forward();
    if succeeded(result) {
        call.log(|log| {
            log.pin(call.first());
            log.renew(Kind::Reset, call.first(), argument);
        });
    }
    result
}
