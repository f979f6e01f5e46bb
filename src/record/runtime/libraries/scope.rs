//! What a thread remembers about the library call that it is in.

use core::arch::{asm, global_asm};
use core::cell::Cell;

use super::frame::is_tail_call;
use super::thunks::Entry;

global_asm!(
    ".pushsection .tbss, \"awT\", @nobits",
    ".balign 8",
    ".globl racelens_scope",
    ".hidden racelens_scope",
    "racelens_scope: .zero {size}",
    ".popsection",
    size = const size_of::<Scope>(),
);

/// Thread-local variables, which start as zeroes. The thunks store the first two.
#[repr(C)]
pub struct Scope {
    /// The last unknown function that was called.
    callee: Cell<usize>,
    /// The modelled function that is running, if its library's events are not to count as its own.
    pub entry: Cell<Option<&'static Entry>>,
    /// The code that they then count for, or 0 if they are dropped.
    pub caller: Cell<usize>,
    /// The exceptions that are being handled, in a ring, and how many they are.
    pub caught: [Cell<usize>; 8],
    pub catches: Cell<usize>,
    /// The list of libc++'s futures that become ready when the thread exits.
    pub promised_states: Cell<usize>,
    /// What the state of a timed mutex would be if this thread had not changed it.
    pub mutex_state: Cell<u32>,
    /// Whether the thread is in an OpenMP barrier.
    pub in_barrier: Cell<bool>,
    /// Whether it is writing to one of libc++'s standard streams.
    pub is_printing: Cell<bool>,
}

#[inline]
pub fn scope() -> &'static Scope {
    let address: *const Scope;
    // SAFETY: this is the initial-exec way to the variable above. `Scope` is not `Sync`, so the
    // reference stays in the thread whose storage it is.
    unsafe {
        asm!(
            "mov {0}, qword ptr [rip + racelens_scope@gottpoff]",
            "add {0}, qword ptr fs:[0]",
            out(reg) address,
            options(pure, nomem, nostack),
        );
        &*address
    }
}

/// The code that an event counts for, or `None` if it is to be dropped.
#[inline]
pub fn blame(caller: usize) -> Option<usize> {
    match scope().entry.get() {
        Some(entry) if entry.library().contains(&caller) || is_tail_call(caller) => {
            Some(scope().caller.get()).filter(|&it| it != 0)
        }
        _ => Some(caller),
    }
}

pub fn callee() -> usize {
    scope().callee.get()
}
