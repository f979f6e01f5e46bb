//! The entry points: the paper's M2 (Algorithm 6), which decides every candidate pair of a trace.

mod event_pairs;
mod findings;
mod line_pairs;
mod proof_table;

pub use event_pairs::{Decide, decide, event_pairs, with_decide};
pub use findings::{Findings, Partial, Proof, Verdict};
pub use line_pairs::{line_pairs, line_pairs_avoiding};
