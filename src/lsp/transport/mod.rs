//! What stands between standard input and tower-lsp, to make up for that library's faults.

mod guard;
mod input;

pub use guard::{Guard, Lifecycle};
pub use input::forward_input;
