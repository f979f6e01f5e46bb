//! From records to the events that the analysis knows: accesses, locks, forks and joins.

mod atoms;
mod build;
mod content;
mod lowering;
mod memory;
mod naming;
mod steps;

pub use content::Content;
pub use lowering::Lowering;
