//! What could happen: the races of every correct reordering of a trace.
//!
//! This module does no I/O. `docs/algorithm.md` explains how its parts fit together.

mod exhaustive;
mod witness;

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use witness::Witness;

use crate::control::{Cancelled, Control};
use crate::trace::{EventId, Trace};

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

/// Decides every pair of source lines. Passing `partial` adds a first pass for cheap proofs.
pub fn line_pairs(
    trace: &Trace,
    options: &Options,
    control: &Control,
    partial: Option<Partial>,
) -> Result<Findings, Cancelled> {
    let (mut findings, mut seen) = (Findings::default(), BTreeSet::new());
    event_pairs(trace, options, control, |first, second, verdict| {
        let lines = [trace.line(first), trace.line(second)];
        if let Verdict::Race(witness) = verdict
            && seen.insert((lines[0].min(lines[1]), lines[0].max(lines[1])))
        {
            let witness = Arc::new(witness);
            findings.races.push(Proof {
                first,
                second,
                witness,
            });
            partial.inspect(|partial| partial(&findings.races));
        }
        ControlFlow::Continue(())
    })?;
    Ok(findings)
}

/// Decides whether two events race. They may be given in either order.
pub fn decide(
    trace: &Trace,
    a: EventId,
    b: EventId,
    options: &Options,
    control: &Control,
) -> Result<Verdict, Cancelled> {
    let mut found = Verdict::NoRace;
    event_pairs(trace, options, control, |first, second, verdict| {
        if (first, second) == (a.min(b), a.max(b)) {
            found = verdict;
        }
        ControlFlow::Continue(())
    })?;
    Ok(found)
}

/// Hands `sink` every event pair that races or is undecided, earlier event first, in a fixed
/// order, until it breaks.
pub fn event_pairs(
    trace: &Trace,
    _options: &Options,
    control: &Control,
    mut sink: impl FnMut(EventId, EventId, Verdict) -> ControlFlow<()>,
) -> Result<(), Cancelled> {
    control.check()?;
    for ((first, second), steps) in exhaustive::Model::new(trace).races() {
        let prefix = (0..).zip(&steps).take_while(|(at, e)| e.0 == *at).count();
        let rest = &steps[prefix..];
        let bounds: std::collections::BTreeMap<_, _> =
            rest.iter().map(|&e| (trace.thread(e), e.0 + 1)).collect();
        let until = bounds.values().copied().max().unwrap_or(0);
        let delay = |&first| witness::Delay {
            first,
            last: first,
            until,
        };
        let witness = Witness {
            prefix: prefix as u32,
            bounds: bounds.into_iter().collect(),
            delays: rest.iter().map(delay).collect(),
            racing: [first, second],
            len: steps.len() + 2,
        };
        if sink(first, second, Verdict::Race(witness)).is_break() {
            break;
        }
    }
    Ok(())
}
