//! A race or a deadlock, as the rest of the server sees either: the steps that meet, and why.

use std::path::Path;

use crate::lsp::editor::protocol::Kind;
use crate::predict::Witness;
use crate::report::{
    self, Crash, Deadlock, Details, Document, Explanation, Origin, Outcome, Outcomes, Race,
    SourceFile, Step, Triage, short,
};
use crate::trace::Trace;

/// Proved or undecided.
#[derive(Clone)]
pub enum Defect {
    Race(Box<Race>),
    Deadlock(Box<Deadlock>),
}

/// Evaluates an expression that reads the same for both kinds.
macro_rules! either {
    ($defect:expr, $it:ident => $value:expr) => {
        match $defect {
            Defect::Race($it) => $value,
            Defect::Deadlock($it) => $value,
        }
    };
}

impl Defect {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Race(_) => Kind::Race,
            Self::Deadlock(_) => Kind::Deadlock,
        }
    }

    pub fn as_race(&self) -> Option<&Race> {
        match self {
            Self::Race(race) => Some(race),
            Self::Deadlock(_) => None,
        }
    }

    pub fn as_deadlock(&self) -> Option<&Deadlock> {
        match self {
            Self::Race(_) => None,
            Self::Deadlock(deadlock) => Some(deadlock),
        }
    }

    pub fn id(&self) -> &str {
        either!(self, it => &it.id)
    }

    pub fn is_anchored(&self) -> bool {
        either!(self, it => it.is_anchored)
    }

    pub fn witness(&self) -> Option<&Witness> {
        either!(self, it => it.witness.as_deref())
    }

    pub fn doubt(&self) -> Option<String> {
        either!(self, it => it.doubt())
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        either!(self, it => it.outcome.as_ref())
    }

    pub fn crashes(&self) -> &[Crash] {
        either!(self, it => &it.crashes)
    }

    pub fn mark(&mut self, outcomes: &Outcomes) {
        match self {
            Self::Race(race) => outcomes.mark(race),
            Self::Deadlock(deadlock) => outcomes.mark_deadlock(deadlock),
        }
    }

    /// The two accesses, or the blocked acquires in the order of their cycle.
    pub fn steps(&self) -> Vec<&Step> {
        match self {
            Self::Race(race) => race.accesses.iter().collect(),
            Self::Deadlock(deadlock) => deadlock.waits.iter().map(|it| &it.step).collect(),
        }
    }

    /// For each blocked thread of a deadlock, where it took the lock that keeps another waiting.
    pub fn held(&self) -> Vec<&Step> {
        match self {
            Self::Race(_) => Vec::new(),
            Self::Deadlock(deadlock) => deadlock.waits.iter().map(|it| &it.held).collect(),
        }
    }

    /// Whether all the steps are on one line.
    pub fn is_same_line(&self) -> bool {
        (self.steps().windows(2)).all(|pair| pair[0].line() == pair[1].line())
    }

    /// What the source calls the memory, or each of the locks once. Escaped for display.
    pub fn names(&self) -> Vec<String> {
        let mut names = match self {
            Self::Race(race) => vec![short(&race.name)],
            Self::Deadlock(_) => self.held().iter().map(|it| short(&it.name)).collect(),
        };
        names.sort_unstable();
        names.dedup();
        names
    }

    /// For each step: "write by T1, holding `m`", or "T1 holds `a` and waits for `b`".
    pub fn descriptions(&self, trace: &Trace) -> Vec<String> {
        match self {
            Self::Race(race) => race.accesses.iter().map(|it| it.describe(trace)).collect(),
            Self::Deadlock(deadlock) => deadlock.waits.iter().map(|it| it.describe()).collect(),
        }
    }

    /// Completes it from the source file of each step.
    pub fn identify<'a>(&mut self, file: impl Fn(usize) -> Option<SourceFile<'a>>) {
        match self {
            Self::Race(race) => race.identify([0, 1].map(file)),
            Self::Deadlock(it) => it.identify((0..it.waits.len()).map(file).collect()),
        }
    }

    pub fn is_suppressed(&self, rules: &mut Triage<'_>, id: &str, comment: Option<&str>) -> bool {
        match self {
            Self::Race(race) => rules.judge(race, id, comment).is_some(),
            Self::Deadlock(deadlock) => rules.judge_deadlock(deadlock, id, comment).is_some(),
        }
    }

    pub fn explanation(&self, trace: &Trace) -> Option<Explanation> {
        match self {
            Self::Race(race) => Explanation::new(trace, race),
            Self::Deadlock(deadlock) => Explanation::of_deadlock(trace, deadlock),
        }
    }

    pub fn details(&self, trace: &Trace) -> Details {
        match self {
            Self::Race(race) => Details::new(trace, race),
            Self::Deadlock(deadlock) => Details::of_deadlock(trace, deadlock),
        }
    }

    pub fn hover(
        &self,
        (trace, side): (&Trace, usize),
        (explanation, details): (Option<&Explanation>, &Details),
        origin: impl Fn(&Step) -> Origin,
        remarks: &[String],
    ) -> String {
        match self {
            Self::Race(it) => {
                report::hover(trace, (it, side), explanation, details, origin, remarks)
            }
            Self::Deadlock(it) => {
                report::deadlock_hover((it, side), explanation, details, origin, remarks)
            }
        }
    }

    pub fn document(
        &self,
        trace: (&Path, &Trace),
        (explanation, details): (&Explanation, &Details),
        origin: impl Fn(&Step) -> Origin,
    ) -> Document {
        match self {
            Self::Race(it) => Document::new(trace, it, explanation, details, origin),
            Self::Deadlock(it) => Document::of_deadlock(trace, it, explanation, details, origin),
        }
    }
}
