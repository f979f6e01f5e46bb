//! The end of a process: its exit handlers, and the threads that outlive `main`.

use core::ffi::CStr;

use super::io::Endpoint;
use super::sanitizer::options;
use crate::call::Call;
use crate::process::Recording;
use crate::sys::{self, File, Mode, Path};
use crate::thread;
use crate::wire::Kind;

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
    crate::modules::log_new(0);
    let Some(recording) = Recording::current().filter(|it| it.process().has_had_threads()) else {
        return;
    };
    let longest = options::number(b"atexit_sleep_ms").unwrap_or(1000);
    let (start, mut quiet_since) = (sys::milliseconds(), None);
    while sys::milliseconds() - start < longest {
        // One look is not enough: a thread may wake one that was looked at, and then block itself.
        let stamp = recording.tick();
        match are_others_stuck() {
            true if quiet_since == Some(stamp - 1) => return,
            true => quiet_since = Some(stamp),
            false => {
                quiet_since = None;
                sys::sleep(2_000_000);
            }
        }
    }
}

fn are_others_stuck() -> bool {
    let is_other = |id: &usize| *id != sys::thread_id();
    let id = |name: &CStr| name.to_str().ok()?.parse().ok().filter(is_other);
    let tasks = File::open(c"/proc/self/task", Mode::Read);
    tasks.is_ok_and(|tasks| tasks.all_entries(|name| id(name).is_none_or(is_stuck)))
}

/// Whether a thread has ended, or waits without a time limit for another thread or a signal.
fn is_stuck(thread: usize) -> bool {
    let path = Path::new(format_args!("/proc/self/task/{thread}/syscall"));
    let mut buffer = [0; 256];
    let Ok(line) = File::open(path.as_c_str(), Mode::Read).and_then(|it| it.read(&mut buffer))
    else {
        return false;
    };
    let field = |at| {
        line.split(u8::is_ascii_whitespace)
            .nth(at)
            .unwrap_or_default()
    };
    match field(0) {
        // `futex` and `rt_sigtimedwait`, by their time limits.
        b"202" => field(4) == b"0x0",
        b"128" => field(3) == b"0x0",
        // `pause` and `rt_sigsuspend`.
        b"34" | b"130" => true,
        // A thread that has ended has no stack pointer.
        b"-1" => field(1) == b"0x0",
        _ => false,
    }
}
