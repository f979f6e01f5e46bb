//! Takes one pair through the methods in turn, from the cheapest to the most thorough.

use std::ops::ControlFlow;

use super::options::Options;
use super::outcome::Decision;
use super::proof::prove;
use super::refutations::RefutationCache;
use super::search::search;
use crate::control::Cancelled;
use crate::predict::index::Index;
use crate::predict::m2::{Constraints, Halt, Scope, Solution, Solver};
use crate::predict::witness::Replay;
use crate::trace::{EventId, Trace};

/// The steps that a pair gets in [`Round::Brief`].
const BRIEF_EFFORT: u64 = 256;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// Only reorderings that keep all critical sections in recorded order.
    Preview,
    /// All reorderings, with little effort. Another pair of the same lines may be easier to prove.
    Brief,
    /// All reorderings, with the effort that the options allow.
    Full,
}

/// Decides pairs of events, one at a time. Each worker has its own.
pub struct Decider<'a> {
    solver: Solver<'a>,
    replay: Replay<'a>,
    refutations: RefutationCache,
}

impl<'a> Decider<'a> {
    pub fn new(index: &'a Index<'a>) -> Self {
        Self {
            solver: Solver::new(index),
            replay: Replay::new(index.trace, &index.checkpoints),
            refutations: RefutationCache::default(),
        }
    }

    #[inline]
    pub fn trace(&self) -> &'a Trace {
        self.solver.trace
    }

    /// `pair` is two conflicting accesses in recorded order.
    pub fn decide(
        &mut self,
        pair: [EventId; 2],
        round: Round,
        options: &Options,
    ) -> Result<Decision, Cancelled> {
        self.solver.index.control.check_often()?;
        let Ok(constraints) = self.solver.rcones(pair[0], pair[1]) else {
            return Ok(Decision::NoRaceFromHereOn);
        };
        let found = if round == Round::Preview {
            self.keep_lock_order(constraints, pair[1])
        } else {
            match self.close_or_refute(constraints, pair)? {
                ControlFlow::Break(refuted) => return Ok(refuted),
                ControlFlow::Continue(closed) => self.reorder(closed, &pair, round, options),
            }
        };
        self.conclude(found, &pair)
    }

    /// Decides whether the acquires of a deadlock can all be next at once, as [`Self::decide`] does
    /// for two accesses. They are of different threads, and in the order of their cycle.
    pub fn decide_all(
        &mut self,
        acquires: &[EventId],
        round: Round,
        options: &Options,
    ) -> Result<Decision, Cancelled> {
        self.solver.index.control.check_often()?;
        let found = self.solver.cones(acquires).and_then(|mut constraints| {
            self.solver.closure_in_stages(&mut constraints)?;
            self.reorder(constraints, acquires, round, options)
        });
        self.conclude(found, acquires)
    }

    /// All the work that it has done, in the solver's units.
    pub fn work(&self) -> u64 {
        self.solver.work()
    }

    fn conclude(
        &mut self,
        found: Result<Solution, Halt>,
        events: &[EventId],
    ) -> Result<Decision, Cancelled> {
        match found {
            Ok(solution) => prove(&self.solver, &mut self.replay, solution, events),
            Err(Halt::Contradiction) => Ok(Decision::NoRace { since: events[0] }),
            Err(Halt::OutOfSteps) => Ok(Decision::Undecided),
            Err(Halt::Cancelled) => Err(Cancelled),
        }
    }

    /// Runs closure on the cones of a pair. Nothing has been guessed yet, so a contradiction
    /// refutes the pair.
    fn close_or_refute(
        &mut self,
        mut constraints: Constraints,
        pair: [EventId; 2],
    ) -> Result<ControlFlow<Decision, Constraints>, Cancelled> {
        let solver = &mut self.solver;
        if let Some(refuted) = self.refutations.look_up(solver, &constraints, pair) {
            return Ok(ControlFlow::Break(refuted));
        }
        let start = solver.work();
        // The second event is excluded only after a first closure. A contradiction in that one
        // refutes more than this pair, since it also holds for all that follows the second event.
        let mut refuted = Decision::NoRaceFromHereOn;
        let closed = solver.closure_in_stages(&mut constraints).and_then(|()| {
            refuted = Decision::NoRace { since: pair[0] };
            solver.exclude(&mut constraints, pair[1])?;
            solver.closure(&mut constraints)
        });
        match closed {
            Ok(()) => Ok(ControlFlow::Continue(constraints)),
            Err(Halt::Contradiction) => {
                let work = solver.work() - start;
                self.refutations.note_refutation(solver, pair, work);
                Ok(ControlFlow::Break(refuted))
            }
            Err(Halt::OutOfSteps) => Ok(ControlFlow::Break(Decision::Undecided)),
            Err(Halt::Cancelled) => Err(Cancelled),
        }
    }

    /// The preview: releases every open section that has a later rival, after which the event set
    /// can run in recorded order. If one cannot be released, the pair is left undecided.
    fn keep_lock_order(
        &mut self,
        mut constraints: Constraints,
        second: EventId,
    ) -> Result<Solution, Halt> {
        let solver = &mut self.solver;
        solver.exclude(&mut constraints, second)?;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for section in solver.open_sections(&constraints) {
                solver.spend(1)?;
                if solver.has_later_rival(&constraints, section) {
                    let released = solver.include_release(&mut constraints, section);
                    released.map_err(|_| Halt::OutOfSteps)?;
                    has_grown = true;
                }
            }
        }
        Ok((constraints, Vec::new()))
    }

    /// Looks for a schedule of closed constraints: with RaceDecision, then with the search, and
    /// last with RaceDecision after closure over the whole event set.
    fn reorder(
        &mut self,
        mut constraints: Constraints,
        events: &[EventId],
        round: Round,
        options: &Options,
    ) -> Result<Solution, Halt> {
        let solver = &mut self.solver;
        let threads = [events[0], events[events.len() - 1]].map(|it| solver.trace.thread(it));
        let cap = if round == Round::Brief {
            BRIEF_EFFORT
        } else {
            u64::MAX
        };
        // A low `--effort` limits only the search. M2 still gets the default.
        let m2_steps = options.effort.max(Options::default().effort).min(cap);
        if let Some(solution) = solver.race_decision(constraints.clone(), threads, m2_steps)? {
            return Ok(solution);
        }
        if options.search {
            let steps = options.effort.min(cap);
            match solver.with_step_limit(steps, |solver| search(solver, constraints.clone())) {
                Err(Halt::OutOfSteps) => {}
                decided => return decided,
            }
        }
        if round == Round::Brief {
            return Err(Halt::OutOfSteps);
        }
        // M2 is complete for two threads if its closure covers every event. To keep that guarantee,
        // an event set with only the two racing threads gets no step limit.
        let only_two = (solver.threads_since(&constraints, 0).iter()).all(|t| threads.contains(t));
        let steps = if only_two { u64::MAX } else { m2_steps };
        constraints.set_scope(Scope::Whole);
        solver.with_step_limit(steps, |solver| solver.closure(&mut constraints))?;
        solver
            .race_decision(constraints, threads, steps)?
            .ok_or(Halt::OutOfSteps)
    }
}
