//! Condition variables, semaphores and barriers.

use super::locks::{ETIMEDOUT, THRD_TIMEDOUT, destroy, overwrite};
use super::succeeded;
use crate::call::Call;
use crate::thread::Awaited;
use crate::wire::Kind;
use crate::{libraries, steering, sys, thread};

const EAGAIN: i32 = 11;

/// `struct _pthread_cleanup_buffer`.
type Cleanup = [usize; 4];

// SAFETY: these are glibc's signatures, with the type that the routine gives its argument.
unsafe extern "C" {
    fn _pthread_cleanup_push(
        buffer: *mut Cleanup,
        routine: extern "C" fn(&[usize; 2]),
        data: &[usize; 2],
    );
    fn _pthread_cleanup_pop(buffer: *mut Cleanup, execute: i32);
}

interpose! {
    wait => "pthread_cond_wait"@"GLIBC_2.3.2" "pthread_cond_timedwait"@"GLIBC_2.3.2"
        "pthread_cond_clockwait" "cnd_wait" "cnd_timedwait";
    |call| before(call, Kind::Signal) => "pthread_cond_signal"@"GLIBC_2.3.2"
        "pthread_cond_broadcast"@"GLIBC_2.3.2" "cnd_signal" "cnd_broadcast";
    |call| overwrite(call, Kind::Construct, Some(0)) => "pthread_cond_init"@"GLIBC_2.3.2"
        "cnd_init";
    // Waiters may still be on their way out of a destroyed object.
    |call| overwrite(call, Kind::Destroy, None) =>
        "pthread_cond_destroy"@"GLIBC_2.3.2" "sem_destroy" "pthread_barrier_destroy";
    destroy => "cnd_destroy";
    |call| overwrite(call, Kind::Construct, Some(call.arguments[2] as u32 as usize + 1)) =>
        "sem_init" "pthread_barrier_init";
    |call| before(call, Kind::SemaphorePost) => "sem_post";
    take => "sem_wait" "sem_trywait" "sem_timedwait" "sem_clockwait";
    probe => "sem_getvalue";
    barrier => "pthread_barrier_wait";
}

fn before(call: &Call, kind: Kind) -> usize {
    steering::object(call.caller, call.first(), false);
    call.log(|log| log.stamped(kind, call.first(), 0));
    call.forward()
}

fn wait(call: &Call) -> usize {
    /// A cancelled wait never returns, but holds the mutex again.
    extern "C" fn reacquired(&[caller, mutex]: &[usize; 2]) {
        thread::stop_waiting();
        thread::log(caller, |log| log.stamped(Kind::Acquire, mutex, 0));
    }

    const EPERM: i32 = 1;
    if let Some(result) = libraries::wait_inside_mutex(call.arguments[1], || call.forward()) {
        return result;
    }
    steering::begin_wait(call.caller, call.first(), call.arguments[1]);
    call.log(|log| {
        log.stamped(Kind::Wait, call.first(), 0);
        log.stamped(Kind::Release, call.arguments[1], 0);
    });
    steering::await_mutex(call.caller, call.arguments[1]);
    let (mut cleanup, data) = (Cleanup::default(), [call.caller, call.arguments[1]]);
    // Whatever ends the wait, even a time limit, the thread goes on only once it has the mutex.
    let mutex = Awaited::new(call.arguments[1], Kind::Acquire, (call.caller, call.stack));
    // SAFETY: the buffer and the data stay in this frame until the pop, or until cancellation
    // unwinds the frame and runs the routine.
    let result = unsafe {
        _pthread_cleanup_push(&raw mut cleanup, reacquired, &data);
        let result = mutex.during(|| call.forward());
        _pthread_cleanup_pop(&raw mut cleanup, 0);
        result
    };
    if !matches!(result as i32, ETIMEDOUT | THRD_TIMEDOUT) {
        call.log(|log| log.stamped(Kind::Wake, call.first(), 0));
    }
    // Another result may be about a robust mutex, which must not be unlocked in that state.
    if matches!(result as i32, 0 | ETIMEDOUT | THRD_TIMEDOUT) {
        steering::end_wait(call.caller, call.arguments[1]);
    }
    if result as i32 != EPERM {
        reacquired(&data);
    }
    result
}

fn take(call: &Call) -> usize {
    steering::object(call.caller, call.first(), false);
    let result = call.forward();
    if succeeded(result) {
        call.log(|log| log.stamped(Kind::SemaphoreWait, call.first(), 0));
    } else if matches!(sys::errno(), EAGAIN | ETIMEDOUT) {
        call.log(|log| log.stamped(Kind::SemaphoreEmpty, call.first(), 0));
    }
    result
}

fn probe(call: &Call) -> usize {
    steering::object(call.caller, call.first(), false);
    let result = call.forward();
    call.log(|log| {
        log.stamped(Kind::SemaphoreProbe, call.first(), 0);
        log.write_to(call.arguments[1], 4);
    });
    result
}

/// The barrier's memory may be reused before a slow thread logs that it has left, so the launcher
/// takes the barrier from the thread's arrival.
fn barrier(call: &Call) -> usize {
    let result = before(call, Kind::Arrive);
    call.log(|log| log.stamped(Kind::Depart, call.first(), 0));
    result
}
