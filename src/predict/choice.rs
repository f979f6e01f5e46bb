//! Two-way choices that every witness makes one way or the other.

use super::solver::{Frame, Halt, Solver};
use crate::trace::{EventId, Section, ThreadId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// An open section is released, or else stays open.
    Release(Section),
    /// Two sections exclude each other. They are given in recorded order.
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
    /// Makes a choice and closes the frame.
    pub fn choose(&mut self, frame: &mut Frame, choice: Choice, way: Way) -> Result<(), Halt> {
        let recorded = way == Way::AsRecorded;
        match choice {
            Choice::Release(section) if recorded => drop(self.close(frame, section)?),
            Choice::Release(section) => {
                if let Some(release) = section.release {
                    self.stop_at(frame, release)?;
                }
            }
            Choice::Sections(a, b) => {
                let (first, second) = if recorded { (a, b) } else { (b, a) };
                let release = self.close(frame, first)?;
                self.insert(frame, release, second.acquire)?;
            }
            Choice::Write { read, rival, .. } if (read < rival) == recorded => {
                self.insert(frame, read, rival)?;
            }
            Choice::Write { writer, rival, .. } => {
                self.insert(frame, rival, writer.ok_or(Halt::Contradiction)?)?;
            }
        }
        self.settle(frame)
    }

    /// Whether the frame runs the events of a choice, and has not made it.
    pub fn is_open(&self, frame: &Frame, choice: Choice) -> bool {
        match choice {
            Choice::Release(section) => frame.loose.contains(&section),
            Choice::Sections(a, b) => [(a, b), (b, a)].into_iter().all(|(first, second)| {
                let ordered = |release| self.precedes(frame, release, second.acquire);
                self.runs(frame, first.acquire) && !first.release.is_some_and(ordered)
            }),
            Choice::Write {
                read,
                writer,
                rival,
            } => {
                self.runs(frame, read)
                    && self.runs(frame, rival)
                    && !self.precedes(frame, read, rival)
                    && !writer.is_some_and(|writer| self.precedes(frame, rival, writer))
            }
        }
    }

    /// The way that RaceDecision takes: the lead thread goes first, and others as recorded.
    pub fn way_for_lead(&self, choice: Choice, lead: ThreadId) -> Way {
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
