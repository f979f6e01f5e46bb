//! What was wrong with a trace that could still be read.

use std::collections::BTreeMap;
use std::path::Path;

use super::error::{ReadError, TraceError};

/// Warnings come in this order. The methods below also select ranges of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    HeldLock,
    ForeignRelease,
    UnmatchedRelease,
    WrongMode,
    CutShort,
    RepeatedFork,
    LateFork,
    AfterJoin,
    UnknownJoin,
    IdleThread,
    ReusedThread,
    BarrierRounds,
    PossibleTimeout,
}

impl Flaw {
    /// The parts of its warning: a noun that can be counted, the words that follow the noun, and
    /// what racelens does about it.
    fn words(self) -> (&'static str, &'static str, &'static str) {
        const PINNED: &str = "every use of such a lock is kept in its recorded order";
        const FORKED: &str = "each fork precedes the thread's next event";
        match self {
            Self::HeldLock => ("acquire", "of a lock that another thread holds", PINNED),
            Self::ForeignRelease => ("release", "of a lock that another thread holds", PINNED),
            Self::UnmatchedRelease => ("release", "of a lock that was not acquired", PINNED),
            Self::WrongMode => ("release", "in another mode than the acquire", PINNED),
            Self::CutShort => ("record", "cut short", "the trace is read up to it"),
            Self::RepeatedFork => ("fork", "of a thread that was already forked", FORKED),
            Self::LateFork => ("fork", "of a thread that is already running", FORKED),
            Self::AfterJoin => (
                "event",
                "of a thread that was already joined",
                "a join follows only the events before it",
            ),
            Self::UnknownJoin => (
                "join",
                "of a thread that has no events",
                "if it ran under another name, nothing orders it before the join",
            ),
            Self::IdleThread => (
                "fork",
                "of a thread that has no events",
                "if it ran under another name, nothing orders it after the fork",
            ),
            Self::ReusedThread => (
                "start",
                "of a thread with the id of an earlier one",
                "the two count as one thread, unless RoadRunner runs with -noTidGC",
            ),
            Self::BarrierRounds => (
                "exit",
                "from a barrier after another thread has entered one again",
                "the log does not tell barriers apart, so an exit follows every earlier entry",
            ),
            Self::PossibleTimeout => (
                "wait",
                "that may have timed out before the release after it",
                "it is taken to last until a later notification; log a wait's own release before \
                 the wait",
            ),
        }
    }

    /// Whether it can hide races that the run has.
    fn loses_races(self) -> bool {
        !(Self::RepeatedFork..=Self::IdleThread).contains(&self)
    }

    /// Whether the trace breaks a rule, so that `--strict` refuses it.
    fn is_fault(self) -> bool {
        self <= Self::AfterJoin
    }

    /// Whether a reader finds it again in the trace's records, once they are converted to STD.
    fn shows_in_records(self) -> bool {
        self <= Self::WrongMode || self == Self::PossibleTimeout
    }

    /// For example `2 forks of a thread that is already running`.
    fn counted(self, count: u64) -> String {
        let (noun, rest, _) = self.words();
        format!("{count} {noun}{} {rest}", if count == 1 { "" } else { "s" })
    }
}

/// How many different reasons for being incomplete are kept of those that a file gives.
const MOST_MARKS: usize = 16;

#[derive(Debug, Default)]
pub struct Notes {
    /// Whether the program may have had try-locks that the trace has as ordinary acquires.
    pub hides_tries: bool,
    /// How often each occurs, and its first line.
    flaws: BTreeMap<Flaw, (u64, u64)>,
    /// Why the file itself says that it is incomplete.
    marks: Vec<String>,
    /// Warnings that are about no line.
    pub remarks: Vec<String>,
    /// The detailed error for the first event that breaks the rules of locks.
    pub broken_lock: Option<TraceError>,
    /// Whether the file has no lines, so that positions are event numbers.
    pub binary: bool,
}

impl Notes {
    pub fn add(&mut self, flaw: Flaw, line: u64) {
        if flaw == Flaw::RepeatedFork && self.flaws.contains_key(&Flaw::ReusedThread) {
            return;
        }
        let (count, first) = self.flaws.entry(flaw).or_insert((0, line));
        (*count, *first) = (*count + 1, line.min(*first));
    }

    /// Notes that the file says that it may hide races, and why.
    pub fn mark_incomplete(&mut self, reason: &str) {
        if self.marks.len() < MOST_MARKS && !self.marks.iter().any(|known| known == reason) {
            self.marks.push(reason.to_owned());
        }
    }

    pub fn forget(&mut self, flaw: Flaw) {
        self.flaws.remove(&flaw);
    }

    pub fn is_exact(&self) -> bool {
        self.marks.is_empty() && !self.flaws.keys().any(|flaw| flaw.loses_races())
    }

    /// Every reason why races may be hidden, worded for a converted copy of the trace.
    pub fn doubts(&self) -> Vec<String> {
        self.doubts_among(|_| true)
    }

    /// Those of [`Self::doubts`] that the records alone would not show.
    pub fn unseen_doubts(&self) -> Vec<String> {
        self.doubts_among(|flaw| !flaw.shows_in_records())
    }

    fn doubts_among(&self, is_wanted: impl Fn(Flaw) -> bool) -> Vec<String> {
        let flaws = self
            .flaws
            .iter()
            .filter(|(it, _)| it.loses_races() && is_wanted(**it));
        let found =
            flaws.map(|(flaw, &(count, _))| format!("its source had {}", flaw.counted(count)));
        self.marks.iter().cloned().chain(found).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let unit = if self.binary { "event" } else { "line" };
        let flaws = self.flaws.iter().map(|(flaw, &(count, first))| {
            let (found, (.., remedy)) = (flaw.counted(count), flaw.words());
            match count {
                1 => format!("{found}, at {unit} {first}; {remedy}"),
                _ => format!("{found}, first at {unit} {first}; {remedy}"),
            }
        });
        let marks = self.marks.iter().map(|reason| match reason.as_str() {
            "" => "the trace is marked as incomplete".to_owned(),
            _ => format!("the trace is marked as incomplete: {reason}"),
        });
        self.remarks
            .iter()
            .cloned()
            .chain(marks)
            .chain(flaws)
            .collect()
    }

    /// The error for the first broken rule, if there is one.
    pub fn refusal(&self, path: &Path) -> Option<ReadError> {
        let faults = self.flaws.iter().filter(|(flaw, _)| flaw.is_fault());
        let (flaw, &(_, line)) = faults.min_by_key(|(_, found)| found.1)?;
        let (noun, rest, _) = flaw.words();
        let cause = match &self.broken_lock {
            Some(error) if error.line == Some(line) => error.cause.clone(),
            _ => format!("{noun} {rest}"),
        };
        let cause = format!("{cause}; without --strict the trace is read, with a warning");
        Some(ReadError::at(path, Some(line), cause))
    }
}
