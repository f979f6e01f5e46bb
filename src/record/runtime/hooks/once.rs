//! One-time initialisation: `pthread_once`, `call_once` and the guards of C++ statics.

use super::atomics::{SEQUENTIAL, operate};
use crate::call::Call;
use crate::wire::Kind;
use crate::{sys, thread};

interpose! {
    once => "pthread_once" "call_once";
}

fn once(call: &Call) -> usize {
    extern "C" fn initialise() {
        let [routine, flag, caller] = thread::locals().once.get();
        thread::log(caller, |log| log.stamped(Kind::Initialise, flag, 0));
        // SAFETY: this is the routine that the program passed, which takes nothing.
        (unsafe { core::mem::transmute::<usize, extern "C" fn()>(routine) })();
        thread::log(caller, |log| log.stamped(Kind::Publish, flag, 0));
    }

    let [flag, routine, ..] = call.arguments;
    let outer = thread::locals().once.replace([routine, flag, call.caller]);
    let arguments = [flag, initialise as *const () as usize, 0, 0, 0, 0];
    let result = Call { arguments, ..*call }.forward();
    thread::locals().once.set(outer);
    call.log(|log| log.stamped(Kind::Collect, flag, 0));
    result
}

// Compiled code tests the guard's first byte with an atomic load. The second says that a thread is
// at work. libstdc++ would store to both unrecorded, so the runtime keeps the guard itself.
const DONE: u128 = 1;
const RUNNING: u128 = 1 << 8;

export! {
    acquire_guard => "__cxa_guard_acquire";
    |call| leave_guard(call, DONE) => "__cxa_guard_release";
    |call| leave_guard(call, 0) => "__cxa_guard_abort";
}

fn acquire_guard(call: &Call) -> usize {
    let mut nap = 10_000;
    loop {
        match operate::<2>(call, Kind::AtomicUpdate, [SEQUENTIAL; 2], |old| {
            (old == 0).then_some(RUNNING)
        }) {
            0 => return 1,
            old if old & 0xff != 0 => return 0,
            _ => sys::sleep(nap),
        }
        nap = (nap * 2).min(5_000_000);
    }
}

fn leave_guard(call: &Call, state: u128) -> usize {
    operate::<2>(call, Kind::AtomicWrite, [SEQUENTIAL; 2], |_| Some(state));
    0
}
