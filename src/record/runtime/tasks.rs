//! What the kernel says about the process's threads.

use core::ffi::CStr;

use crate::sys::{File, Mode, Path};

/// Whether each thread, apart from those that are left out, has ended, or waits without a time
/// limit for another thread or a signal.
pub fn are_all_stuck(is_left_out: impl Fn(usize) -> bool) -> bool {
    let id = |name: &CStr| {
        name.to_str()
            .ok()?
            .parse()
            .ok()
            .filter(|&id| !is_left_out(id))
    };
    let tasks = File::open(c"/proc/self/task", Mode::Read);
    tasks.is_ok_and(|tasks| tasks.all_entries(|name| id(name).is_none_or(is_stuck)))
}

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
