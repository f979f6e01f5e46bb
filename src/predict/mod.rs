//! What could happen: the races of every correct reordering of a trace.
//!
//! This module does no I/O. `docs/algorithm.md` explains how its parts fit together.

mod base;
mod candidates;
mod choice;
mod clock;
mod closure;
mod cone;
mod decision;
mod event_pairs;
mod filter;
mod floors;
mod history;
mod holds;
mod index;
mod lanes;
mod ledger;
mod lessons;
mod line_pairs;
mod marks;
mod order;
mod proof;
mod replay;
mod schedule;
mod search;
mod solver;
#[cfg(test)]
pub mod tests;
mod witness;

use std::ops::Range;
use std::sync::Arc;

pub use event_pairs::{Decide, decide, event_pairs, with_decide};
pub use line_pairs::{line_pairs, line_pairs_avoiding};
pub use witness::Witness;

use crate::trace::EventId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The steps that the search may spend on one event pair.
    pub effort: u64,
    /// Whether to search where M2 cannot decide.
    pub search: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: 100_000,
            search: true,
        }
    }
}

/// Two racing events in recorded order, and a witness that the replay has accepted.
#[derive(Clone, Debug)]
pub struct Proof {
    pub first: EventId,
    pub second: EventId,
    pub witness: Arc<Witness>,
}

/// One example for each line pair that was not refuted, in the order of the examples' events.
#[derive(Debug, Default)]
pub struct Findings {
    pub races: Vec<Proof>,
    pub undecided: Vec<(EventId, EventId)>,
    /// Undecided pairs whose witness the replay rejected. Any is a fault in racelens.
    pub rejected: usize,
}

#[derive(Debug)]
pub enum Verdict {
    Race(Witness),
    NoRace,
    Undecided,
}

/// Receives the races proved so far, now and then, while the analysis goes on.
pub type Partial<'a> = &'a (dyn Fn(&[Proof]) + Sync);

/// The indices of a trace in pieces, between which a pass looks for cancellation.
fn chunks(len: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    const SIZE: usize = 1 << 16;
    (0..len.div_ceil(SIZE)).map(move |chunk| chunk * SIZE..len.min((chunk + 1) * SIZE))
}
