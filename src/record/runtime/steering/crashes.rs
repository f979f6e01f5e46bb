//! Tells the launcher of a crash after a hold. A test runner or a shell would hide the signal.

use super::{meeting, state, system};

/// SIGILL, SIGABRT, SIGBUS, SIGFPE and SIGSEGV.
const SIGNALS: [usize; 5] = [4, 6, 7, 8, 11];

/// `struct sigaction`, which starts with the handler. Zeroes are the default action.
type Action = [usize; 19];

original!(SIGACTION = "sigaction");

/// Handles the signals that nobody handles or ignores.
pub fn watch() {
    for signal in SIGNALS {
        let mut old: Action = [0; 19];
        // SAFETY: the call fills an action.
        unsafe { SIGACTION.call([signal, 0, old.as_mut_ptr() as usize]) };
        if old[0] == 0 {
            install(signal, handler());
        }
    }
}

/// The program must take this for the default action.
pub fn handler() -> usize {
    report as *const () as usize
}

fn install(signal: usize, handler: usize) {
    let mut action: Action = [0; 19];
    action[0] = handler;
    // SAFETY: the call reads an action, whose handler is the default or `report`.
    unsafe { SIGACTION.call([signal, action.as_ptr() as usize, 0]) };
}

extern "C" fn report(signal: i32) {
    if let Some((board, process)) = state::shared()
        && let Some(side) = process.last_side.get().checked_sub(1)
        && let Some(crash) = board.crashes.get(board.crash_count.add(1))
    {
        crash.side.set(side);
        crash.signal.set(signal as usize);
        meeting::wait_for_logs(process);
    }
    // The signal is blocked until this returns, and then ends the process where it had stopped.
    install(signal as usize, 0);
    system::raise(signal as usize);
}
