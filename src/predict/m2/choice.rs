//! The questions that closure leaves open. Every witness answers each in one of two ways.
//!
//! RaceDecision guesses one way, and the search tries both.

use super::constraints::Constraints;
use super::solver::{Halt, Solver};
use crate::trace::{EventId, Section};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// An open section is released (as recorded), or else stays open.
    Release(Section),
    /// One of two rival sections comes first. They are given in recorded order.
    Sections(Section, Section),
    /// A rival write comes after a read, or before the write that the read observes.
    Write {
        read: EventId,
        /// `None` for the initial value.
        writer: Option<EventId>,
        rival: EventId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    AsRecorded,
    Reversed,
}

impl Solver<'_> {
    /// Makes a choice one way, and closes the constraints again.
    pub fn choose(
        &mut self,
        constraints: &mut Constraints,
        choice: Choice,
        way: Way,
    ) -> Result<(), Halt> {
        let recorded = way == Way::AsRecorded;
        match choice {
            Choice::Release(section) => {
                if recorded {
                    self.include_release(constraints, section)?;
                } else if let Some(release) = section.release {
                    self.exclude(constraints, release)?;
                }
                self.closure(constraints)
            }
            Choice::Sections(a, b) => {
                let (first, second) = if recorded { (a, b) } else { (b, a) };
                let release = self.include_release(constraints, first)?;
                self.insert_and_close(constraints, release, second.acquire)
            }
            Choice::Write { read, rival, .. } if (read < rival) == recorded => {
                self.insert_and_close(constraints, read, rival)
            }
            Choice::Write { writer, rival, .. } => {
                self.insert_and_close(constraints, rival, writer.ok_or(Halt::Contradiction)?)
            }
        }
    }

    /// Whether the choice still has to be made: its events are in the set, and the constraints do
    /// not yet say which way it goes.
    pub fn is_pending(&self, constraints: &Constraints, choice: Choice) -> bool {
        match choice {
            Choice::Release(section) => constraints.releasable().contains(&section),
            Choice::Sections(a, b) => [(a, b), (b, a)].into_iter().all(|(first, second)| {
                let ordered = |release| self.precedes(constraints, release, second.acquire);
                self.runs(constraints, first.acquire) && !first.release.is_some_and(ordered)
            }),
            Choice::Write {
                read,
                writer,
                rival,
            } => {
                self.runs(constraints, read)
                    && self.runs(constraints, rival)
                    && !self.precedes(constraints, read, rival)
                    && !writer.is_some_and(|writer| self.precedes(constraints, rival, writer))
            }
        }
    }
}
