//! Predicts the data races of other schedules from one recorded run of a concurrent program.
//!
//! This library is the `racelens` binary. Its interfaces are the command line and the language
//! server; `docs/architecture.md` maps the modules.

mod cli;
mod compare;
mod control;
mod lsp;
mod predict;
#[cfg(recorder)]
mod record;
mod report;
mod source;
mod trace;
mod workers;
mod workspace;

pub use cli::run;
