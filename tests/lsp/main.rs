//! Drives the built `racelens lsp` over standard input and output.

mod actions;
mod buffers;
mod client;
mod connection;
mod deadlocks;
mod edits;
mod extensions;
mod fixing;
mod groups;
mod locations;
mod outcomes;
mod plain_text;
mod progress;
mod project;
mod protocol;
#[cfg(recorder)]
mod recorded;
mod squiggles;
mod suppress;
mod traces;
mod undecided;
mod witness;
