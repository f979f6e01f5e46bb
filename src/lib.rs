//! Predicts the data races of other schedules from one recorded run of a concurrent program.
//!
//! [`check`] gives the races of one trace, and [`run`] is the whole `racelens` binary. Everything
//! else is private; `docs/internals/architecture.md` maps the modules.

#![warn(missing_docs)]

mod api;
mod cli;
mod compare;
mod control;
mod encoding;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod hash;
mod list;
mod lsp;
mod memory;
mod predict;
#[cfg(recorder)]
mod record;
mod report;
#[cfg(recorder)]
mod setup;
mod source;
mod trace;
mod tsan;
mod vector_clock;
mod workers;
mod workspace;

pub use api::{Access, Error, Race, Report, check};
pub use cli::run;
