//! Compiles real programs, records them with the built binary, and checks the traces.

#![cfg(recorder)]

mod failures;
mod long_runs;
mod processes;
mod programs;
mod reports;
mod support;
