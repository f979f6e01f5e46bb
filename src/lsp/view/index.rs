//! The `View`: all races at their current positions, without duplicates, indexed by line.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::path::Path;
use std::sync::Arc;

use tower_lsp::lsp_types::{Diagnostic, Location, Url};

use super::history::History;
use super::locate::{FileNames, Locator};
use super::merge::merge;
use super::race::{Seen, ShownRace};
use super::rules::FolderRules;
use super::{diagnostics, status_report};
use crate::lsp::analysis::WorkspaceResults;
use crate::lsp::editor::protocol::{Status, Target};
use crate::lsp::editor::{Buffers, Editor, Line};

pub struct View {
    races: Vec<ShownRace>,
    /// Each line's races, by index and side; proved ones first, and races before deadlocks.
    lines: BTreeMap<Line, Vec<(usize, usize)>>,
    names: Arc<FileNames>,
    /// Errors and warnings about traces and configuration files.
    notices: Vec<(Url, Diagnostic)>,
    /// The open documents that the positions refer to.
    pub buffers: Arc<Buffers>,
    pub status: Status,
    pub code_lens: bool,
}

impl View {
    pub fn new(all_results: &WorkspaceResults, history: &mut History, editor: &Editor) -> Self {
        let names = Arc::new(FileNames::new(&all_results.sources()));
        let locator = Locator::new(editor, names.clone());
        let (pairs, mut rules) = (merge(all_results, &locator), FolderRules::new(all_results));
        let (mut races, mut suppressed) = (Vec::new(), Vec::new());
        for examples in pairs {
            let is_shown = |race: &ShownRace| race.finding.undecided || !rules.suppress(race);
            let (shown, hidden): (Vec<_>, Vec<_>) = examples.into_iter().partition(is_shown);
            match shown.into_iter().next() {
                Some(race) => races.push(race),
                None => suppressed.extend(hidden.into_iter().next()),
            }
        }
        let changes = history.update(all_results, &mut races, &suppressed, &locator);
        let status = status_report::of(all_results, &races, suppressed.len(), changes, &locator);
        races.retain(|race| all_results.settings.show_undecided || !race.finding.undecided);
        let mut lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, race) in races.iter().enumerate() {
            for side in race.first_sides() {
                let line = race.ends[side].line();
                lines.entry(line).or_default().push((index, side));
            }
        }
        Self {
            races,
            lines,
            names,
            notices: diagnostics::notices(all_results, rules.unused_rules(&locator), &locator),
            buffers: locator.buffers.clone(),
            status,
            code_lens: all_results.settings.code_lens,
        }
    }

    pub fn races(&self) -> impl Iterator<Item = &ShownRace> {
        self.races.iter()
    }

    /// A locator that names files as this view does.
    pub fn locator<'a>(&self, editor: &'a Editor) -> Locator<'a> {
        Locator::new(editor, self.names.clone())
    }

    /// By URI. A file that is open under several has them under each that has the same text.
    pub fn diagnostics(&self) -> HashMap<Url, Vec<Diagnostic>> {
        let mut all: HashMap<_, Vec<_>> = HashMap::new();
        let lines = self.lines.values().flat_map(|races| {
            let races = self.seen(races);
            // Races that point at a whole trace file share no line, so each gets its own diagnostic.
            let alike = races.chunk_by(|a, b| {
                let [one, other] = [a, b].map(|it| (it.race.finding.undecided, it.kind()));
                a.here().has_line && one == other
            });
            Vec::from_iter(alike.map(diagnostics::of_line))
        });
        for (uri, diagnostic) in lines.chain(self.notices.iter().cloned()) {
            all.entry(uri).or_default().push(diagnostic);
        }
        for (uri, diagnostics) in all.clone() {
            if let Some((path, _)) = self.buffers.find(&uri) {
                let buffers = self.buffers.up_to_date(path);
                all.extend(buffers.map(|it| (it.uri.clone(), diagnostics.clone())));
            }
        }
        all
    }

    pub fn lines_of(&self, path: &Path) -> impl Iterator<Item = Vec<Seen<'_>>> {
        let file = (path.to_owned(), 0)..=(path.to_owned(), u32::MAX);
        self.lines.range(file).map(|(_, races)| self.seen(races))
    }

    pub fn at(&self, line: &Line) -> Vec<Seen<'_>> {
        self.seen(self.lines.get(line).map_or(&[], Vec::as_slice))
    }

    /// The races that `target` may mean. Those under its cursor come first.
    pub fn targeted(&self, target: &Target, editor: &Editor) -> Vec<Seen<'_>> {
        let line = editor.documents.line(target);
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
    pub fn next_line(&self, from: Option<Line>, backward: bool) -> Option<Location> {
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
