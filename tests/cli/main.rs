//! Runs the built binary as a user would.

mod cases;
mod errors;
mod json;
mod streams;
mod support;
mod text;
mod undecided;
mod witness;
mod workspace;
