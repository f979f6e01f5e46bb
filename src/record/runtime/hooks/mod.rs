//! What the runtime exports: the compiler's hooks, and stand-ins for functions of libc.

mod access;
pub mod atomics;
mod exit;
pub mod futures;
mod heap;
mod io;
mod java;
mod libc;
pub mod lifetime;
mod locks;
mod mappings;
mod once;
mod sanitizer;
mod signals;
mod threads;
mod versions;
mod waits;

/// Whether a function that returns an `int` returned 0.
fn succeeded(result: usize) -> bool {
    result as i32 == 0
}
