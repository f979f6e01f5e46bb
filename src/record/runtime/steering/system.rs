//! The system calls that only steering makes.

use core::ffi::CStr;
use core::sync::atomic::AtomicU32;

use crate::sys::{File, Mode, Status, syscall};

const MONOTONIC: usize = 1;
const SECOND: usize = 1_000_000_000;

/// In nanoseconds. It asks the kernel, because a test may have replaced libc's clock with one that
/// stands still.
pub fn now() -> usize {
    let mut time = [0usize; 2];
    // SAFETY: `clock_gettime` fills two words.
    unsafe { syscall(228, [MONOTONIC, time.as_mut_ptr() as usize]) }.ok();
    time[0] * SECOND + time[1]
}

/// Much quicker than [`now`], and good enough for a hint.
pub fn glance_at_clock() -> usize {
    original!(CLOCK = "clock_gettime");
    let mut time = [0usize; 2];
    // SAFETY: `clock_gettime` fills two words.
    unsafe { CLOCK.call([MONOTONIC, time.as_mut_ptr() as usize]) };
    time[0].wrapping_mul(SECOND).wrapping_add(time[1])
}

/// Sleeps while the word has this value, for less than a second.
pub fn wait(word: &AtomicU32, value: u32, nanoseconds: usize) {
    let time = [0, nanoseconds];
    let (word, time) = (word.as_ptr() as usize, time.as_ptr() as usize);
    // SAFETY: `FUTEX_WAIT_PRIVATE` only reads the word and the array.
    unsafe { syscall(202, [word, 128, value as usize, time]) }.ok();
}

pub fn wake_all(word: &AtomicU32) {
    // SAFETY: `FUTEX_WAKE_PRIVATE` does not touch the word.
    unsafe { syscall(202, [word.as_ptr() as usize, 129, i32::MAX as usize]) }.ok();
}

/// Puts off signals and cancellation during some work, so that a held thread does nothing else.
pub fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    const BLOCK: usize = 0;
    const SET: usize = 2;
    // SIGILL, SIGTRAP, SIGBUS, SIGFPE and SIGSEGV cannot wait.
    const FAULTS: usize = 1 << 3 | 1 << 4 | 1 << 6 | 1 << 7 | 1 << 10;
    let (blocked, mut before) = (!FAULTS, 0usize);
    let (new, old) = (&raw const blocked as usize, &raw mut before as usize);
    // SAFETY: `rt_sigprocmask` reads one word, and writes one.
    unsafe { syscall(14, [BLOCK, new, old, 8]) }.ok();
    let result = work();
    // SAFETY: as above.
    unsafe { syscall(14, [SET, old, 0, 8]) }.ok();
    result
}

/// Sends a signal to the calling thread.
pub fn raise(signal: usize) {
    let (process, thread) = (crate::sys::process_id(), crate::sys::thread_id());
    // SAFETY: `tgkill` takes no pointer.
    unsafe { syscall(234, [process, thread, signal]) }.ok();
}

pub fn is_gone(process: usize) -> bool {
    const ESRCH: usize = 3;
    // SAFETY: `kill` takes no pointer, and signal 0 is never delivered.
    unsafe { syscall(62, [process, 0]) == Err(ESRCH) }
}

/// Lets a process and its children attach a debugger, where Yama would forbid it.
pub fn allow_debugger(process: usize) {
    const PR_SET_PTRACER: usize = 0x5961_6d61;
    // SAFETY: this `prctl` takes no pointer.
    unsafe { syscall(157, [PR_SET_PTRACER, process]) }.ok();
}

/// Gives `look` the content of a file.
pub fn with_content<T>(path: &CStr, look: impl FnOnce(&[u8]) -> T) -> Option<T> {
    const READ: usize = 1;
    const PRIVATE: usize = 2;
    let file = File::open(path, Mode::Read).ok()?;
    let size = Status::of_descriptor(file.0).ok()?.size();
    // SAFETY: the kernel picks an unused range, which is unmapped after its last use. The loader
    // has mapped the same file, so whoever shortens it breaks the program anyway.
    unsafe {
        let start = syscall(9, [0, size, READ, PRIVATE, file.0]).ok()?;
        let result = look(core::slice::from_raw_parts(start as *const u8, size));
        syscall(11, [start, size]).ok();
        Some(result)
    }
}
