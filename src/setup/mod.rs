//! Building a project so that it can be recorded, in a folder of its own.
//!
//! `recipe/` writes the shell commands for a project's build system. They go through a
//! [`BuildFolder`], whose stand-ins for the compilers add the flags that recording needs. Unlike
//! `CFLAGS`, that works whatever flags the project sets itself.

mod built;
mod compilers;
mod copy;
mod flags;
mod folder;
pub mod recipe;
mod shell;
mod stale;
mod test_results;

pub use flags::instrumenting;
pub use folder::BuildFolder;
pub use shell::quoted;
