//! A race with both of its accesses at their current positions.

use std::sync::Arc;

use tower_lsp::lsp_types::Url;

use super::locate::Located;
use crate::lsp::analysis::{Finding, Site};
use crate::lsp::editor::{Line, protocol};
use crate::report::{printable, short};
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
    /// It was not there before the latest recording.
    pub is_new: bool,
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

    pub fn name(self) -> &'a str {
        &self.race.finding.name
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

    pub fn is_outdated(&self) -> bool {
        self.freshness() != Freshness::Current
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
                thread_label: step.who(),
                locks: self.finding.locks[side].clone(),
                code: printable(&self.ends[side].code).into(),
                place: self.ends[side].place.clone(),
            }
        };
        let [here, there] = [side, 1 - side].map(|side| &self.ends[side].place.label);
        let same_line = self.finding.race.is_same_line();
        protocol::Race {
            id: self.id.clone(),
            variable: short(&self.finding.race.variable),
            undecided: self.finding.undecided,
            outdated: self.is_outdated(),
            trace: self.trace.clone(),
            accesses: [access(side), access(1 - side)],
            name: self.finding.name.clone(),
            title: match same_line {
                true => format!("{here} with itself"),
                false => format!("{here} and {there}"),
            },
            same_line,
            evidence: self.finding.evidence(),
            doubt: self.finding.race.doubt(),
            is_new: self.is_new,
        }
    }

    /// The lines of the two accesses, in their order.
    pub fn lines(&self) -> [LineKey; 2] {
        [0, 1].map(|side| line_key(&self.ends[side], &self.finding.sites[side]))
    }

    /// Equal for the same two lines.
    pub fn pair(&self) -> [LineKey; 2] {
        let mut pair = self.lines();
        pair.sort();
        pair
    }
}

/// Equal for the same line, whichever trace it comes from and however that spells it.
pub type LineKey = (Option<Line>, String);

/// `end` is where `site` is now.
pub fn line_key(end: &Located, site: &Site) -> LineKey {
    match (end.place.in_source, &site.step.place) {
        (true, _) => (Some(end.line()), String::new()),
        (false, Some(place)) => (None, format!("{}:{}", place.file, place.line)),
        // An opaque id means something only within its own trace.
        (false, None) => (Some((end.path.clone(), 0)), site.step.location.clone()),
    }
}
