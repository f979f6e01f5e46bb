//! Runs the built binary as a user would.

mod baseline;
mod cases;
mod compare;
mod deadlocks;
mod errors;
mod formats;
mod generate;
mod github;
mod groups;
mod hints;
mod json;
mod memory;
mod outcomes;
#[cfg(recorder)]
mod recorded;
mod sarif;
mod streams;
mod support;
mod suppress;
mod text;
mod undecided;
mod witness;
mod workspace;
