//! Decides whether a comment, a rule or the baseline suppresses a race or a deadlock.

use std::collections::BTreeSet;

use serde::Serialize;

use super::baseline::Baseline;
use crate::report::model::{Deadlock, Race};
use crate::workspace::Rule;

/// Why a race is not reported.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Suppression {
    pub kind: Kind,
    /// Raw text, which may be empty.
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Baseline,
    /// A `[[suppress]]` rule, or an entry of ThreadSanitizer's suppressions.
    Rule,
    Comment,
}

/// Judges the races of one workspace, and remembers which rules matched.
pub struct Triage<'a> {
    rules: &'a [Rule],
    baseline: Option<&'a Baseline>,
    used: BTreeSet<usize>,
}

impl<'a> Triage<'a> {
    pub fn new(rules: &'a [Rule], baseline: Option<&'a Baseline>) -> Self {
        Self {
            rules,
            baseline,
            used: BTreeSet::new(),
        }
    }

    /// `id` is the race's id as shown, and `comment` the reason in a comment on one of its lines.
    pub fn judge(&mut self, race: &Race, id: &str, comment: Option<&str>) -> Option<Suppression> {
        let is_known = self.baseline.is_some_and(|it| it.contains(&race.ids(id)));
        self.decide(
            |rule| race.matches(rule, id),
            (comment, &race.listed),
            is_known,
        )
    }

    /// As [`Self::judge`].
    pub fn judge_deadlock(
        &mut self,
        deadlock: &Deadlock,
        id: &str,
        comment: Option<&str>,
    ) -> Option<Suppression> {
        let is_known = self
            .baseline
            .is_some_and(|it| it.contains(&[id.to_owned()]));
        self.decide(
            |rule| deadlock.matches(rule, id),
            (comment, &deadlock.listed),
            is_known,
        )
    }

    fn decide(
        &mut self,
        matches: impl Fn(&Rule) -> bool,
        (comment, listed): (Option<&str>, &Option<String>),
        is_in_baseline: bool,
    ) -> Option<Suppression> {
        let matching = Vec::from_iter((0..self.rules.len()).filter(|&at| matches(&self.rules[at])));
        self.used.extend(&matching);
        let rule = matching.first().map(|&at| &self.rules[at].reason);
        let (kind, reason) = match (comment, rule.or(listed.as_ref())) {
            (Some(reason), _) => (Kind::Comment, reason),
            (None, Some(reason)) => (Kind::Rule, reason.as_str()),
            _ if is_in_baseline => (Kind::Baseline, ""),
            _ => return None,
        };
        let reason = reason.to_owned();
        Some(Suppression { kind, reason })
    }

    /// A rule for deadlocks counts only if those were looked for.
    pub fn unused_rules(&self, with_deadlocks: bool) -> impl Iterator<Item = &'a Rule> {
        let numbered = self.rules.iter().enumerate();
        let unused = numbered.filter_map(|(at, rule)| (!self.used.contains(&at)).then_some(rule));
        unused.filter(move |rule| with_deadlocks || !rule.is_for_deadlocks())
    }
}

/// What to say of a rule that [`Triage::unused_rules`] gives.
pub const UNUSED_RULE: &str = "this [[suppress]] rule matches no race of the analysed traces";
