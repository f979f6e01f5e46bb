//! A race with both of its accesses at their current positions.

use std::sync::Arc;

use tower_lsp::lsp_types::Url;

use super::locate::Located;
use crate::lsp::analysis::Finding;
use crate::lsp::editor::{Line, protocol};
use crate::report::short;
use crate::source::Freshness;
use crate::workspace::Workspace;

pub struct ShownRace {
    /// Unique in the workspace.
    pub id: String,
    /// The id that `racelens check` prints in the race's own workspace folder. Rules match this one.
    pub folder_id: String,
    pub workspace: Arc<Workspace>,
    pub finding: Arc<Finding>,
    pub trace: Url,
    pub ends: [Located; 2],
}

/// A race as seen from one of its accesses.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    pub race: &'a ShownRace,
    pub side: usize,
}

impl<'a> Seen<'a> {
    pub fn here(self) -> &'a Located {
        &self.race.ends[self.side]
    }

    pub fn there(self) -> &'a Located {
        &self.race.ends[1 - self.side]
    }

    /// Tells this race from the others at the same position: by its partner, or by both accesses
    /// where the position is a whole trace file.
    pub fn label(self) -> String {
        let (here, there) = (&self.here().place.label, &self.there().place.label);
        match self.here().has_line {
            true => there.clone(),
            false => format!("{here} against {there}"),
        }
    }

    pub fn variable(self) -> &'a str {
        &self.race.finding.variable
    }

    /// The other access: "read by T2, holding `m`".
    pub fn partner(self) -> &'a str {
        &self.race.finding.descriptions[1 - self.side]
    }
}

impl ShownRace {
    pub fn freshness(&self) -> Freshness {
        self.ends[0].freshness.max(self.ends[1].freshness)
    }

    /// The race for a client, with the access at `side` first.
    pub fn describe(&self, side: usize) -> protocol::Race {
        let access = |side: usize| {
            let step = &self.finding.race.accesses[side];
            protocol::Access {
                event: step.number,
                thread: short(&step.thread),
                kind: step.kind(),
                description: self.finding.descriptions[side].clone(),
                place: self.ends[side].place.clone(),
            }
        };
        protocol::Race {
            id: self.id.clone(),
            variable: self.finding.variable.clone(),
            undecided: self.finding.undecided,
            outdated: self.freshness() != Freshness::Current,
            trace: self.trace.clone(),
            accesses: [access(side), access(1 - side)],
        }
    }

    /// Equal for the same two lines, whichever trace they come from and however it spells them.
    pub fn pair(&self) -> [(Option<Line>, String); 2] {
        let mut pair = [0, 1].map(|side| {
            let (end, step) = (&self.ends[side], &self.finding.race.accesses[side]);
            match (end.place.in_source, &step.place) {
                (true, _) => (Some(end.line()), String::new()),
                (false, Some(place)) => (None, format!("{}:{}", place.file, place.line)),
                // An opaque id means something only within its own trace.
                (false, None) => (Some((end.path.clone(), 0)), step.location.clone()),
            }
        });
        pair.sort();
        pair
    }
}
