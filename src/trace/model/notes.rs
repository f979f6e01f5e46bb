//! What was wrong with a trace that could still be read.

use std::collections::BTreeMap;
use std::path::Path;

use super::error::{ReadError, TraceError};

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
    /// What is counted, the rest of its description, and what was done about it.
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
}

#[derive(Debug, Default)]
pub struct Notes {
    /// How often each occurs, and its first line.
    flaws: BTreeMap<Flaw, (u64, u64)>,
    /// Warnings that are about no line.
    pub remarks: Vec<String>,
    /// The first breach of the rules of locks, in full.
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

    pub fn forget(&mut self, flaw: Flaw) {
        self.flaws.remove(&flaw);
    }

    pub fn is_exact(&self) -> bool {
        !self.flaws.keys().any(|flaw| flaw.loses_races())
    }

    /// Whether a flaw that can hide races leaves no sign in the records.
    pub fn has_unseen_flaw(&self) -> bool {
        let mut beside_locks = self.flaws.range(Flaw::CutShort..);
        beside_locks.any(|(flaw, _)| flaw.loses_races())
    }

    pub fn warnings(&self) -> Vec<String> {
        let unit = if self.binary { "event" } else { "line" };
        let flaws = self.flaws.iter().map(|(flaw, &(count, first))| {
            let (noun, rest, remedy) = flaw.words();
            match count {
                1 => format!("1 {noun} {rest}, at {unit} {first}; {remedy}"),
                _ => format!("{count} {noun}s {rest}, first at {unit} {first}; {remedy}"),
            }
        });
        self.remarks.iter().cloned().chain(flaws).collect()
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
