//! The vector-clock methods that the paper measures M2 against: HB, SHB, WCP and DC.
//!
//! They share no code with the engine, which only says which of their pairs are real races.
//! `docs/internals/compare.md` has the definitions.

mod clock;
mod conflicts;
mod flags;
mod order;
#[cfg(test)]
mod tests;
mod vet;

use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use crate::control::{Cancelled, Control};
use crate::predict::{self, Findings, Options, Proof};
use crate::trace::{LineId, Trace};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Hb,
    Shb,
    Wcp,
    Dc,
}

impl Method {
    /// Each orders no more than the one before it, and so finds all that it finds.
    const STRONGEST_FIRST: [Self; 4] = [Self::Shb, Self::Hb, Self::Wcp, Self::Dc];

    pub fn name(self) -> &'static str {
        match self {
            Self::Hb => "HB",
            Self::Shb => "SHB",
            Self::Wcp => "WCP",
            Self::Dc => "DC",
        }
    }
}

pub struct Comparison {
    /// M2's.
    pub findings: Findings,
    pub time: Duration,
    /// For HB, SHB, WCP and DC.
    pub outcomes: Vec<Outcome>,
}

pub struct Outcome {
    pub method: Method,
    /// For each race of M2, whether this method finds it too.
    pub finds: Vec<bool>,
    /// The line pairs that it flags, real or not.
    flagged_pairs: usize,
    /// The accesses that it flags as the later one of a pair, and their distinct lines.
    pub flagged_events: usize,
    pub flagged_lines: usize,
    /// Of the analysis alone, without telling real races from false ones.
    pub time: Duration,
}

impl Outcome {
    /// The line pairs that it flags without a real race among their unordered events.
    pub fn unproved_pairs(&self) -> usize {
        self.flagged_pairs - self.finds.iter().filter(|&&finds| finds).count()
    }
}

/// An unordered pair, lower id first.
type Lines = [LineId; 2];

fn lines(a: LineId, b: LineId) -> Lines {
    [a.min(b), a.max(b)]
}

/// Runs all five methods, one after the other.
pub fn compare(
    trace: &Trace,
    options: &Options,
    control: &Control,
) -> Result<Comparison, Cancelled> {
    let started = Instant::now();
    let findings = predict::line_pairs(trace, options, control, None)?;
    let time = started.elapsed();
    let lines_of = |proof: &Proof| lines(trace.line(proof.first), trace.line(proof.second));
    let real = Vec::from_iter(findings.races.iter().map(lines_of));

    let mut outcomes = Vec::new();
    predict::with_decide(trace, options, control, |decide| {
        let mut found = FxHashSet::default();
        for method in Method::STRONGEST_FIRST {
            let started = Instant::now();
            let flags = flags::find(trace, method, control)?;
            let time = started.elapsed();
            let is_new = |pair: &Lines| flags.pairs.contains(pair) && !found.contains(pair);
            let doubtful = FxHashSet::from_iter(real.iter().copied().filter(is_new));
            let unproved = vet::unproved(trace, method, doubtful.clone(), decide, control)?;
            found.extend(doubtful.difference(&unproved).copied());
            outcomes.push(Outcome {
                method,
                finds: real.iter().map(|pair| found.contains(pair)).collect(),
                flagged_pairs: flags.pairs.len(),
                flagged_events: flags.events,
                flagged_lines: flags.lines.len(),
                time,
            });
        }
        Ok(())
    })?;
    outcomes.sort_by_key(|outcome| outcome.method);
    Ok(Comparison {
        findings,
        time,
        outcomes,
    })
}
