//! Decides one pair of events: closure, then the rest of RaceDecision, then the search if that is
//! inconclusive. A pair counts as a race only after the replay has accepted its witness.

mod decider;
mod options;
mod outcome;
mod proof;
mod refutations;
mod search;

pub use decider::{Decider, Round};
pub use options::Options;
pub use outcome::Decision;
#[cfg(test)]
pub use {proof::prove, refutations::RefutationCache, search::search};
