//! Answers about pairs of events: whether one pair races (the paper's decision problem), and which
//! pairs do (its function problem, solved by M2, Algorithm 6).

use std::ops::ControlFlow;

use super::findings::Verdict;
use crate::control::{Cancelled, Control, Stage};
use crate::predict::candidates::{Judge, Judged, Sweep};
use crate::predict::decision::{Decider, Decision, Options, Round};
use crate::predict::index::Index;
use crate::predict::language;
use crate::trace::{EventId, LineId, Trace};

type Pair = [EventId; 2];

impl From<Decision> for Verdict {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Race(witness) => Self::Race(witness),
            Decision::NoRaceFromHereOn | Decision::NoRace { .. } => Self::NoRace,
            Decision::Undecided | Decision::Rejected => Self::Undecided,
        }
    }
}

/// Runs a brief round before the full one, so that a pair gets the same witness as it does in the
/// report by lines.
fn decide_fully(
    decider: &mut Decider,
    pair: Pair,
    options: &Options,
) -> Result<Decision, Cancelled> {
    match decider.decide(pair, Round::Brief, options)? {
        Decision::Undecided => decider.decide(pair, Round::Full, options),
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
    let pair = [a.min(b), a.max(b)];
    let decision = decide_fully(&mut Decider::new(&index), pair, options)?;
    with_language(&index, pair, decision)
}

/// A pair that M2 has not proved still races if happens-before leaves it unordered.
fn with_language(index: &Index, pair: Pair, decision: Decision) -> Result<Verdict, Cancelled> {
    if let Decision::Race(witness) = decision {
        return Ok(Verdict::Race(witness));
    }
    let witness = language::witnesses(index.trace, &[pair], index.control)?.pop();
    Ok(witness.flatten().map_or(decision.into(), Verdict::Race))
}

/// Decides two conflicting events by M2, earlier one first.
pub type Decide<'a> = &'a mut dyn FnMut(EventId, EventId) -> Result<Verdict, Cancelled>;

/// Gives `work` a function that decides pairs. The trace is indexed only once for all of them.
pub fn with_decide(
    trace: &Trace,
    options: &Options,
    control: &Control,
    work: impl FnOnce(Decide) -> Result<(), Cancelled>,
) -> Result<(), Cancelled> {
    let index = Index::new(trace, control)?;
    let mut decider = Decider::new(&index);
    work(&mut |a, b| decide_fully(&mut decider, [a, b], options).map(Verdict::from))
}

/// Hands `sink` every event pair that races or is undecided, earlier event first, until it breaks.
/// M2's pairs come variable by variable, in the order of their later events. Then come those that
/// race only by the language's rules.
pub fn event_pairs(
    trace: &Trace,
    options: &Options,
    control: &Control,
    sink: impl FnMut(EventId, EventId, Verdict) -> ControlFlow<()>,
) -> Result<(), Cancelled> {
    let index = Index::new(trace, control)?;
    let mut stream = Stream {
        index: &index,
        decider: Decider::new(&index),
        options,
        sink,
    };
    let (mut sweep, count) = (Sweep::default(), index.suspects.count());
    for suspect in 0..count {
        control.advance(Stage::Deciding, suspect as u64, count as u64);
        if !sweep.run(&index, index.suspects.accesses(suspect), &mut stream)? {
            return Ok(());
        }
    }
    let mut outcome = Ok(());
    language::event_pairs(trace, control, |pair| {
        stream.offer_unordered(pair).unwrap_or_else(|cancelled| {
            outcome = Err(cancelled);
            ControlFlow::Break(())
        })
    })?;
    outcome
}

struct Stream<'a, F> {
    index: &'a Index<'a>,
    decider: Decider<'a>,
    options: &'a Options,
    sink: F,
}

impl<F: FnMut(EventId, EventId, Verdict) -> ControlFlow<()>> Stream<'_, F> {
    fn offer(&mut self, pair: Pair, decision: Decision) -> Result<ControlFlow<()>, Cancelled> {
        let verdict = with_language(self.index, pair, decision)?;
        Ok((self.sink)(pair[0], pair[1], verdict))
    }

    /// Skips a pair that the sweep has offered already.
    fn offer_unordered(&mut self, pair: Pair) -> Result<ControlFlow<()>, Cancelled> {
        match decide_fully(&mut self.decider, pair, self.options)? {
            Decision::NoRaceFromHereOn | Decision::NoRace { .. } => {
                self.offer(pair, Decision::Undecided)
            }
            _ => Ok(ControlFlow::Continue(())),
        }
    }
}

impl<F: FnMut(EventId, EventId, Verdict) -> ControlFlow<()>> Judge for Stream<'_, F> {
    fn wants(&self, _: LineId, _: LineId) -> bool {
        true
    }

    fn judge(&mut self, pair: Pair) -> Result<Judged, Cancelled> {
        Ok(match decide_fully(&mut self.decider, pair, self.options)? {
            Decision::NoRaceFromHereOn => Judged::Retire,
            Decision::NoRace { since } => Judged::Keep { since },
            other => match self.offer(pair, other)? {
                ControlFlow::Continue(()) => Judged::Keep { since: pair[0] },
                ControlFlow::Break(()) => Judged::Stop,
            },
        })
    }
}
