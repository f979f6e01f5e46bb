//! Answers the client's requests and notifications. `backend.rs` has one method for each.

mod actions;
mod backend;
mod commands;
mod details;
mod hover;
mod list;
mod server;
mod suppress;
mod witness;
mod witness_files;

pub use backend::Backend;
