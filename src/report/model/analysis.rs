//! From a trace file to its races and deadlocks.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::acquires::Acquires;
use super::deadlock::Deadlock;
use super::matching::Cover;
use super::race::Race;
use super::steering::{Crash, Outcomes};
use super::words::{counted, listed};
use crate::control::{Cancelled, Control};
use crate::predict::{self, Cycle, Options, Proof};
use crate::source::{Resolver, Unresolved};
use crate::trace::{ReadError, Reading, Scope, Trace};
use crate::workspace::Workspace;

/// The result for one trace. Its lists are sorted by file and line.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub path: PathBuf,
    pub trace: Arc<Trace>,
    pub races: Vec<Race>,
    pub undecided: Vec<Race>,
    /// Proved and undecided, one for each set of lines. Empty unless `seeks_deadlocks`.
    pub deadlocks: Vec<Deadlock>,
    pub seeks_deadlocks: bool,
    /// Further cycles, which only what the threads read has ruled out. They are never reported,
    /// since their witnesses ignore values, but a steered run may bear them out.
    pub suspected_deadlocks: Vec<Deadlock>,
    /// On how many lines the search for cycles gave up. A warning names them.
    pub unsearched_lines: usize,
    pub warnings: Vec<String>,
    /// Every crash of the program under steering. [`Self::load_outcomes`] fills it.
    pub crashes: Vec<Crash>,
    /// The warning that the last [`Self::load_outcomes`] added.
    outcomes_warning: Option<String>,
}

impl Analysis {
    /// Reads what came of steering this recording's program, in place of what was read before.
    /// A file that cannot be used gives a warning.
    pub fn load_outcomes(&mut self) {
        let old = self.outcomes_warning.take();
        self.warnings.retain(|it| Some(it) != old.as_ref());
        let outcomes = Outcomes::read(&self.path).unwrap_or_else(|error| {
            self.outcomes_warning = Some(error.to_string());
            self.warnings.push(error.to_string());
            Outcomes::default()
        });
        self.races.iter_mut().for_each(|race| outcomes.mark(race));
        (self.deadlocks.iter_mut()).for_each(|it| outcomes.mark_deadlock(it));
        self.crashes = outcomes.crashes().to_vec();
    }

    fn add_deadlocks(
        &mut self,
        suspects: &[Cycle],
        index: Option<predict::Index>,
        workspace: &Workspace,
        options: &Options,
        control: &Control,
    ) -> Result<(), Cancelled> {
        let trace = &*self.trace;
        let mut cover = Cover::of_deadlocks(trace, &self.path, workspace);
        let mut acquires = Acquires::new(trace);
        let found = predict::deadlocks(trace, index, options, control, &mut |acquire| {
            let is_hidden = cover.as_mut().is_some_and(|it| it.covers(acquire));
            (acquires.line(acquire), is_hidden)
        })?;
        let deadlock = |cycle| Deadlock::new((trace, &acquires), workspace, cycle);
        let mut all = Vec::from_iter(found.cycles.iter().map(deadlock));
        // As for races, two file names may mean one file.
        all.sort_by_cached_key(|it| (it.lines.clone(), it.witness.is_none(), !it.happened));
        all.dedup_by(|a, b| a.lines == b.lines);
        // A known deadlock says all there is to say about its locks.
        let locks =
            |it: &Deadlock| BTreeSet::from_iter(it.waits.iter().map(|it| it.step.target.clone()));
        let known = BTreeSet::from_iter(all.iter().map(locks));
        let is_new = |it: &Deadlock| {
            all.binary_search_by(|own| own.lines.cmp(&it.lines))
                .is_err()
                && !known.contains(&locks(it))
        };
        self.suspected_deadlocks = suspects.iter().map(deadlock).filter(is_new).collect();
        (self.deadlocks, self.unsearched_lines) = (all, found.unsearched.len());
        let places = Vec::from_iter(
            found
                .unsearched
                .iter()
                .map(|&it| acquires.step(it).0.label()),
        );
        self.warnings.extend((!places.is_empty()).then(|| {
            format!(
                "the locks taken at {} form too many cycles to try them all, so deadlocks there \
                 may be missing; a higher effort may get further",
                listed(&places)
            )
        }));
        Ok(())
    }
}

/// Reads a trace. An event with a call stack takes its source line from the innermost frame that
/// lies in the workspace.
pub fn open_trace(
    path: &Path,
    reading: Reading,
    workspace: &Workspace,
    control: &Control,
) -> Result<Trace, ReadError> {
    let resolver = Resolver::new(workspace.root(), workspace.paths().to_vec());
    let has = &|file: &str| match resolver.resolve(file, path) {
        Ok(local) => local.starts_with(workspace.root()),
        Err(why) => why != Unresolved::Missing,
    };
    let name_of = &|file: &str| workspace.name_inside(file);
    let reading = Reading {
        max_memory: reading.max_memory.or(workspace.max_memory()),
        ..reading
    };
    Trace::open(path, reading, Scope { name_of, has }, control)
}

