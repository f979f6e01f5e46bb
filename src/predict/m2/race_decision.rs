//! RaceDecision (Algorithm 5): looks for a witness by making each open choice one way.
//!
//! Its first steps, the cones and their closure, involve no guess. The caller takes those, because
//! a failure there refutes the pair, and because the search starts from their result too.

use super::choice::{Choice, Way};
use super::constraints::Constraints;
use super::scheduler::Schedule;
use super::solver::{Halt, Solver};
use crate::predict::witness::Delay;
use crate::trace::ThreadId;

/// Constraints whose events form a correct reordering, in recorded order but for these delays.
pub type Solution = (Constraints, Vec<Delay>);

impl Solver<'_> {
    /// Takes closed constraints, and tries each of the racing `threads` as the lead, for at most
    /// `steps` each. `None` refutes nothing, because a guess may have been wrong.
    pub fn race_decision(
        &mut self,
        mut constraints: Constraints,
        threads: [ThreadId; 2],
        steps: u64,
    ) -> Result<Option<Solution>, Halt> {
        if inconclusive(self.release_all(&mut constraints))?.is_none() {
            return Ok(None);
        }
        // Staying close to the recorded order gives the witness that is easiest to read.
        if let Schedule::Done(delays) = self.schedule_as_recorded(&constraints)? {
            return Ok(Some((constraints, delays)));
        }
        for lead in threads {
            let attempt =
                self.with_step_limit(steps, |this| this.follow_lead(constraints.clone(), lead));
            if let Some(solution) = inconclusive(attempt)? {
                return Ok(Some(solution));
            }
        }
        Ok(None)
    }

    /// The loop of RaceDecision. The paper orders all conflicting events outside the lead thread,
    /// and then runs MaxMin. This runs MaxMin first, and orders only the events on which it gets
    /// stuck.
    fn follow_lead(
        &mut self,
        mut constraints: Constraints,
        lead: ThreadId,
    ) -> Result<Solution, Halt> {
        loop {
            let choice = match self.max_min(&constraints, lead)? {
                Schedule::Done(delays) => return Ok((constraints, delays)),
                Schedule::Stuck(choice) => choice,
            };
            self.choose(&mut constraints, choice, self.way_for_lead(choice, lead))?;
            // The choice may have added events, and with them open sections.
            self.release_all(&mut constraints)?;
        }
    }

    /// The guess for a choice: the lead thread's event goes first, and events of other threads keep
    /// their recorded order.
    fn way_for_lead(&self, choice: Choice, lead: ThreadId) -> Way {
        let leads = |event| self.trace.thread(event) == lead;
        let recorded = match choice {
            Choice::Release(_) => true,
            Choice::Sections(_, second) => second.thread != lead,
            Choice::Write {
                read,
                writer,
                rival,
            } if leads(rival) => writer.is_some() == (rival < read),
            Choice::Write {
                read,
                writer,
                rival,
            } => read < rival || !leads(read) && !writer.is_some_and(leads),
        };
        if recorded {
            Way::AsRecorded
        } else {
            Way::Reversed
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
