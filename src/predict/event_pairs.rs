//! Answers about single events: the paper's decision problem and its function problem.

use std::ops::ControlFlow;

use super::candidates::{Judge, Judged, Sweep};
use super::decision::{Decision, Round};
use super::index::Index;
use super::solver::Solver;
use super::{Options, Verdict};
use crate::control::{Cancelled, Control, Stage};
use crate::trace::{EventId, LineId, Trace};

impl From<Decision> for Verdict {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Race(witness) => Self::Race(witness),
            Decision::NeverAgain | Decision::NoRace { .. } => Self::NoRace,
            Decision::Undecided | Decision::Rejected => Self::Undecided,
        }
    }
}

/// A brief round first, so that a pair gets the same witness as in [`super::line_pairs`].
fn decide_fully(
    solver: &mut Solver,
    pair: [EventId; 2],
    options: &Options,
) -> Result<Decision, Cancelled> {
    match solver.decide(pair, Round::Brief, options)? {
        Decision::Undecided => solver.decide(pair, Round::Full, options),
        decided => Ok(decided),
    }
}

/// Decides whether two events race. They may be given in either order.
pub fn decide(
    trace: &Trace,
    a: EventId,
    b: EventId,
    options: &Options,
    control: &Control,
) -> Result<Verdict, Cancelled> {
    if !trace.conflict(a, b) {
        return Ok(Verdict::NoRace);
    }
    let index = Index::new(trace, control)?;
    decide_fully(&mut Solver::new(&index), [a.min(b), a.max(b)], options).map(Verdict::from)
}

/// Decides two conflicting events, earlier one first.
pub type Decide<'a> = &'a mut dyn FnMut(EventId, EventId) -> Result<Verdict, Cancelled>;

/// Lets `work` decide many pairs for the price of one index.
pub fn with_decide(
    trace: &Trace,
    options: &Options,
    control: &Control,
    work: impl FnOnce(Decide) -> Result<(), Cancelled>,
) -> Result<(), Cancelled> {
    let index = Index::new(trace, control)?;
    let mut solver = Solver::new(&index);
    work(&mut |a, b| decide_fully(&mut solver, [a, b], options).map(Verdict::from))
}

/// Hands `sink` every event pair that races or is undecided, earlier event first, until it breaks.
/// Pairs come variable by variable, in the order of their later events.
pub fn event_pairs(
    trace: &Trace,
    options: &Options,
    control: &Control,
    sink: impl FnMut(EventId, EventId, Verdict) -> ControlFlow<()>,
) -> Result<(), Cancelled> {
    let index = Index::new(trace, control)?;
    let mut stream = Stream {
        solver: Solver::new(&index),
        options,
        sink,
    };
    let (mut sweep, count) = (Sweep::default(), index.suspects.count());
    for suspect in 0..count {
        control.advance(Stage::Deciding, suspect as u64, count as u64);
        if !sweep.run(&index, index.suspects.accesses(suspect), &mut stream)? {
            break;
        }
    }
    Ok(())
}

struct Stream<'a, F> {
    solver: Solver<'a>,
    options: &'a Options,
    sink: F,
}

impl<F: FnMut(EventId, EventId, Verdict) -> ControlFlow<()>> Judge for Stream<'_, F> {
    fn wants(&self, _: LineId, _: LineId) -> bool {
        true
    }

    fn judge(&mut self, pair: [EventId; 2]) -> Result<Judged, Cancelled> {
        Ok(match decide_fully(&mut self.solver, pair, self.options)? {
            Decision::NeverAgain => Judged::NeverAgain,
            Decision::NoRace { since } => Judged::Open { since },
            other => match (self.sink)(pair[0], pair[1], other.into()) {
                ControlFlow::Continue(()) => Judged::Open { since: pair[0] },
                ControlFlow::Break(()) => Judged::Stop,
            },
        })
    }
}
