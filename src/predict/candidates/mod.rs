//! Finds the pairs of accesses that need a decision, one variable at a time.
//!
//! This takes the place of the loop over all conflicting pairs in the paper's M2 (Algorithm 6).

mod cutoffs;
mod history;
mod lock_facts;
mod sweep;

pub use sweep::{Judge, Judged, Sweep};
