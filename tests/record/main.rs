//! Compiles real programs, records them with the built binary, and checks the traces.

#![cfg(recorder)]

#[macro_use]
mod cases;
mod confirm;
mod coverage;
mod deadlocks;
mod explore;
mod failures;
mod language;
mod libc;
mod libraries;
mod long_runs;
mod names;
mod processes;
mod programs;
mod reports;
mod setup;
mod support;
