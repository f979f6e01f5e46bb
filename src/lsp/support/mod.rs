//! Tools that several layers of the server use, and that know nothing of LSP.

pub mod faults;
mod panics;
mod watch;

pub use panics::describe_panic;
pub use watch::{Change, POLL, Watcher};
