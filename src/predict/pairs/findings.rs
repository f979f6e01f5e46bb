//! What the entry points return.

use std::sync::Arc;

use crate::predict::witness::Witness;
use crate::trace::EventId;

/// Two racing events in recorded order, and a witness whose evidence has been checked.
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
    /// Undecided pairs whose evidence the check rejected. Any is a fault in racelens.
    pub rejected: usize,
}

/// The answer for one pair of events.
#[derive(Debug)]
pub enum Verdict {
    Race(Witness),
    NoRace,
    Undecided,
}

/// Says of an access whether the user has asked not to see its races.
pub type Hidden<'a> = &'a mut dyn FnMut(EventId) -> bool;

/// Receives the races proved so far, now and then, while the analysis goes on.
pub type Partial<'a> = &'a (dyn Fn(&[Proof]) + Sync);
