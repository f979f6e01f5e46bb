//! Makes a trace of the records that a reader finds, and repairs it.

mod builder;
mod expansion;
mod repair;

pub use builder::{Batch, Builder, Record};
pub use expansion::Expansion;
