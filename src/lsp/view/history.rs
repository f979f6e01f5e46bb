//! Remembers the races from before the latest recording, so that the status can say what it changed.
//!
//! One recording can write many traces, which arrive one by one. Those that are taken to belong
//! together are called a round, and all are compared with the state before the first of them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::changes::{self, Remembered, Sight};
use super::locate::Locator;
use super::programs::program;
use super::race::ShownRace;
use crate::lsp::analysis::{TraceVersion, WorkspaceResults};
use crate::lsp::editor::protocol::{Changes, TraceState};

/// A recording stores its traces together at its end, so ones this far apart are from two.
const ROUND_GAP: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
struct State {
    /// With those of deleted traces, since a recording may start by deleting the old ones.
    races: Vec<Remembered>,
    /// Without their numbers, which differ from run to run.
    warnings: BTreeSet<String>,
    seeks_deadlocks: bool,
}

#[derive(Default)]
pub struct History {
    /// As it was when the server was last idle.
    latest: Option<State>,
    versions: BTreeMap<PathBuf, TraceVersion>,
    /// As it was before this round. `None` if there is nothing to compare with.
    before: Option<State>,
    /// The traces of this round, and when each was written.
    round: BTreeMap<PathBuf, SystemTime>,
    is_round_over: bool,
    recordings_started: u64,
}

impl History {
    /// The next trace is from another recording, for instance because a source file was saved.
    pub fn end_round(&mut self) {
        self.is_round_over = true;
    }

    /// Takes note of the current races, and marks the new ones. `None` while results are arriving.
    pub fn update(
        &mut self,
        all_results: &WorkspaceResults,
        races: &mut [ShownRace],
        suppressed: &[ShownRace],
        locator: &Locator<'_>,
    ) -> Option<Changes> {
        if all_results.is_busy() || all_results.recordings.is_running() {
            return None;
        }
        let has_begun = self.follow_traces(all_results);
        let programs = HashSet::<_>::from_iter(self.round.keys().map(|it| program(it)));
        let is_renewed = |trace: &Path| programs.contains(&program(trace));

        let shown = races.iter().map(|it| Remembered::new(it, false));
        let hidden = suppressed.iter().map(|it| Remembered::new(it, true));
        let mut now = State {
            races: shown.chain(hidden).collect(),
            warnings: warnings(all_results),
            seeks_deadlocks: all_results.folders.iter().any(|it| it.deadlocks()),
        };
        // Turning the search off fixes no deadlock, and turning it on brings none.
        self.before
            .take_if(|it| it.seeks_deadlocks != now.seeks_deadlocks);
        let ids = HashSet::<_>::from_iter(now.races.iter().map(|it| it.id().to_owned()));
        let earlier = self.latest.take().map(|it| it.races).unwrap_or_default();
        now.races.extend(earlier.into_iter().filter(|race| {
            let trace = race.trace();
            let is_replaced = self.before.is_some() && is_renewed(trace);
            !has_begun
                && !self.versions.contains_key(trace)
                && !is_replaced
                && !ids.contains(race.id())
        }));
        let changes = self.before.as_ref().map(|before| {
            // A test that failed may have ended before it came to the race.
            let has_failed = all_results.recordings.failure().is_some();
            let sight = match !has_failed && now.warnings.is_subset(&before.warnings) {
                true if now.warnings.is_empty() => Sight::Whole,
                true => Sight::AsBefore,
                false => Sight::Worse,
            };
            let tally = changes::compare(&before.races, races, suppressed, is_renewed, locator);
            tally.describe(sight)
        });
        let is_anything_known = !self.versions.is_empty() || !now.races.is_empty();
        self.latest = is_anything_known.then_some(now);
        changes
    }

    /// Finds out which traces are new or gone. Returns whether they begin a round.
    fn follow_traces(&mut self, all_results: &WorkspaceResults) -> bool {
        let versions = all_results.traces.iter().filter_map(|trace| {
            let sources = &trace.results.first()?.sources;
            let version = match trace.state {
                TraceState::Done => sources.version,
                _ => *self.versions.get(&*sources.real_trace)?,
            };
            Some((sources.real_trace.to_path_buf(), version))
        });
        let versions = BTreeMap::from_iter(versions);
        let arrived = (versions.iter()).filter(|&(path, it)| self.versions.get(path) != Some(it));
        let arrived = Vec::from_iter(arrived.map(|(path, it)| (path.clone(), it.trace.modified)));
        self.versions = versions;

        let started = all_results.recordings.started;
        let is_lost = self.round.keys().any(|it| !self.versions.contains_key(it));
        // A deleted trace must not make its races look fixed, nor a failed recording repeat old news.
        if std::mem::replace(&mut self.recordings_started, started) != started || is_lost {
            (self.before, self.is_round_over) = (None, true);
            self.round.clear();
        }
        let has_begun = (arrived.iter()).any(|(path, written)| !self.continues(path, *written));
        if has_begun {
            (self.before, self.is_round_over) = (self.latest.clone(), false);
            self.round.clear();
        }
        self.round.extend(arrived);
        has_begun
    }

    fn continues(&self, trace: &Path, written: SystemTime) -> bool {
        let is_near = |other: &SystemTime| {
            let apart = written.duration_since(*other);
            apart.unwrap_or_else(|it| it.duration()) < ROUND_GAP
        };
        !self.is_round_over && !self.round.contains_key(trace) && self.round.values().any(is_near)
    }
}

fn warnings(all_results: &WorkspaceResults) -> BTreeSet<String> {
    let all = all_results.results().flat_map(|it| &it.analysis.warnings);
    all.map(|it| it.replace(|c: char| c.is_ascii_digit(), ""))
        .collect()
}
