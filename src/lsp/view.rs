//! An immutable picture of all races at their current positions, without duplicates.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tower_lsp::lsp_types::{Diagnostic, Location, Url};

use super::context::Context;
use super::locate::{FileNames, Located, Locator};
use super::protocol::{self, Status, Target};
use super::results::{Finding, Snapshot};
use super::suppress::Judges;
use super::{diagnostics, status};
use crate::report::short;
use crate::source::Freshness;
use crate::workspace::Workspace;

/// A file's real path and a line of it, counted from 0.
pub(super) type Line = (PathBuf, u32);

pub(super) struct ShownRace {
    /// Unique in the workspace.
    pub(super) id: String,
    /// As `racelens check` gives it in the race's own folder, and as rules name it.
    pub(super) folder_id: String,
    pub(super) workspace: Arc<Workspace>,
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
        let (pairs, mut judges) = (merge(snapshot, &locator), Judges::new(snapshot));
        let all = pairs.len();
        let mut races = Vec::from_iter(pairs.into_iter().filter_map(|mut examples| {
            examples.retain(|race| race.finding.undecided || !judges.suppress(race));
            examples.into_iter().next()
        }));
        let status = status::of(snapshot, &races, all - races.len(), &locator);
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
            notices: diagnostics::notices(snapshot, judges.unused_rules(&locator), &locator),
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

/// The examples of each pair, proved ones if it has any: up to date first, then the newest trace's.
fn merge(snapshot: &Snapshot, locator: &Locator<'_>) -> Vec<Vec<ShownRace>> {
    let traces = snapshot.traces.iter();
    let results = traces.flat_map(|trace| trace.results.iter().map(move |it| (trace, it)));
    let mut results = Vec::from_iter(results);
    results.sort_by_key(|(_, it)| std::cmp::Reverse(it.sources.version.trace.modified));
    let mut pairs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (trace, results) in results {
        for finding in &results.findings {
            let race = ShownRace {
                id: finding.race.id.clone(),
                folder_id: String::new(),
                workspace: trace.workspace.clone(),
                finding: finding.clone(),
                trace: locator.uri(&finding.sources.trace),
                ends: [0, 1].map(|side| locator.locate(&finding.sites[side])),
            };
            pairs.entry(race.pair()).or_default().push(race);
        }
    }
    let mut pairs = Vec::from_iter(pairs.into_values());
    for examples in &mut pairs {
        let is_undecided = examples.iter().all(|race| race.finding.undecided);
        examples.retain(|race| race.finding.undecided == is_undecided);
        examples.sort_by_key(ShownRace::freshness);
    }
    pairs.sort_by_cached_key(|examples| {
        let mut lines = examples[0].ends.each_ref().map(Located::line);
        lines.sort();
        (examples[0].finding.undecided, lines)
    });
    // Two traces can share opaque locations, and two folders can hold the same program.
    let mut uses = HashMap::new();
    for examples in &mut pairs {
        let (id, root) = (examples[0].id.clone(), examples[0].workspace.root());
        let [unique, in_folder] = [None, Some(root.to_owned())].map(|scope| {
            let uses = uses.entry((scope, id.clone())).and_modify(|n| *n += 1);
            match *uses.or_insert(1) {
                1 => id.clone(),
                uses => format!("{id}-{uses}"),
            }
        });
        for race in examples {
            (race.id, race.folder_id) = (unique.clone(), in_folder.clone());
        }
    }
    pairs
}
