//! A race or a deadlock, with each of its lines at its current position.

use std::collections::HashSet;
use std::sync::Arc;

use tower_lsp::lsp_types::Url;

use super::locate::Located;
use crate::lsp::analysis::{Finding, Site, some_of};
use crate::lsp::editor::protocol::Kind;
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
    pub folder: Url,
    /// The two accesses, or the blocked acquires in the order of their cycle.
    pub ends: Vec<Located>,
    /// For each blocked acquire, where its thread took the lock that it holds.
    pub held: Vec<Located>,
    /// The command line finds its trace too.
    pub is_configured: bool,
    /// Only runs that `--explore` steered have it.
    pub is_explored: bool,
    /// It was not there before the latest recording.
    pub is_new: bool,
}

/// A race as seen from one of its ends.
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
        &self.race.ends[self.other_side()]
    }

    pub fn kind(self) -> Kind {
        self.race.finding.defect.kind()
    }

    /// Every side once, round the cycle from this one.
    pub fn round(self) -> impl Iterator<Item = usize> + Clone {
        (self.side..self.race.ends.len()).chain(0..self.side)
    }

    /// Where a jump leads. Repeated jumps visit each line of a cycle, even if several threads wait
    /// on one line.
    pub fn other_side(self) -> usize {
        let (ends, lines) = (&self.race.ends, self.race.first_sides());
        let own = (lines.iter()).position(|&side| ends[side].line() == self.here().line());
        match own {
            Some(own) if lines.len() > 1 => lines[(own + 1) % lines.len()],
            _ => (self.side + 1) % ends.len(),
        }
    }

    /// The ends from this one on, then where the locks were taken.
    pub fn places(self) -> impl Iterator<Item = &'a Located> + Clone {
        let ends = self.round().map(|side| &self.race.ends[side]);
        ends.chain(&self.race.held)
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
        &self.race.finding.descriptions[self.other_side()]
    }
}

impl ShownRace {
    pub fn freshness(&self) -> Freshness {
        let places = self.ends.iter().chain(&self.held);
        places.fold(Freshness::Current, |stalest, it| stalest.max(it.freshness))
    }

    pub fn is_outdated(&self) -> bool {
        self.freshness() != Freshness::Current
    }

    /// The race for a client, with the access at `side` first.
    pub fn describe(&self, side: usize) -> protocol::Race {
        let access = |side: usize| {
            let step = self.finding.step(side);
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
        let (seen, defect) = (Seen { race: self, side }, &self.finding.defect);
        let same_line = defect.is_same_line();
        let mut labels = Vec::from_iter(seen.round().map(|side| &self.ends[side].place.label));
        let mut named = HashSet::new();
        labels.retain(|&label| named.insert(label));
        protocol::Race {
            id: self.id.clone(),
            variable: (defect.as_race())
                .map_or_else(|| self.finding.name.clone(), |it| short(&it.variable)),
            undecided: self.finding.undecided,
            outdated: self.is_outdated(),
            trace: self.trace.clone(),
            accesses: seen.round().map(access).collect(),
            name: self.finding.name.clone(),
            title: match same_line {
                true => format!("{} with itself", labels[0]),
                false => some_of(&labels),
            },
            same_line,
            evidence: self.finding.evidence(),
            doubt: defect.doubt(),
            is_new: self.is_new,
            kind: defect.kind(),
            partner: (seen.other_side() + self.ends.len() - side) % self.ends.len(),
            confirmation: self.confirmation(),
            folder: self.folder.clone(),
            folder_id: self.folder_id.clone(),
            obstacle: self.obstacle(),
        }
    }

    /// For each of its lines, the first side that stands there.
    pub fn first_sides(&self) -> Vec<usize> {
        let mut known = HashSet::new();
        Vec::from_iter((0..self.ends.len()).filter(|&side| known.insert(self.ends[side].line())))
    }

    /// The line of each end.
    pub fn lines(&self) -> Vec<LineKey> {
        let ends = self.ends.iter().zip(&*self.finding.sites);
        ends.map(|(end, site)| line_key(end, site)).collect()
    }

    pub fn key(&self) -> Key {
        key(self.finding.defect.kind(), self.lines())
    }
}

/// Equal for two races, or two deadlocks, on the same set of lines.
pub type Key = (Kind, Vec<LineKey>);

pub fn key(kind: Kind, mut lines: Vec<LineKey>) -> Key {
    lines.sort();
    lines.dedup();
    (kind, lines)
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
