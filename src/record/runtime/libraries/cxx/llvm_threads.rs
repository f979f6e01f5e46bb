//! libc++'s `call_once`, reference counts, futures and barriers.

use super::exceptions::release_at;
use crate::call::peek;
use crate::libraries::frame::atomically;
use crate::libraries::scope::scope;
use crate::libraries::{Frame, Model};
use crate::thread;
use crate::wire::Kind;

// The offsets in a control block of a `shared_ptr`. Each count is one less than its owners.
pub const OWNERS: usize = 8;
const WEAK_OWNERS: usize = 16;
// The offsets in the state that a promise and a future share.
pub const EXCEPTION: usize = 16;
const FLAGS: usize = 112;

pub const MODELS: &[(&str, Model)] = &[
    ("_ZNSt3__111__call_once*", call_once),
    (
        "_ZNSt3__119__shared_weak_count14__release_weakEv",
        release_weak,
    ),
    ("_ZNSt3__119__shared_weak_count4lockEv", lock_weak),
    ("_ZNSt3__16thread4joinEv", |it| _ = it.forward_as_caller()),
    ("_ZNSt3__131__arrive_barrier_algorithm_base*", |it| {
        _ = it.forward_exchanging(it.first())
    }),
    ("_ZNSt3__117__assoc_sub_state10__sub_wait*", wait),
    (
        "_ZNSt3__16futureIvED* _ZNSt3__16futureIvE3getEv _ZNSt3__17promiseIvED* \
      _ZNSt3__113shared_futureIvE*",
        release_state,
    ),
    // The rest work under the state's mutex, which the library takes itself.
    (
        "_ZNSt3__117__assoc_sub_state* _ZNSt3__16futureIvE* _ZNSt3__17promiseIvE*",
        |_| {},
    ),
];

/// The header loads the flag itself, and calls this unless the initialiser has finished.
fn call_once(frame: &mut Frame) {
    extern "C" fn initialise(&[flag, argument, function, caller]: &[usize; 4]) {
        thread::log(caller, |log| log.stamped(Kind::Initialise, flag, 0));
        let entry = scope().entry.take();
        // SAFETY: this is the function that the program passed, with its argument.
        (unsafe { core::mem::transmute::<usize, extern "C" fn(usize)>(function) })(argument);
        scope().entry.set(entry);
        // The store is logged first, so that a thread that sees the real one follows it.
        atomically::<8>(caller, flag, Some);
    }

    let [flag, argument, function, ..] = frame.arguments;
    let given = [flag, argument, function, frame.caller];
    frame.arguments[1] = &raw const given as usize;
    frame.arguments[2] = initialise as *const () as usize;
    frame.forward_silently();
    atomically::<8>(frame.caller, flag, |_| None);
}

/// The library is left only the last reference, which nobody else can change.
fn release_weak(frame: &mut Frame) {
    if atomically::<8>(frame.caller, frame.first() + WEAK_OWNERS, |it| {
        it.checked_sub(1)
    }) != 0
    {
        frame.finish(0);
    }
}

fn lock_weak(frame: &mut Frame) {
    const NONE: u128 = u64::MAX as u128;
    let add = |count| (count != NONE).then_some(count + 1);
    match atomically::<8>(frame.caller, frame.first() + OWNERS, add) {
        NONE => frame.finish(0),
        _ => frame.finish(frame.first()),
    }
}

/// The caller holds the state's mutex.
fn wait(frame: &mut Frame) {
    frame.forward_as_caller();
    frame.read(frame.first() + FLAGS, 4);
}

/// A `promise<void>` or a future of it gives up its state, and may be the last owner.
fn release_state(frame: &mut Frame) {
    // SAFETY: these objects are the address of their state.
    let state = unsafe { peek::<usize>(frame.first()) };
    if state != 0 {
        release_at(frame, state + EXCEPTION, |it| it.forward_exchanging(state));
    }
}
