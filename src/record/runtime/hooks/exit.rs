//! The end of a process: its exit handlers, and the threads that outlive `main`.

use super::io::Endpoint;
use super::sanitizer::options;
use crate::call::Call;
use crate::process::Recording;
use crate::wire::Kind;
use crate::{steering, sys, tasks, thread};

original!(REGISTER = "__cxa_atexit");

// SAFETY: these are glibc's signatures, with the type that the runtime uses them for.
unsafe extern "C" {
    #[link_name = "__libc_malloc"]
    safe fn allocate(size: usize) -> usize;
    fn __libc_free(block: usize);
}

interpose! {
    |call| register(call, run as *const () as usize) => "__cxa_atexit";
    |call| register(call, run_with_status as *const () as usize) => "on_exit";
}

export! {
    at_exit => "atexit";
}

fn at_exit(call: &Call) -> usize {
    let call = Call {
        arguments: [call.first(), 0, 0, 0, 0, 0],
        original: Some(&REGISTER),
        ..*call
    };
    register(&call, run as *const () as usize)
}

/// A handler, such as the destructor of a static, follows its registration by another thread.
fn register(call: &Call, runner: usize) -> usize {
    let entry = Recording::current().map_or(0, |_| allocate(size_of::<[usize; 2]>()));
    if entry == 0 {
        return call.forward();
    }
    // SAFETY: the block is new, and has this size.
    unsafe { crate::call::poke(entry, [call.first(), call.arguments[1]]) };
    call.log(|log| Endpoint::named(entry).log(log, Kind::Send));
    call.with(0, runner).with(1, entry).forward()
}

/// The function and the argument that were registered.
fn take(entry: usize) -> (extern "C" fn(usize, usize), usize) {
    thread::log(0, |log| Endpoint::named(entry).log(log, Kind::Ready));
    // SAFETY: `register` has filled the block, and libc runs each handler once.
    unsafe {
        let [function, argument] = crate::call::peek::<[usize; 2]>(entry);
        __libc_free(entry);
        (
            core::mem::transmute::<usize, extern "C" fn(usize, usize)>(function),
            argument,
        )
    }
}

extern "C" fn run(entry: usize, status: usize) {
    let (function, argument) = take(entry);
    function(argument, status);
}

extern "C" fn run_with_status(status: usize, entry: usize) {
    let (function, argument) = take(entry);
    function(status, argument);
}

#[used]
#[unsafe(link_section = ".fini_array")]
static DESTRUCTOR: extern "C" fn() = linger;

/// Lets the other threads run on for a while, so that their races with the exit handlers show.
extern "C" fn linger() {
    steering::wait_while_frozen();
    crate::modules::log_new(0);
    let Some(recording) = Recording::current().filter(|it| it.process().has_had_threads()) else {
        return;
    };
    let longest = options::number(b"atexit_sleep_ms").unwrap_or(1000);
    let (start, mut quiet_since) = (sys::milliseconds(), None);
    while sys::milliseconds() - start < longest {
        // One look is not enough: a thread may wake one that was looked at, and then block itself.
        let stamp = recording.tick();
        match tasks::are_all_stuck(|id| id == sys::thread_id()) {
            true if quiet_since == Some(stamp - 1) => return,
            true => quiet_since = Some(stamp),
            false => {
                quiet_since = None;
                sys::sleep(2_000_000);
            }
        }
    }
}
