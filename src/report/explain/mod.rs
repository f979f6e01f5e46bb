//! What every output says of one race: the dozen steps of its witness that explain it, why nothing
//! orders the two accesses, a hint, and the call stacks.
//!
//! The cost is one walk over the part of each witness that departs from the recording, and one scan
//! of the trace between the accesses, which many races share.

mod census;
mod deadlock;
mod details;
mod function;
mod handover;
pub mod hint;
pub mod link;
mod reason;
mod select;
mod stacks;
mod table;
#[cfg(test)]
mod tests;
mod walk;

use rayon::prelude::*;

use super::model::words::{capitalized, counted};
use super::model::{Analysis, Race, Step};
use super::triage::Entry;
use crate::predict::{Evidence, Link, Witness};
use crate::trace::{EventId, Trace};
pub use deadlock::MOST_WAITS;
pub use details::Details;
use handover::Handover;
pub use stacks::{Stack, StackKind};

#[derive(Clone, Debug)]
pub struct Explanation {
    /// The witness in order, then any steps that it leaves out. For a race by the language's rules
    /// alone: access, link and access.
    pub rows: Vec<Row>,
    /// The number of steps in the whole witness.
    pub length: usize,
    /// One printable clause on why nothing orders the two accesses.
    pub cause: String,
    /// The verdict and the cause as one sentence.
    pub reason: String,
    /// Whether happens-before leaves the accesses unordered in the recorded run too.
    pub observed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(
    clippy::large_enum_variant,
    reason = "an explanation has a dozen rows, and most are steps"
)]
pub enum Row {
    Step {
        step: Step,
        /// In the witness, from 1. `None` if the step can run only after the race.
        position: Option<usize>,
        role: Role,
        /// Why the step is shown. Printable, and often empty.
        note: String,
    },
    Fold(Fold),
}

/// What a step has to do with the race. A step with several roles takes the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Race,
    /// An end of what only looked like synchronisation.
    Link,
    /// An end of a critical section that runs in another order than recorded.
    Reordered,
    /// An end of the recorded critical section that hid the race and that the witness never reaches.
    LeftOut,
    /// The acquire of a lock that a racing thread holds at its access.
    Held,
    /// The fork that started a racing thread.
    Fork,
    /// Shown only because folding it would save nothing.
    Context,
}

/// Consecutive steps of the witness that are not shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    pub count: usize,
    pub order: Order,
    /// The last of the steps.
    pub last: EventId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The steps are a stretch of the trace.
    AsRecorded,
    /// The steps are a stretch of the trace, less some of its events.
    Recorded,
    Changed,
}

impl Fold {
    /// "… 4,210 steps as recorded".
    pub fn text(&self) -> String {
        let order = match self.order {
            Order::AsRecorded => " as recorded",
            Order::Recorded => " in recorded order",
            Order::Changed => ", some in another order than recorded",
        };
        format!("… {}{order}", counted(self.count, "step"))
    }
}

/// A proved race, as the parts of this module see it.
#[derive(Clone, Copy)]
struct Case<'a> {
    trace: &'a Trace,
    /// In recorded order.
    accesses: [EventId; 2],
    witness: &'a Witness,
    link: Option<Link>,
}

impl<'a> Case<'a> {
    fn new(trace: &'a Trace, race: &'a Race) -> Option<Self> {
        Some(Self {
            trace,
            accesses: race.accesses.each_ref().map(|access| access.event),
            witness: race.witness.as_deref()?,
            link: race.link(),
        })
    }

    /// Whether the event runs before the race.
    fn runs(&self, event: EventId) -> bool {
        self.witness.contains(self.trace, event)
    }

