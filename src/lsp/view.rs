//! An immutable picture of all races at their current positions, without duplicates.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tower_lsp::lsp_types::{Diagnostic, Location, Url};

use super::context::Context;
use super::locate::{FileNames, Located, Locator};
use super::protocol::{self, Status, Target};
use super::results::{Finding, Snapshot};
use super::{diagnostics, status};
use crate::report::short;
use crate::source::Freshness;

/// A file's real path and a line of it, counted from 0.
pub(super) type Line = (PathBuf, u32);

pub(super) struct ShownRace {
    /// Unique in the workspace.
    pub(super) id: String,
    pub(super) finding: Arc<Finding>,
    pub(super) trace: Url,
    pub(super) ends: [Located; 2],
}

/// A race as seen from one of its accesses.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    pub(super) race: &'a ShownRace,
    pub(super) side: usize,
}

pub(super) struct View {
    races: Vec<ShownRace>,
    /// Each line's races, by index and side; proved ones first.
    lines: BTreeMap<Line, Vec<(usize, usize)>>,
    pub(super) names: Arc<FileNames>,
    /// Errors and warnings about traces and configuration files.
    pub(super) notices: Vec<(Url, Diagnostic)>,
    pub(super) status: Status,
    pub(super) code_lens: bool,
}

impl View {
    pub(super) fn new(snapshot: &Snapshot, context: &Context) -> Self {
        let names = Arc::new(FileNames::new(&snapshot.sources()));
        let locator = Locator::new(context, names.clone());
        let mut races = merge(snapshot, &locator);
        let status = status::of(snapshot, &races, &locator);
        races.retain(|race| snapshot.settings.show_undecided || !race.finding.undecided);
        let mut lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, race) in races.iter().enumerate() {
            let [first, second] = race.ends.each_ref().map(Located::line);
            if first != second {
                lines.entry(second).or_default().push((index, 1));
            }
            lines.entry(first).or_default().push((index, 0));
        }
        Self {
            races,
            lines,
            names,
            notices: diagnostics::notices(snapshot, &locator),
            status,
            code_lens: snapshot.settings.code_lens,
        }
    }

    pub(super) fn races(&self) -> impl Iterator<Item = &ShownRace> {
        self.races.iter()
    }

    /// The races of each racing line.
    pub(super) fn lines(&self) -> impl Iterator<Item = Vec<Seen<'_>>> {
        self.lines.values().map(|races| self.seen(races))
    }

    pub(super) fn lines_of(&self, path: &Path) -> impl Iterator<Item = Vec<Seen<'_>>> {
        let file = (path.to_owned(), 0)..=(path.to_owned(), u32::MAX);
        self.lines.range(file).map(|(_, races)| self.seen(races))
    }

    pub(super) fn at(&self, line: &Line) -> Vec<Seen<'_>> {
        self.seen(self.lines.get(line).map_or(&[], Vec::as_slice))
    }

    /// The races that `target` may mean. Those under its cursor come first.
    pub(super) fn targeted(&self, target: &Target, context: &Context) -> Vec<Seen<'_>> {
        let line = context.documents.line(target);
        let mut here = line.map_or_else(Vec::new, |line| self.at(&line));
        let Some(id) = &target.race else {
            let cursor = target.position.unwrap_or_default();
            here.sort_by_key(|seen| {
                let range = seen.here().range();
                let under_cursor = (range.start..=range.end).contains(&cursor);
                (seen.race.finding.undecided, !under_cursor)
            });
            return here;
        };
        let anywhere = self.races().map(|race| Seen { race, side: 0 });
        let mut known = here.into_iter().chain(anywhere);
        Vec::from_iter(known.find(|seen| seen.race.id == *id))
    }

    /// The racing line after or before `from`, wrapping around.
    pub(super) fn next_line(&self, from: Option<Line>, backward: bool) -> Option<Location> {
        let from = from.map_or(Bound::Unbounded, Bound::Excluded);
        let (_, races) = if backward {
            let mut before = self.lines.range((Bound::Unbounded, from));
            before.next_back().or(self.lines.last_key_value())?
        } else {
            let mut after = self.lines.range((from, Bound::Unbounded));
            after.next().or(self.lines.first_key_value())?
        };
        Some(self.seen(races).first()?.here().place.location.clone())
    }

    fn seen(&self, races: &[(usize, usize)]) -> Vec<Seen<'_>> {
        let seen = |&(index, side): &(usize, usize)| Seen {
            race: &self.races[index],
            side,
        };
        races.iter().map(seen).collect()
    }
}

impl<'a> Seen<'a> {
    pub(super) fn here(self) -> &'a Located {
        &self.race.ends[self.side]
    }

    pub(super) fn there(self) -> &'a Located {
        &self.race.ends[1 - self.side]
    }

    pub(super) fn variable(self) -> &'a str {
        &self.race.finding.variable
    }

    /// The other access: "read by T2, holding `m`".
    pub(super) fn partner(self) -> &'a str {
        &self.race.finding.descriptions[1 - self.side]
    }
}

impl ShownRace {
    pub(super) fn freshness(&self) -> Freshness {
        self.ends[0].freshness.max(self.ends[1].freshness)
    }

    /// The race for a client, with the access at `side` first.
    pub(super) fn describe(&self, side: usize) -> protocol::Race {
        let access = |side: usize| {
            let step = &self.finding.race.accesses[side];
            protocol::Access {
                event: step.event.number(),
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
    fn pair(&self) -> [(Option<Line>, String); 2] {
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

/// Keeps the best example of each pair: proved, then up to date, then from the newest trace.
fn merge(snapshot: &Snapshot, locator: &Locator<'_>) -> Vec<ShownRace> {
    let mut results = Vec::from_iter(snapshot.results());
    results.sort_by_key(|results| std::cmp::Reverse(results.sources.version.trace.modified));
    let findings = results.into_iter().flat_map(|results| &results.findings);
    let mut races: Vec<_> = findings
        .map(|finding| ShownRace {
            id: finding.race.id.clone(),
            finding: finding.clone(),
            trace: locator.uri(&finding.sources.trace),
            ends: [0, 1].map(|side| locator.locate(&finding.sites[side])),
        })
        .collect();
    races.sort_by_key(|race| (race.finding.undecided, race.freshness()));
    let mut pairs = HashSet::new();
    races.retain(|race| pairs.insert(race.pair()));
    races.sort_by_cached_key(|race| {
        let mut lines = race.ends.each_ref().map(Located::line);
        lines.sort();
        (race.finding.undecided, lines)
    });
    // Two folders can hold programs with the same file and variable names.
    let mut uses = HashMap::new();
    for race in &mut races {
        let uses = uses.entry(race.id.clone()).and_modify(|n| *n += 1);
        if let uses @ 2.. = *uses.or_insert(1) {
            race.id = format!("{}-{uses}", race.id);
        }
    }
    races
}
