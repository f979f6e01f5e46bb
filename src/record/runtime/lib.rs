//! The library that `racelens record` preloads in place of ThreadSanitizer's. `build.rs` compiles it.
//!
//! It logs, and holds threads if the launcher asks for that.
//! It never allocates from the program's heap while logging, leaves `errno` alone,
//! and stays passive in a process until instrumented code calls `__tsan_init`.
//!
//! Cancellation and C++ exceptions unwind through the hooks, so no value that lives across a call
//! into the program or into libc has a destructor.

#![no_std]
#![deny(clippy::undocumented_unsafe_blocks)]

#[macro_use]
mod call;
#[path = "../protocol/board.rs"]
pub mod board;
#[path = "../protocol/build_id.rs"]
pub mod build_id;
mod hooks;
mod imports;
mod libraries;
#[path = "../protocol/library.rs"]
pub mod library;
mod modules;
mod process;
mod shadow;
mod spin;
mod steering;
mod stream;
mod sys;
mod tasks;
mod thread;
#[path = "../protocol/wire.rs"]
pub mod wire;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    sys::die(b"racelens: the recording runtime failed; this is a bug, so please report it\n")
}

// The unwind tables of `core` name this routine. Nothing calls it, because panics abort.
core::arch::global_asm!(
    ".weak rust_eh_personality",
    ".hidden rust_eh_personality",
    "rust_eh_personality: ud2",
);
