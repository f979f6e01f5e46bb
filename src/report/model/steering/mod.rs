//! What came of steering the real program towards a race or a deadlock.
//!
//! These types are stored by [`Outcomes`], so their names in JSON must not change. Their fields are
//! raw text, and their methods escape it.

mod file;

use serde::{Deserialize, Serialize};

use super::step::Step;
use super::words::{counted, listed, printable, short};
use crate::trace::Trace;
pub use file::Outcomes;

/// A race or a deadlock of one recording, known by its lines as they were recorded. Unlike an id,
/// it stays the same when the source is edited.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subject {
    kind: SubjectKind,
    /// Sorted, and each once.
    lines: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum SubjectKind {
    Race,
    Deadlock,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "outcome", rename_all = "kebab-case")]
pub enum Outcome {
    /// The threads stood at their lines at the same moment.
    Confirmed { by: Steerer },
    NotReproduced {
        runs: u32,
        /// How far each thread got.
        threads: Vec<Progress>,
        /// A clause on why, if more is known.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reason: Option<String>,
    },
}

/// The command that steered the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Steerer {
    Confirm,
    Explore,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// Its label, such as `worker 2`.
    pub thread: String,
    /// Words that follow the label: "never reached a.c:20".
    pub account: String,
}

/// The program ended abnormally while it was steered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Crash {
    /// Words that follow "the program": "was killed by SIGSEGV".
    pub ending: String,
    /// The holds that led to it.
    pub holds: Vec<Hold>,
    /// What the holds were for. `None` for a suspect, which no report shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subject: Option<Subject>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hold {
    /// Its label, such as `worker 2`.
    pub thread: String,
    /// Such as `a.c:12`.
    pub place: String,
}

/// Whether the trace's program is one that racelens can steer.
pub fn can_confirm(trace: &Trace) -> bool {
    (trace.recorded()).is_some_and(|it| it.builds().next().is_some())
}

impl Subject {
    pub(super) fn new<'a>(kind: SubjectKind, steps: impl IntoIterator<Item = &'a Step>) -> Self {
        let mut lines = Vec::from_iter(steps.into_iter().map(|step| match &step.place {
            Some(place) => format!("{}:{}", place.file, place.line),
            None => step.location.clone(),
        }));
        lines.sort_unstable();
        lines.dedup();
        Self { kind, lines }
    }

    pub fn noun(&self) -> &'static str {
        match self.kind {
            SubjectKind::Race => "race",
            SubjectKind::Deadlock => "deadlock",
        }
    }
}

impl Outcome {
    pub fn is_confirmed(&self) -> bool {
        matches!(self, Self::Confirmed { .. })
    }

    /// "confirmed" or "not reproduced".
    pub fn label(&self) -> &'static str {
        match self {
            Self::Confirmed { .. } => "confirmed",
            Self::NotReproduced { .. } => "not reproduced",
        }
    }

    /// A printable clause, to follow [`Self::label`].
    pub fn describe(&self) -> String {
        let (runs, threads, reason) = match self {
            Self::Confirmed { by } => {
                let command = match by {
                    Steerer::Confirm => "confirm",
                    Steerer::Explore => "run --explore",
                };
                return format!("`racelens {command}` made it happen in the real program");
            }
            Self::NotReproduced {
                runs,
                threads,
                reason,
            } => (*runs as usize, threads, reason),
        };
        let progress = threads.iter();
        let progress = progress.map(|it| format!("{} {}", short(&it.thread), it.account));
        let clauses = Vec::from_iter(progress.chain(reason.clone())).join("; ");
        let text = match (runs, clauses.is_empty()) {
            (0, true) => "it was not tried".into(),
            (0, false) => clauses,
            (_, true) => format!("it did not happen in {}", counted(runs, "steered run")),
            (_, false) => format!("in {}, {clauses}", counted(runs, "steered run")),
        };
        printable(&text).into_owned()
    }
}

impl Crash {
    /// A printable clause.
    pub fn describe(&self) -> String {
        let hold = |it: &Hold| format!("{} at {}", short(&it.thread), short(&it.place));
        let ending = printable(&self.ending);
        match Vec::from_iter(self.holds.iter().map(hold)) {
            holds if holds.is_empty() => format!("the program {ending} in a steered run"),
            holds => format!(
                "the program {ending} after racelens held {}",
                listed(&holds)
            ),
        }
    }
}

/// One printable sentence for the outcome, if there is one, and one for each crash.
pub(in crate::report) fn sentences(outcome: Option<&Outcome>, crashes: &[Crash]) -> Vec<String> {
    let outcome = outcome.map(|it| (it.label(), it.describe()));
    let crashes = crashes.iter().map(|it| ("crash", it.describe()));
    let sentence = |(label, text)| format!("{}: {text}.", super::words::capitalized(label));
    outcome.into_iter().chain(crashes).map(sentence).collect()
}
