//! The program's memory that libc reads and writes.

mod effects;
#[macro_use]
mod format;
mod parsing;
mod printing;
mod results;
mod scanning;
pub mod strings;
mod table;
