//! The race model that every kind of output is made from.

use std::sync::Arc;

use super::identity::{self, LinePair};
use super::step::Step;
use crate::predict::Witness;
use crate::source::Outline;
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};
use crate::workspace::{Whereabouts, Workspace};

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
    pub(in crate::report) lines: LinePair,
    pub(in crate::report) whereabouts: [Whereabouts; 2],
    /// The reason in a comment that suppresses the race.
    pub(in crate::report) comment: Option<String>,
    /// Whether the id is independent of line numbers, and so survives edits that move the lines.
    pub is_anchored: bool,
}

/// The file of an access, as it was recorded.
pub struct SourceFile<'a> {
    /// Relative to the workspace root, if it lies inside.
    pub name: Option<String>,
    pub outline: &'a Outline,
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
        let whereabouts = [0, 1].map(|side| Whereabouts {
            file: (accesses[side].place.as_ref()).map(|place| workspace.source_name(&place.file)),
            functions: stacks[side].iter().map(|it| it.function.clone()).collect(),
        });
        let (lines, id) = identity::identify(&accesses, &whereabouts, [None, None]);
        Self {
            id,
            variable: accesses[0].target.clone(),
            name: trace.source_name_of_race(events).into_owned(),
            doubts: (trace.recorded()).map_or_else(Vec::new, |it| it.coverage.doubts.clone()),
            is_anchored: accesses.iter().all(|step| step.place.is_none()),
            accesses,
            stacks,
            witness,
            lines,
            whereabouts,
            comment: None,
        }
    }

    /// Whether a rule hides this example by its variable or its call stacks. Another example of the
    /// same two lines may then still be reported.
    pub(in crate::report) fn is_ruled_out(&self, _trace: &Trace, workspace: &Workspace) -> bool {
        let mut rules = workspace.rules().iter();
        rules.any(|rule| rule.matches(&self.id, &self.variable, &self.whereabouts))
    }

    /// Completes the race from the source files of its two lines, where they were found: their
    /// functions, any `racelens: ignore` comment, and an id made from their code.
    pub fn identify(&mut self, files: [Option<SourceFile>; 2]) {
        let (mut anchors, mut is_anchored) = ([None, None], true);
        for (side, file) in files.into_iter().enumerate() {
            let Some(place) = &self.accesses[side].place else {
                continue;
            };
            if let Some(SourceFile { name, outline }) = file {
                let (index, own) = (place.line as usize - 1, &mut self.whereabouts[side]);
                own.file = name.or(own.file.take());
                own.functions
                    .extend(outline.function(index).map(str::to_owned));
                let comment = outline.ignore_reason(index).map(str::to_owned);
                self.comment = self.comment.take().max(comment);
                anchors[side] = outline.anchor(index);
            }
            is_anchored &= anchors[side].is_some();
        }
        (self.lines, self.id) = identity::identify(&self.accesses, &self.whereabouts, anchors);
        self.is_anchored = is_anchored;
    }
}