    fn explain(&self, handover: Option<Handover>) -> Explanation {
        let (rows, length, cause) = match self.witness.evidence() {
            Evidence::Replay => {
                let cause = handover.map(|handover| reason::hidden_by(self, handover));
                (select::rows(self, handover), self.witness.len(), cause)
            }
            Evidence::Run(_) => {
                let link = self.link;
                let rows = link::rows(self, link);
                let length = rows.len();
                (rows, length, link.map(|link| link::fault(self.trace, link)))
            }
        };
        let (observed, cause) = (
            handover.is_none(),
            cause.unwrap_or(reason::UNORDERED.into()),
        );
        Explanation {
            rows,
            length,
            reason: format!("{}: {cause}.", capitalized(verdict(observed))),
            cause,
            observed,
        }
    }
}

fn verdict(observed: bool) -> &'static str {
    if observed { "observed" } else { "predicted" }
}

/// For each of many races of one trace, the hand-over that hid it. Races share their scans.
fn handovers(trace: &Trace, races: &[&Race]) -> Vec<Option<Handover>> {
    let mut cases = Vec::from_iter(races.iter().enumerate().filter_map(|(at, race)| {
        let case = Case::new(trace, race)?;
        (case.witness.evidence() == Evidence::Replay).then_some((at, case))
    }));
    cases.sort_by_key(|(_, case)| case.accesses);
    let (indices, cases): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    let found: Vec<_> = (cases.par_chunks(handover::BATCH))
        .flat_map_iter(|batch| handover::find(trace, batch))
        .collect();
    let mut handovers = vec![None; races.len()];
    for (at, handover) in indices.into_iter().zip(found) {
        handovers[at] = handover;
    }
    handovers
}

/// Calls `of_each` once for each trace, with its races, and gives the results in the order of
/// `entries`.
pub fn by_trace<T>(
    analyses: &[&Analysis],
    entries: &[&Entry],
    of_each: impl Fn(&Trace, &[&Race]) -> Vec<T>,
) -> Vec<T> {
    let mut races = vec![Vec::new(); analyses.len()];
    entries.iter().for_each(|it| races[it.trace].push(&it.race));
    let results = analyses.iter().zip(&races);
    let mut results =
        Vec::from_iter(results.map(|(it, races)| of_each(&it.trace, races).into_iter()));
    Vec::from_iter(entries.iter().filter_map(|it| results[it.trace].next()))
}

impl Explanation {
    /// `None` for an undecided pair.
    pub fn new(trace: &Trace, race: &Race) -> Option<Self> {
        let case = Case::new(trace, race)?;
        let scan = || handover::find(trace, &[case])[0];
        Some(
            case.explain(
                (case.witness.evidence() == Evidence::Replay)
                    .then(scan)
                    .flatten(),
            ),
        )
    }

    /// Only [`Self::observed`] for each of many races of one trace, which is cheaper.
    pub fn observed_of_each(trace: &Trace, races: &[&Race]) -> Vec<Option<bool>> {
        let found = races.iter().zip(handovers(trace, races));
        Vec::from_iter(
            found.map(|(race, handover)| race.witness.as_ref().map(|_| handover.is_none())),
        )
    }

    /// [`Self::new`] for each of many races of one trace, in parallel and with shared scans.
    pub fn of_each(trace: &Trace, races: &[&Race]) -> Vec<Option<Self>> {
        (races.par_iter().zip(handovers(trace, races)))
            .map(|(race, handover)| Some(Case::new(trace, race)?.explain(handover)))
            .collect()
    }

    /// One for each of `entries`, which are proved races of `analyses`.
    pub fn of_entries(analyses: &[&Analysis], entries: &[&Entry]) -> Vec<Self> {
        let explained = by_trace(analyses, entries, Self::of_each).into_iter();
        Vec::from_iter(explained.map(|it| it.expect("a proved race has a witness")))
    }

    /// "predicted" or "observed".
    pub fn verdict(&self) -> &'static str {
        verdict(self.observed)
    }

    /// Whether the rows add anything to the two accesses: a reordering, or a link.
    pub fn needs_schedule(&self) -> bool {
        let is_link = |row: &Row| {
            matches!(
                row,
                Row::Step {
                    role: Role::Link,
                    ..
                }
            )
        };
        !self.observed || self.rows.iter().any(is_link)
    }
}
