//! What the runtime exports: the compiler's hooks, and stand-ins for functions of libc.

mod access;
mod annotations;
pub mod atomics;
mod formatting;
pub mod futures;
mod heap;
mod io;
pub mod lifetime;
mod locks;
mod once;
mod strings;
mod threads;
mod versions;
mod waits;

/// Whether a function that returns an `int` returned 0.
fn succeeded(result: usize) -> bool {
    result as i32 == 0
}
