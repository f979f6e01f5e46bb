//! The race model that every kind of output is made from.

use std::sync::Arc;

use super::identity::{self, LinePair};
use super::matching::{Lists, SourceFile, name_in_source, whereabouts};
use super::remarks::telling_link;
use super::steering::{Crash, Outcome, Outcomes, Subject, SubjectKind};
use super::step::Step;
use crate::predict::{Link, Witness};
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};
use crate::workspace::{Rule, Whereabouts, Workspace};

/// A pair of source lines that race, or may, with one event pair as its example.
#[derive(Clone, Debug)]
pub struct Race {
    /// The same in every recording. After [`Self::identify`], it also survives edits that move the
    /// lines.
    pub id: String,
    /// Raw trace text, as rules and scripts have always known it: `heap@main.cpp:12+216`.
    pub variable: String,
    /// What the source calls that memory, or else the same as `variable`. Raw text too.
    pub name: String,
    /// Libraries whose own synchronisation is not in the trace, and may order the two accesses.
    pub doubts: Vec<String>,
    /// In recorded order.
    pub accesses: [Step; 2],
    /// The call stacks of the two accesses, innermost frame first. Empty if the trace has none.
    pub stacks: [Vec<Frame>; 2],
    /// `None` if the pair is undecided.
    pub witness: Option<Arc<Witness>>,
    /// See [`Self::link`].
    pub(in crate::report) link: Option<Link>,
    /// What came of steering the program towards it. [`Outcomes::mark`] fills this and `crashes`.
    pub outcome: Option<Outcome>,
    pub crashes: Vec<Crash>,
    pub(in crate::report) lines: LinePair,
    pub(in crate::report) whereabouts: [Whereabouts; 2],
    /// The id and the two files as a workspace rooted in the build folder had them. Baselines and
    /// rules from such a workspace still match.
    pub(in crate::report) former_id: String,
    pub(in crate::report) former_files: [Option<String>; 2],
    /// For each access, the names by which a rule knows its memory. Descriptions are not among them.
    pub(in crate::report) rule_names: [Vec<String>; 2],
    /// The reason in a comment that suppresses the race.
    pub(in crate::report) comment: Option<String>,
    /// The entry of ThreadSanitizer's suppressions that hides this example, and where it stands.
    pub(in crate::report) listed: Option<String>,
    /// Whether the id is independent of line numbers, and so survives edits that move the lines.
    pub is_anchored: bool,
}

impl Race {
    pub fn new(
        trace: &Trace,
        workspace: &Workspace,
        events: [EventId; 2],
        witness: Option<Arc<Witness>>,
    ) -> Self {
        let accesses = events.map(|event| Step::new(trace, event));
        let stacks = events.map(|event| trace.stack(event));
        let whereabouts =
            [0, 1].map(|side| whereabouts(workspace, accesses[side].place.as_ref(), &stacks[side]));
        let lists = Lists::new(trace, workspace);
        let by_stack = |side: usize| {
            lists.for_stack(
                events[side],
                &stacks[side],
                whereabouts[side].file.as_deref(),
            )
        };
        let listed = (by_stack(0).or_else(|| by_stack(1)))
            .or_else(|| lists.for_variable(&accesses[0].target));
        let files = whereabouts.each_ref().map(|it| it.file.as_ref());
        let former_files = files.map(|file| file.map(|name| workspace.former_name(name)));
        let [(lines, id), (_, former_id)] = [files, former_files.each_ref().map(Option::as_ref)]
            .map(|files| identity::identify(&accesses, files, &[None, None]));
        let rule_names = events.map(|event| {
            let names = [events, [event; 2]].map(|it| name_in_source(trace, it));
            Vec::from_iter(names.into_iter().flatten())
        });
        Self {
            id,
            rule_names,
            former_id,
            former_files,
            variable: accesses[0].target.clone(),
            name: trace.source_name_of_race(events).into_owned(),
            doubts: (trace.recorded()).map_or_else(Vec::new, |it| it.coverage.doubts.clone()),
            is_anchored: accesses.iter().all(|step| step.place.is_none()),
            accesses,
            stacks,
            link: witness.as_ref().and_then(|it| telling_link(trace, it)),
            witness,
            outcome: None,
            crashes: Vec::new(),
            lines,
            whereabouts,
            comment: None,
            listed: listed.map(ToString::to_string),
        }
    }

    /// What [`Outcomes`] knows it by.
    pub fn subject(&self) -> Subject {
        Subject::new(SubjectKind::Race, &self.accesses)
    }

    pub fn is_confirmed(&self) -> bool {
        self.outcome.as_ref().is_some_and(Outcome::is_confirmed)
    }

    /// The ids by which rules and baselines may know the race. `id` is its id as shown.
    pub(in crate::report) fn ids(&self, id: &str) -> [String; 2] {
        let number = id.get(identity::ID_DIGITS..).unwrap_or_default();
        [id.to_owned(), format!("{}{number}", self.former_id)]
    }

    /// Whether a rule matches this example. `id` is the race's id as shown.
    pub(in crate::report) fn matches(&self, rule: &Rule, id: &str) -> bool {
        let is_named = |side: usize| {
            let mut names = self.rule_names[side].iter().chain([&self.variable]);
            names.any(|name| rule.allows_name(name))
        };
        !rule.is_for_deadlocks()
            && rule
                .id()
                .is_none_or(|own| self.ids(id).iter().any(|id| own == id))
            && (0..2).any(|side| is_named(side) && rule.allows_place(&self.whereabouts[side]))
    }

    /// Completes the race from the source files of its two lines, where they were found: their
    /// functions, any `racelens: ignore` comment, and an id made from their code.
    pub fn identify(&mut self, files: [Option<SourceFile>; 2]) {
        let (mut anchors, mut is_anchored) = ([None, None], true);
        for (side, file) in files.into_iter().enumerate() {
            let Some(place) = &self.accesses[side].place else {
                continue;
            };
            if let Some(file) = file {
                file.complete(&mut self.whereabouts[side], place.line);
                self.comment = self.comment.take().max(file.comment(place.line));
                anchors[side] = file.anchor(place.line);
            }
            is_anchored &= anchors[side].is_some();
        }
        let files = self.whereabouts.each_ref().map(|it| it.file.as_ref());
        (self.lines, self.id) = identity::identify(&self.accesses, files, &anchors);
        let files = self.former_files.each_ref().map(Option::as_ref);
        (_, self.former_id) = identity::identify(&self.accesses, files, &anchors);
        self.is_anchored = is_anchored;
    }
}

impl Outcomes {
    /// Gives a race of this recording its outcome and its crashes.
    pub fn mark(&self, race: &mut Race) {
        let subject = race.subject();
        race.outcome = self.of(&subject).cloned();
        race.crashes = self.crashes_of(&subject);
    }
}
