//! The exact search: tries both ways of each choice that M2 makes only one way.

use super::choice::{Choice, Way};
use super::schedule::Schedule;
use super::solver::{Frame, Halt, STEP, Solver};
use super::witness::Delay;

/// How many of the choices behind the latest dead end are remembered.
const REMEMBERED: usize = 16;

struct Branch {
    choice: Choice,
    /// The frame before the choice, until its second way is tried.
    before: Option<Frame>,
    clocks: usize,
}

impl Solver<'_> {
    /// Finds a frame that extends a settled one and can be scheduled, or proves that none does.
    pub fn search(&mut self, mut frame: Frame) -> Result<(Frame, Vec<Delay>), Halt> {
        let mut path: Vec<Branch> = Vec::new();
        // Choices that have just failed both ways are tried first after backtracking. If they fail
        // again, the choices in between were not to blame, and their combinations are skipped.
        let mut culprits: Vec<Choice> = Vec::new();
        loop {
            self.spend(STEP as usize + frame.order.gate_count())?;
            let culprit = culprits.iter().copied().find(|&c| self.is_open(&frame, c));
            if culprit.is_none() {
                culprits.clear();
            }
            let latest_loose = || frame.loose.iter().max_by_key(|section| section.id);
            let choice = match culprit.or_else(|| latest_loose().copied().map(Choice::Release)) {
                Some(choice) => choice,
                None => match self.schedule(&frame, None)? {
                    Schedule::Done(delays) => return Ok((frame, delays)),
                    Schedule::Stuck(choice) => choice,
                },
            };
            path.push(Branch {
                choice,
                before: Some(frame.clone()),
                clocks: self.clocks.mark(),
            });

            let mut outcome = self.choose(&mut frame, choice, Way::AsRecorded);
            while outcome == Err(Halt::Contradiction) {
                let branch = path.last_mut().ok_or(Halt::Contradiction)?;
                let choice = branch.choice;
                if let Some(before) = branch.before.take() {
                    self.clocks.forget_since(branch.clocks);
                    frame = before;
                    outcome = self.choose(&mut frame, choice, Way::Reversed);
                } else {
                    path.pop();
                    if culprits.len() < REMEMBERED && !culprits.contains(&choice) {
                        culprits.push(choice);
                    }
                }
            }
            outcome?;
        }
    }
}
