//! The entry points: the paper's M2 (Algorithm 6), which decides every candidate pair of a trace,
//! and beside it the language's own races.

mod event_pairs;
mod findings;
mod line_pairs;
mod proof_table;
mod races;

pub use event_pairs::{Decide, decide, event_pairs, with_decide};
pub use findings::{Findings, Partial, Proof, Verdict};
pub use line_pairs::line_pairs;
pub use races::races;
