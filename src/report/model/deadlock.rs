//! The deadlock model that every kind of output is made from.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::acquires::Acquires;
use super::identity::{self, LineSet};
use super::matching::{Lists, SourceFile, name_in_source, whereabouts};
use super::steering::{Crash, Outcome, Outcomes, Subject, SubjectKind};
use super::step::Step;
use super::words::{listed, shell_word, short};
use crate::predict::{Cycle, Doubt, Witness};
use crate::trace::Trace;
use crate::trace::recorded::Frame;
use crate::workspace::{Rule, Whereabouts, Workspace};

/// A set of source lines on which threads block each other, or may, with one cycle as its example.
#[derive(Clone, Debug)]
pub struct Deadlock {
    /// The same in every recording. After [`Self::identify`], it also survives edits that move the
    /// lines.
    pub id: String,
    /// Each waits for the lock that the next one holds, and the last for that of the first. A
    /// thread that waits for itself is the only one.
    pub waits: Vec<Wait>,
    /// `None` if it is undecided.
    pub witness: Option<Arc<Witness>>,
    /// A clause on why it is undecided.
    pub why_undecided: Option<&'static str>,
    /// Whether the recorded run itself ended in it.
    pub happened: bool,
    /// Libraries whose own synchronisation is not in the trace, and may keep the threads apart.
    pub doubts: Vec<String>,
    /// What came of steering the program into it. [`Outcomes::mark_deadlock`] fills both.
    pub outcome: Option<Outcome>,
    pub crashes: Vec<Crash>,
    /// Whether the id is independent of line numbers.
    pub is_anchored: bool,
    pub(in crate::report) lines: LineSet,
    /// The reason in a comment that suppresses it.
    pub(in crate::report) comment: Option<String>,
    /// The entry of ThreadSanitizer's suppressions that hides this example, and where it stands.
    pub(in crate::report) listed: Option<String>,
}

/// One blocked thread.
#[derive(Clone, Debug)]
pub struct Wait {
    /// The acquire that blocks.
    pub step: Step,
    /// Whether it asks for the lock in shared mode.
    pub shared: bool,
    /// This thread's acquire of the lock that the previous one waits for.
    pub held: Step,
    /// The call stacks of the two, innermost frame first. Empty if the trace has none.
    pub stack: Vec<Frame>,
    pub held_stack: Vec<Frame>,
    /// Printable names of the two locks, in which no other lock of the cycle has a share.
    pub(in crate::report) wanted_name: String,
    pub(in crate::report) held_name: String,
    whereabouts: Whereabouts,
    /// The names by which a rule knows the lock that it waits for.
    rule_names: Vec<String>,
}

impl Deadlock {
    pub(super) fn new(
        (trace, acquires): (&Trace, &Acquires),
        workspace: &Workspace,
        found: &Cycle,
    ) -> Self {
        // The same line leads, whichever thread the recording happened to run first.
        let mut cycle = found.waits.clone();
        let first = (0..cycle.len()).min_by_key(|&at| {
            let acquire = cycle[at].acquire;
            (acquires.step(acquire).0.place, acquire)
        });
        cycle.rotate_left(first.unwrap_or(0));

        let (holders, held_stacks): (Vec<_>, Vec<_>) =
            cycle.iter().map(|it| acquires.step(it.holder)).unzip();
        let names = distinct_names(&holders);
        let waits = Vec::from_iter(cycle.iter().enumerate().map(|(at, wait)| {
            let previous = (at + cycle.len() - 1) % cycle.len();
            let (step, stack) = acquires.step(wait.acquire);
            // An acquire that never returned does not know its lock's name, but the holder's does.
            let step = Step {
                target: holders[at].target.clone(),
                name: holders[at].name.clone(),
                ..step
            };
            let source_name = name_in_source(trace, [wait.holder; 2]);
            Wait {
                whereabouts: whereabouts(workspace, step.place.as_ref(), &stack),
                rule_names: Vec::from_iter(source_name.into_iter().chain([step.target.clone()])),
                step,
                shared: wait.shared,
                held: holders[previous].clone(),
                stack,
                held_stack: held_stacks[previous].clone(),
                wanted_name: names[at].clone(),
                held_name: names[previous].clone(),
            }
        }));
        let lists = Lists::of_deadlocks(trace, workspace);
        let listed = waits.iter().find_map(|it| {
            let file = it.whereabouts.file.as_deref();
            let by_held = || lists.for_stack(it.held.event, &it.held_stack, None);
            lists
                .for_stack(it.step.event, &it.stack, file)
                .or_else(by_held)
        });
        let (lines, id) = identify(&waits, &vec![None; waits.len()]);
        Self {
            id,
            witness: found.proof.clone().ok(),
            why_undecided: found.proof.as_ref().err().map(|&it| why_undecided(it)),
            happened: found.proof.is_ok() && cycle.iter().all(|it| trace.is_blocked(it.acquire)),
            doubts: (trace.recorded()).map_or_else(Vec::new, |it| it.coverage.doubts.clone()),
            outcome: None,
            crashes: Vec::new(),
            is_anchored: waits.iter().all(|it| it.step.place.is_none()),
            lines,
            comment: None,
            listed: listed.map(ToString::to_string),
            waits,
        }
    }

