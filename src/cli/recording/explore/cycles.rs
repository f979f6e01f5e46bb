//! Suspects for deadlocks: cycles of locks that only the values of the first run ruled out. They are
//! tried in the ways of `confirm`.

use super::budget::Pace;
use crate::cli::recording::confirm::target::Target;
use crate::cli::recording::confirm::trial::Trial;
use crate::record::steering::{Attempt, Crash, Goal};
use crate::report::{Analysis, Triage, merge};
use crate::workspace::Workspace;

pub struct Cycles {
    /// Each with whether a thread has been held for it.
    trials: Vec<(Trial, bool)>,
    pub runs: usize,
}

impl Cycles {
    pub fn new(analyses: &[Analysis], workspace: &Workspace) -> Self {
        let mut triage = Triage::new(workspace.rules(), None);
        let report = merge(&Vec::from_iter(analyses), &mut triage);
        let trials = Vec::from_iter(report.suspected_deadlocks.iter().map(|it| {
            let target = Target::of_deadlock(&it.deadlock, it.trace, &analyses[it.trace].trace);
            (Trial::new(target), false)
        }));
        Self { trials, runs: 0 }
    }

    fn open(&self) -> impl Iterator<Item = &Trial> {
        self.trials.iter().map(|it| &it.0).filter(|it| it.is_open())
    }

    pub fn is_done(&self) -> bool {
        self.open().next().is_none()
    }

    /// How many have had a thread held for them, and how many there are.
    pub fn counts(&self) -> (usize, usize) {
        let tried = self.trials.iter().filter(|it| it.1);
        (tried.count(), self.trials.len())
    }

    pub fn goals(&self, pace: Pace) -> Vec<Goal> {
        let goals = self.open().map(Trial::goal).map(|goal| Goal {
            hold: goal.hold.max(pace.long_hold),
            ..goal
        });
        goals.collect()
    }

    /// The line of the hold that led to a crash, before [`Self::learn`] of that run.
    pub fn place_of(&self, crash: &Crash) -> Option<String> {
        let parts = &self.open().nth(crash.goal)?.target.parts;
        Some(parts.get(crash.side)?.label.clone())
    }

    /// Takes what came of [`Self::goals`].
    pub fn learn(&mut self, attempts: &[Attempt]) {
        self.runs += 1;
        let has_progress = attempts.iter().any(|it| it.meeting.is_some());
        let open = self.trials.iter_mut().filter(|it| it.0.is_open());
        for (rank, ((trial, is_tried), attempt)) in open.zip(attempts).enumerate() {
            *is_tried |= attempt.meeting.is_some() || attempt.sides.iter().any(|it| it.holds > 0);
            trial.learn(attempt, rank, has_progress);
        }
    }
}
