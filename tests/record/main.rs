//! Compiles real programs, records them with the built binary, and checks the traces.

#![cfg(recorder)]

mod failures;
mod processes;
mod programs;
mod reports;
mod support;
