//! What a decision says about a pair, and about the pairs around it.

use crate::predict::witness::Witness;
use crate::trace::EventId;

/// The result for a pair of accesses, `first` and `second` in recorded order.
#[derive(Debug)]
pub enum Decision {
    Race(Witness),
    /// The pair does not race, and the reason does not depend on where `second` stops. So `first`
    /// also races with no access whose cone contains the cone of `second`, such as the later
    /// accesses of that thread.
    NoRaceFromHereOn,
    /// The pair does not race. For the same reason, `second` races with none of the accesses that
    /// the thread of `first` makes from `since` up to `first`.
    NoRace {
        since: EventId,
    },
    Undecided,
    /// The replay rejected the witness. This is a fault in racelens, and proves nothing.
    Rejected,
}
