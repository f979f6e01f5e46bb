//! Decides one pair of events: M2's RaceDecision, then the search if that is inconclusive.

use std::ops::ControlFlow;

use super::Options;
use super::choice::Choice;
use super::schedule::Schedule;
use super::solver::{Frame, Halt, Scope, Solver};
use super::witness::{Delay, Witness};
use crate::control::Cancelled;
use crate::trace::{EventId, ThreadId};

/// The steps that a pair gets before it is put aside for a second round.
const BRIEF_EFFORT: u64 = 256;

#[derive(Debug)]
pub enum Decision {
    Race(Witness),
    /// The earlier event races with nothing whose cone holds the cone of the later one.
    NeverAgain,
    /// Nor does the later event race with those of the earlier one's thread from `since` up to it.
    NoRace {
        since: EventId,
    },
    Undecided,
    /// The replay rejected the witness. This is a fault in racelens, and proves nothing.
    Rejected,
}

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// Only reorderings that keep all critical sections in recorded order.
    Preview,
    Brief,
    Full,
}

type Found = (Frame, Vec<Delay>);

impl Solver<'_> {
    /// `pair` is two conflicting accesses in recorded order.
    pub fn decide(
        &mut self,
        pair: [EventId; 2],
        round: Round,
        options: &Options,
    ) -> Result<Decision, Cancelled> {
        self.index.control.check()?;
        let Ok(frame) = self.frame_for(pair[0], pair[1]) else {
            return Ok(Decision::NeverAgain);
        };
        let found = if round == Round::Preview {
            self.keep_lock_order(frame, pair[1])
        } else {
            match self.close_for(frame, pair)? {
                ControlFlow::Break(refuted) => return Ok(refuted),
                ControlFlow::Continue(frame) => self.reorder(frame, pair, round, options),
            }
        };
        match found {
            Ok((frame, delays)) => self.prove(&frame, delays, pair),
            Err(Halt::Contradiction) => Ok(Decision::NoRace { since: pair[0] }),
            Err(Halt::OutOfSteps) => Ok(Decision::Undecided),
            Err(Halt::Cancelled) => Err(Cancelled),
        }
    }

    /// Settles the frame of a pair with no guess made, so that a contradiction is a refutation.
    fn close_for(
        &mut self,
        mut frame: Frame,
        pair: [EventId; 2],
    ) -> Result<ControlFlow<Decision, Frame>, Cancelled> {
        if let Some(refuted) = self.recall(&frame, pair) {
            return Ok(ControlFlow::Break(refuted));
        }
        let start = self.work();
        // The later event is not a stop at first, so that a contradiction holds for its successors.
        let mut refuted = Decision::NeverAgain;
        let settled = self.settle_in_stages(&mut frame).and_then(|()| {
            refuted = Decision::NoRace { since: pair[0] };
            self.stop_at(&mut frame, pair[1])?;
            self.settle(&mut frame)
        });
        match settled {
            Ok(()) => Ok(ControlFlow::Continue(frame)),
            Err(Halt::Contradiction) => {
                self.note_refutation(pair, self.work() - start);
                Ok(ControlFlow::Break(refuted))
            }
            Err(Halt::OutOfSteps) => Ok(ControlFlow::Break(Decision::Undecided)),
            Err(Halt::Cancelled) => Err(Cancelled),
        }
    }

    /// Closes every section that is in the way, which needs no closure.
    fn keep_lock_order(&mut self, mut frame: Frame, second: EventId) -> Result<Found, Halt> {
        self.stop_at(&mut frame, second)?;
        while std::mem::take(&mut frame.reshaped) {
            for section in self.open_sections(&frame) {
                self.spend(1)?;
                if self.is_in_the_way(&frame, section) {
                    self.close(&mut frame, section)
                        .map_err(|_| Halt::OutOfSteps)?;
                }
            }
        }
        Ok((frame, Vec::new()))
    }

    fn reorder(
        &mut self,
        mut frame: Frame,
        pair: [EventId; 2],
        round: Round,
        options: &Options,
    ) -> Result<Found, Halt> {
        let threads = pair.map(|event| self.trace.thread(event));
        let cap = if round == Round::Brief {
            BRIEF_EFFORT
        } else {
            u64::MAX
        };
        // A low effort limits the search, and not M2.
        let m2_steps = options.effort.max(Options::default().effort).min(cap);
        if let Some(found) = self.race_decision(frame.clone(), threads, m2_steps)? {
            return Ok(found);
        }
        if options.search {
            match self.within(options.effort.min(cap), |this| this.search(frame.clone())) {
                Err(Halt::OutOfSteps) => {}
                decided => return decided,
            }
        }
        if round == Round::Brief {
            return Err(Halt::OutOfSteps);
        }
        // M2 is complete for two threads if its closure covers every event, so those get no limit.
        let only_two = (self.threads_since(&frame, 0).iter()).all(|t| threads.contains(t));
        let steps = if only_two { u64::MAX } else { m2_steps };
        (frame.scope, frame.reshaped) = (Scope::Whole, true);
        self.within(steps, |this| this.settle(&mut frame))?;
        self.race_decision(frame, threads, steps)?
            .ok_or(Halt::OutOfSteps)
    }

    /// The paper's RaceDecision on a settled frame. Its failure refutes nothing, because it makes
    /// each choice only one way.
    fn race_decision(
        &mut self,
        mut frame: Frame,
        leads: [ThreadId; 2],
        steps: u64,
    ) -> Result<Option<Found>, Halt> {
        // Rule 4 of relative causal cones, for the sections that are in the way.
        while !frame.loose.is_empty() {
            for section in std::mem::take(&mut frame.loose) {
                self.close(&mut frame, section)?;
            }
            if inconclusive(self.settle(&mut frame))?.is_none() {
                return Ok(None);
            }
        }
        // Staying close to the recorded order gives the witness that is easiest to read.
        if let Schedule::Done(delays) = self.schedule(&frame, None)? {
            return Ok(Some((frame, delays)));
        }
        for lead in leads {
            let attempt = self.within(steps, |this| this.follow_lead(frame.clone(), lead));
            if let Some(found) = inconclusive(attempt)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// The paper orders all conflicting events outside the lead, then linearizes. This orders only
    /// those on which the linearization gets stuck.
    fn follow_lead(&mut self, mut frame: Frame, lead: ThreadId) -> Result<Found, Halt> {
        loop {
            let choice = match frame.loose.last() {
                Some(&section) => Choice::Release(section),
                None => match self.schedule(&frame, Some(lead))? {
                    Schedule::Done(delays) => return Ok((frame, delays)),
                    Schedule::Stuck(choice) => choice,
                },
            };
            self.choose(&mut frame, choice, self.way_for_lead(choice, lead))?;
        }
    }
}

/// Turns the failure of a guess into `None`.
fn inconclusive<T>(outcome: Result<T, Halt>) -> Result<Option<T>, Halt> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Cancelled) => Err(Halt::Cancelled),
        Err(Halt::Contradiction | Halt::OutOfSteps) => Ok(None),
    }
}