    /// Completes it from the source file of each wait, as [`super::Race::identify`] does.
    pub fn identify(&mut self, files: Vec<Option<SourceFile>>) {
        let mut anchors = vec![None; self.waits.len()];
        self.is_anchored = true;
        for ((wait, file), anchor) in self.waits.iter_mut().zip(files).zip(&mut anchors) {
            let Some(place) = &wait.step.place else {
                continue;
            };
            if let Some(file) = file {
                file.complete(&mut wait.whereabouts, place.line);
                self.comment = self.comment.take().max(file.comment(place.line));
                *anchor = file.anchor(place.line);
            }
            self.is_anchored &= anchor.is_some();
        }
        (self.lines, self.id) = identify(&self.waits, &anchors);
    }

    /// A printable sentence on why it may be false. One that has happened is not.
    pub fn doubt(&self) -> Option<String> {
        let libraries = Vec::from_iter(self.doubts.iter().map(|it| short(it)));
        (!libraries.is_empty() && !self.happened && !self.is_confirmed()).then(|| {
            format!(
                "This deadlock may be false: racelens cannot see the synchronisation inside {}, \
                 which may keep the threads apart.",
                listed(&libraries)
            )
        })
    }

    /// The command that prints its whole witness. `trace` is the path of its trace.
    pub fn witness_command(&self, trace: &Path) -> String {
        let numbers = Vec::from_iter(self.waits.iter().map(|it| it.step.number.to_string()));
        format!(
            "racelens witness --deadlock {} {}",
            shell_word(trace),
            numbers.join(" ")
        )
    }

    /// What [`Outcomes`] knows it by.
    pub fn subject(&self) -> Subject {
        Subject::new(SubjectKind::Deadlock, self.waits.iter().map(|it| &it.step))
    }

    pub fn is_confirmed(&self) -> bool {
        self.outcome.as_ref().is_some_and(Outcome::is_confirmed)
    }

    /// "observed" or "predicted", if it is proved.
    pub fn verdict(&self) -> &'static str {
        if self.happened {
            "observed"
        } else {
            "predicted"
        }
    }

    /// Its locks, printable: "`a` and `b`".
    pub fn name(&self) -> String {
        let mut seen = HashSet::new();
        let names = self.waits.iter().filter(|it| seen.insert(&it.held_name));
        listed(&Vec::from_iter(
            names.map(|it| format!("`{}`", it.held_name)),
        ))
    }

    /// The wait whose thread holds the lock that the one at `index` waits for.
    pub fn next(&self, index: usize) -> &Wait {
        &self.waits[(index + 1) % self.waits.len()]
    }

    /// The first wait on each of its lines.
    pub fn waits_by_line(&self) -> Vec<&Wait> {
        let mut seen = HashSet::new();
        Vec::from_iter(self.waits.iter().filter(|it| seen.insert(it.step.line())))
    }

    /// Whether a rule matches this example. `id` is its id as shown.
    pub(in crate::report) fn matches(&self, rule: &Rule, id: &str) -> bool {
        let matches = |wait: &Wait| {
            wait.rule_names.iter().any(|name| rule.allows_name(name))
                && rule.allows_place(&wait.whereabouts)
        };
        !rule.is_for_races()
            && rule.id().is_none_or(|own| own == id)
            && self.waits.iter().any(matches)
    }
}

impl Wait {
    /// "`b`", or "`b` (shared)".
    pub fn wanted(&self) -> String {
        lock(&self.wanted_name, self.shared)
    }

    /// Like [`Self::wanted`], for the lock of the cycle that it holds.
    pub fn holds(&self) -> String {
        lock(&self.held_name, self.held.op.is_shared())
    }

    /// "T1 holds `a` and waits for `b`".
    pub fn describe(&self) -> String {
        let (who, held, wanted) = (self.step.who(), self.holds(), self.wanted());
        format!("{who} holds {held} and waits for {wanted}")
    }
}

impl Outcomes {
    /// Gives a deadlock of this recording its outcome and its crashes.
    pub fn mark_deadlock(&self, deadlock: &mut Deadlock) {
        let subject = deadlock.subject();
        deadlock.outcome = self.of(&subject).cloned();
        deadlock.crashes = self.crashes_of(&subject);
    }
}

pub fn why_undecided(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::Effort => "the search ran out of effort; raise it with --effort",
        Doubt::Rejected => {
            "a check rejected its witness; this is a bug in racelens, so please report it"
        }
        Doubt::Repair => {
            "the trace breaks the rules of one of its locks, so it is unknown who holds that"
        }
        Doubt::Tries => {
            "an older racelens made the trace, and did not tell try-locks apart; record again"
        }
    }
}

fn lock(name: &str, shared: bool) -> String {
    format!("`{name}`{}", if shared { " (shared)" } else { "" })
}

fn identify(waits: &[Wait], anchors: &[Option<String>]) -> (LineSet, String) {
    let sides = waits.iter().zip(anchors);
    identity::identify_set(
        sides.map(|(it, anchor)| (&it.step, it.whereabouts.file.as_ref(), anchor)),
    )
}

/// The name of each acquire's lock. The same member of two objects is `Account::lock #1` and
/// `Account::lock #2`, numbered in the order in which the report first mentions them.
fn distinct_names(holders: &[Step]) -> Vec<String> {
    let mut locks: HashMap<String, Vec<&str>> = HashMap::new();
    for step in holders.last().into_iter().chain(holders) {
        let alike = locks.entry(short(&step.name)).or_default();
        if !alike.contains(&&*step.target) {
            alike.push(&step.target);
        }
    }
    Vec::from_iter(holders.iter().map(|step| {
        let name = short(&step.name);
        let alike = &locks[&name];
        match alike.iter().position(|it| *it == step.target) {
            Some(at) if alike.len() > 1 => format!("{name} #{}", at + 1),
            _ => name,
        }
    }))
}
