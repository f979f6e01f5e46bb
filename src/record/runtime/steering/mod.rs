//! Holds threads as the launcher's board says, until two stand at conflicting accesses.
//! `docs/internals/steering.md` explains the method. This file has what the hooks call.
//!
//! Without a board, the fast hooks for plain accesses, calls and returns never get here, and the
//! others test one pointer.

mod access;
mod arrival;
mod calls;
mod choice;
pub mod crashes;
mod cycles;
mod holds;
mod meeting;
mod near_misses;
mod state;
mod system;

pub use meeting::wait_while_frozen;
pub use state::{Own, begin, discards_logs, is_on, note_module, prepare};

use self::access::Access;
use self::state::Steering;
use crate::wire::{Kind, TRY};

/// Does some work for a hook with this return address, and gives it the code that this counts for.
#[inline(always)]
fn call(caller: usize, work: impl FnOnce(Steering, usize)) {
    #[cold]
    fn blamed(caller: usize) -> Option<(Steering, usize)> {
        Some((Steering::current()?, crate::libraries::blame(caller)?))
    }

    if is_on()
        && let Some((steering, code)) = blamed(caller)
    {
        work(steering, code);
    }
}

/// Before a plain access. False if the access need not be logged.
#[inline]
pub fn plain(caller: usize, address: usize, size: usize, writes: bool) -> bool {
    Steering::current().is_none_or(|steering| {
        steering.pass_gates(caller);
        steering.arrive(caller, &[Access::new(address, size, writes)], false);
        steering.own.calls.note_access(caller);
        steering.board.is_recorded.is_set()
    })
}

/// Before an atomic operation, which replaces the value with what `change` gives, if anything.
#[inline]
pub fn atomic(caller: usize, address: usize, size: usize, change: impl Fn(u128) -> Option<u128>) {
    call(caller, |steering, code| {
        steering.pass_gates(code);
        steering.arrive(code, &[Access::atomic(address, size, &change)], false);
    });
}

/// Before a call that uses a lock or the like, or with `writes` makes or destroys one.
#[inline]
pub fn object(caller: usize, address: usize, writes: bool) {
    call(caller, |steering, code| {
        steering.arrive(code, &[Access::new(address, 1, writes)], false);
    });
}

/// Before a call that takes a lock. `kind` and `flags` are those of its event.
#[inline]
pub fn acquire(caller: usize, lock: usize, kind: Kind, flags: usize) {
    call(caller, |steering, code| {
        steering.pass_gates(code);
        if flags & TRY == 0 {
            steering.want(code, lock, kind == Kind::AcquireShared);
        }
        steering.arrive(code, &[Access::new(lock, 1, false)], false);
    });
}

/// Before a wait for a condition variable.
#[inline]
pub fn begin_wait(caller: usize, condition: usize, mutex: usize) {
    call(caller, |steering, code| {
        steering.arrive(
            code,
            &[condition, mutex].map(|it| Access::new(it, 1, false)),
            false,
        );
    });
}

/// The wait is logged, and begins. It cannot end without its mutex.
#[inline]
pub fn await_mutex(caller: usize, mutex: usize) {
    call(caller, |steering, code| {
        steering.inside(|| _ = steering.add_want(code, mutex, false));
    });
}

/// After such a wait, with the mutex taken again. Steering may give it up once more, as if the
/// thread had been slower to wake.
#[inline]
pub fn end_wait(caller: usize, mutex: usize) {
    original!(LOCK = "pthread_mutex_lock");
    original!(UNLOCK = "pthread_mutex_unlock");
    call(caller, |steering, code| {
        // SAFETY: the program passed this mutex, and C11's is the same type.
        if steering.stops_acquire(code) && unsafe { UNLOCK.call([mutex]) } as i32 == 0 {
            steering.pass_gates(code);
            steering.want(code, mutex, false);
            // SAFETY: as above.
            unsafe { LOCK.call([mutex]) };
        }
    });
}

/// An event is being logged for this code.
#[inline(always)]
pub fn note_event(own: &'static Own, code: usize, kind: Kind, address: usize, argument: usize) {
    #[cold]
    fn note(own: &'static Own, code: usize, kind: Kind, address: usize, argument: usize) {
        let Some(steering) = Steering::of(own) else {
            return;
        };
        match (kind, Access::of_event(kind, address, argument)) {
            (_, Some(access)) => steering.collect(code, access),
            (Kind::Unseen, _) => own.calls.note_unseen(code),
            (Kind::Acquire | Kind::AcquireShared | Kind::Release, _) => {
                steering.note_lock(kind, address);
            }
            _ => {}
        }
    }

    if is_on() {
        note(own, code, kind, address, argument);
    }
}

/// After a hook has written to the log. No thread is held inside the log, since the launcher
/// could then merge nothing later.
#[cold]
pub fn logged() {
    if let Some(steering) = Steering::current() {
        steering.note_logged();
        steering.stop_wanting();
        steering.arrive_at_collected();
    }
}

/// False if the call need not be logged.
#[inline]
pub fn enter(caller: usize, stack: usize) -> bool {
    Steering::current().is_none_or(|steering| {
        steering.own.calls.enter(caller, stack);
        steering.board.is_recorded.is_set()
    })
}

/// False if the return need not be logged.
#[inline]
pub fn exit() -> bool {
    Steering::current().is_none_or(|steering| {
        steering.pause_after_meeting();
        steering.own.calls.exit();
        steering.board.is_recorded.is_set()
    })
}

/// A `longjmp` to this stack pointer.
pub fn jump(target: usize) {
    if let Some(steering) = Steering::current() {
        steering.own.calls.jump_to(target);
        steering.own.is_inside.set(false);
        steering.process.lock.abandon();
    }
}
