//! The dozen steps of a witness that explain its race, and why nothing orders the two accesses.
//!
//! The cost is one walk over the part of each witness that departs from the recording, and one scan
//! of the trace between the accesses, which many races share.

mod handover;
mod reason;
mod select;
pub mod stacks;
mod table;
#[cfg(test)]
mod tests;
mod walk;

use rayon::prelude::*;

use super::model::words::counted;
use super::model::{Analysis, Race, Step};
use super::triage::Entry;
use crate::predict::Witness;
use crate::trace::{EventId, Trace};
use handover::Handover;

#[derive(Clone, Debug)]
pub struct Explanation {
    /// The witness in order, then any steps that it leaves out.
    pub rows: Vec<Row>,
    /// The number of steps in the whole witness.
    pub length: usize,
    /// One printable sentence on why nothing orders the two accesses.
    pub reason: String,
    /// Whether happens-before leaves the accesses unordered in the recorded run too.
    pub observed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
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
}

impl<'a> Case<'a> {
    fn new(trace: &'a Trace, race: &'a Race) -> Option<Self> {
        Some(Self {
            trace,
            accesses: race.accesses.each_ref().map(|access| access.event),
            witness: race.witness.as_deref()?,
        })
    }

    /// Whether the event runs before the race.
    fn runs(&self, event: EventId) -> bool {
        self.witness.contains(self.trace, event)
    }

    fn explain(&self, handover: Option<Handover>) -> Explanation {
        Explanation {
            rows: select::rows(self, handover),
            length: self.witness.len(),
            reason: reason::sentence(self, handover),
            observed: handover.is_none(),
        }
    }
}

impl Explanation {
    /// `None` for an undecided pair.
    pub fn new(trace: &Trace, race: &Race) -> Option<Self> {
        let case = Case::new(trace, race)?;
        Some(case.explain(handover::find(trace, &[case])[0]))
    }

    /// Computes only [`Self::observed`], which is cheaper than a whole explanation.
    pub fn is_observed(trace: &Trace, race: &Race) -> Option<bool> {
        Some(handover::find(trace, &[Case::new(trace, race)?])[0].is_none())
    }

    /// [`Self::new`] for each of many races of one trace, in parallel and with shared scans.
    pub fn of_each(trace: &Trace, races: &[&Race]) -> Vec<Option<Self>> {
        let numbered = races.iter().enumerate();
        let mut cases: Vec<_> = numbered
            .filter_map(|(at, race)| Some((at, Case::new(trace, race)?)))
            .collect();
        cases.sort_by_key(|(_, case)| case.accesses);
        let (indices, cases): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        let handovers: Vec<_> = (cases.par_chunks(handover::BATCH))
            .flat_map_iter(|batch| handover::find(trace, batch))
            .collect();
        let explained: Vec<_> = (cases.par_iter().zip(handovers))
            .map(|(case, handover)| case.explain(handover))
            .collect();
        let mut explanations = vec![None; races.len()];
        for (at, explanation) in indices.into_iter().zip(explained) {
            explanations[at] = Some(explanation);
        }
        explanations
    }

    /// One for each of `entries`, which are proved races of `analyses`.
    pub fn of_entries(analyses: &[&Analysis], entries: &[&Entry]) -> Vec<Self> {
        let mut by_trace = Vec::from_iter(analyses.iter().enumerate().map(|(at, analysis)| {
            let own = entries.iter().filter(|entry| entry.trace == at);
            let races = Vec::from_iter(own.map(|entry| &entry.race));
            Self::of_each(&analysis.trace, &races).into_iter().flatten()
        }));
        let explained = entries.iter().map(|entry| by_trace[entry.trace].next());
        Vec::from_iter(explained.map(|it| it.expect("a proved race has a witness")))
    }

    /// "predicted", or "observed in this run too".
    pub fn verdict(&self) -> &'static str {
        match self.observed {
            true => "observed in this run too",
            false => "predicted",
        }
    }
}