/// Reads a trace and decides its line pairs, and its deadlocks if `reading` asks for them.
/// Now and then, `partial` gets the races proved so far.
pub fn analyze(
    path: &Path,
    reading: Reading,
    workspace: &Workspace,
    options: &Options,
    control: &Control,
    partial: Option<&(dyn Fn(Analysis) + Sync)>,
) -> Result<Analysis, ReadError> {
    let reading = Reading {
        races_only: true,
        ..reading
    };
    let mut trace = open_trace(path, reading, workspace, control)?;
    let suspects = match reading.deadlocks {
        true => suspects(&mut trace, control).map_err(|_| trace.stopped(path, control))?,
        false => Vec::new(),
    };
    let trace = Arc::new(trace);
    let warnings = warnings(&trace);
    let proved = |proofs: &[Proof]| Analysis {
        path: path.to_owned(),
        trace: Arc::clone(&trace),
        races: by_line(proofs.iter().map(|proof| {
            let witness = Some(Arc::clone(&proof.witness));
            Race::new(&trace, workspace, [proof.first, proof.second], witness)
        })),
        undecided: Vec::new(),
        deadlocks: Vec::new(),
        suspected_deadlocks: Vec::new(),
        seeks_deadlocks: reading.deadlocks,
        unsearched_lines: 0,
        warnings: warnings.clone(),
        crashes: Vec::new(),
        outcomes_warning: None,
    };
    let forward = partial.map(|partial| move |proofs: &[Proof]| partial(proved(proofs)));
    let forward = forward.as_ref().map(|f| f as predict::Partial);
    // A rule for one variable or caller must not hide the races of others on the same lines.
    let mut cover = Cover::new(&trace, path, workspace);
    let hidden = &mut |access| cover.as_mut().is_some_and(|it| it.covers(access));
    let mut index = None;
    let keep = reading.deadlocks.then_some(&mut index);
    let findings = predict::races(&trace, options, control, forward, hidden, keep)
        .map_err(|_| trace.stopped(path, control))?;

    let mut analysis = proved(&findings.races);
    let undecided = findings.undecided.iter();
    let undecided = undecided.map(|&pair| Race::new(&trace, workspace, pair.into(), None));
    analysis.undecided = by_line(undecided.filter(|open| {
        let races = &analysis.races;
        races
            .binary_search_by(|race| race.lines.cmp(&open.lines))
            .is_err()
    }));
    if findings.rejected > 0 {
        analysis.warnings.push(format!(
            "{} stayed undecided because a check rejected the evidence; \
             this is a bug in racelens, so please report it",
            counted(findings.rejected, "pair")
        ));
    }
    if reading.deadlocks {
        let added = analysis.add_deadlocks(&suspects, index, workspace, options, control);
        added.map_err(|_| trace.stopped(path, control))?;
    }
    Ok(analysis)
}

/// The deadlocks that a recorded run would have if no value mattered.
fn suspects(trace: &mut Trace, control: &Control) -> Result<Vec<Cycle>, Cancelled> {
    if trace.recorded().is_none() {
        return Ok(Vec::new());
    }
    trace.without_values(|trace| {
        let mut acquires = Acquires::new(trace);
        predict::plain_deadlocks(trace, control, &mut |it| (acquires.line(it), false))
    })
}

/// Keeps one race for each line pair: the engine cannot know that two file names mean one file.
fn by_line(races: impl Iterator<Item = Race>) -> Vec<Race> {
    let mut races = Vec::from_iter(races);
    races.sort_by(|a, b| a.lines.cmp(&b.lines));
    races.dedup_by(|a, b| a.lines == b.lines);
    races
}

/// What the user should know about a trace, whatever races it has.
pub fn warnings(trace: &Trace) -> Vec<String> {
    let mut warnings = trace.warnings();
    warnings.extend(why_no_race_is_possible(trace));
    warnings
}

/// Says so if the trace is too bare to hold any race, which more often means a failed recording
/// than a safe program.
pub fn why_no_race_is_possible(trace: &Trace) -> Option<String> {
    let reason = if trace.len() == 0 {
        "is empty"
    } else if trace.thread_count() == 1 {
        "has only one thread"
    } else if trace.variable_count() == 0 && trace.recorded().is_none_or(|it| it.accesses == 0) {
        "has no reads or writes"
    } else {
        return None;
    };
    Some(format!("the trace {reason}, so it cannot show a race"))
}
