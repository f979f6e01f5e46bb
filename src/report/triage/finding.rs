//! What merging needs of a race and of a deadlock alike.

use super::judge::{Suppression, Triage};
use crate::report::model::steering::{Crash, Outcome};
use crate::report::model::{Analysis, Deadlock, LinePair, LineSet, Race};

#[derive(Clone, Debug)]
pub struct Entry {
    /// The index of the analysis that supplies the example.
    pub trace: usize,
    pub race: Race,
    pub suppression: Option<Suppression>,
}

#[derive(Clone, Debug)]
pub struct DeadlockEntry {
    /// The index of the analysis that supplies the example.
    pub trace: usize,
    pub deadlock: Deadlock,
    pub suppression: Option<Suppression>,
}

pub(super) trait Finding: 'static {
    type Lines: Ord;
    type Entry;

    /// Proved and undecided.
    fn all(analysis: &Analysis) -> impl Iterator<Item = &Self>;
    fn lines(&self) -> &Self::Lines;
    /// Whether its lines mean something only within its own trace.
    fn is_opaque(&self) -> bool;
    fn id(&self) -> &str;
    fn is_proved(&self) -> bool;
    /// Whether the real program has been seen in it.
    fn has_happened(&self) -> bool;
    fn steering(&self) -> (Option<&Outcome>, &[Crash]);
    fn judge(&self, triage: &mut Triage, id: &str) -> Option<Suppression>;
    /// This example, standing for all of its lines.
    fn entry(
        &self,
        trace: usize,
        id: String,
        steering: (Option<Outcome>, Vec<Crash>),
        suppression: Option<Suppression>,
    ) -> Self::Entry;
}

impl Finding for Race {
    type Lines = LinePair;
    type Entry = Entry;

    fn all(analysis: &Analysis) -> impl Iterator<Item = &Self> {
        analysis.races.iter().chain(&analysis.undecided)
    }

    fn lines(&self) -> &LinePair {
        &self.lines
    }

    fn is_opaque(&self) -> bool {
        self.lines.is_opaque()
    }

    fn id(&self) -> &str {
        &self.id
    }

    fn is_proved(&self) -> bool {
        self.witness.is_some()
    }

    fn has_happened(&self) -> bool {
        self.is_confirmed()
    }

    fn steering(&self) -> (Option<&Outcome>, &[Crash]) {
        (self.outcome.as_ref(), &self.crashes)
    }

    fn judge(&self, triage: &mut Triage, id: &str) -> Option<Suppression> {
        triage.judge(self, id, self.comment.as_deref())
    }

    fn entry(
        &self,
        trace: usize,
        id: String,
        (outcome, crashes): (Option<Outcome>, Vec<Crash>),
        suppression: Option<Suppression>,
    ) -> Entry {
        let race = Self {
            id,
            outcome,
            crashes,
            ..self.clone()
        };
        Entry {
            trace,
            race,
            suppression,
        }
    }
}

impl Finding for Deadlock {
    type Lines = LineSet;
    type Entry = DeadlockEntry;

    fn all(analysis: &Analysis) -> impl Iterator<Item = &Self> {
        analysis.deadlocks.iter()
    }

    fn lines(&self) -> &LineSet {
        &self.lines
    }

    fn is_opaque(&self) -> bool {
        self.lines.is_opaque()
    }

    fn id(&self) -> &str {
        &self.id
    }

    fn is_proved(&self) -> bool {
        self.witness.is_some()
    }

    fn has_happened(&self) -> bool {
        self.happened || self.is_confirmed()
    }

    fn steering(&self) -> (Option<&Outcome>, &[Crash]) {
        (self.outcome.as_ref(), &self.crashes)
    }

    fn judge(&self, triage: &mut Triage, id: &str) -> Option<Suppression> {
        triage.judge_deadlock(self, id, self.comment.as_deref())
    }

    fn entry(
        &self,
        trace: usize,
        id: String,
        (outcome, crashes): (Option<Outcome>, Vec<Crash>),
        suppression: Option<Suppression>,
    ) -> DeadlockEntry {
        let mut deadlock = self.clone();
        (deadlock.id, deadlock.outcome, deadlock.crashes) = (id, outcome, crashes);
        DeadlockEntry {
            trace,
            deadlock,
            suppression,
        }
    }
}
