//! From meetings to confirmed races.
//!
//! A meeting alone is not reported. It confirms the race that an ordinary analysis has proved for
//! its two lines, in the first recording or else in the trace of the steered run, which is then kept.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;

use super::schedule::{Lines, lines};
use super::{kept, status};
use crate::cli::console;
use crate::cli::project::Project;
use crate::record::steering::{Meeting, Stander, Steered};
use crate::report::{
    Analysis, Crash, Files, Hold, Outcome, Outcomes, Race, Steerer, Subject, analyze, counted,
    listed,
};
use crate::trace::Reading;
use crate::trace::recorded::suspects::{Places, line_label};
use crate::trace::recorded::{CodePath, Module};

/// After an interrupt, the check of a run that may have found something gets this long to end.
const GRACE: Duration = Duration::from_secs(10);

pub struct Finds<'a> {
    project: &'a Project,
    reading: Reading,
    /// Those of the first recording, and then those of the kept traces.
    pub analyses: &'a mut Vec<Analysis>,
    /// The line of every spot in these traces.
    spots: HashMap<CodePath, String>,
    /// For each race: its analysis, and its place there.
    races: HashMap<Lines, (usize, usize)>,
    first_traces: usize,
    /// The races that have met, and that the first recording lacks.
    pub new: BTreeSet<Lines>,
    new_deadlocks: usize,
}

fn lines_of(race: &Race) -> Option<Lines> {
    let [a, b] = race.stacks.each_ref().map(|stack| {
        let frame = stack.iter().find(|it| it.chosen)?;
        Some(line_label(frame.place.as_ref(), &frame.function))
    });
    Some(lines(&a?, &b?))
}

/// The path of the executable.
fn program(analysis: &Analysis) -> Option<&String> {
    analysis.trace.recorded()?.coverage.module_paths.first()
}

impl<'a> Finds<'a> {
    pub fn new(project: &'a Project, reading: Reading, analyses: &'a mut Vec<Analysis>) -> Self {
        let mut finds = Self {
            project,
            reading,
            first_traces: analyses.len(),
            analyses,
            spots: HashMap::new(),
            races: HashMap::new(),
            new: BTreeSet::new(),
            new_deadlocks: 0,
        };
        for analysis in std::mem::take(finds.analyses) {
            finds.add_spots(&analysis);
            finds.add(analysis);
        }
        finds
    }

    pub fn is_race(&self, lines: &Lines) -> bool {
        self.races.contains_key(lines)
    }

    /// "2 new races and 1 new deadlock", if the adjective is "new ".
    pub fn tally(&self, adjective: &str) -> String {
        let races = counted(self.new.len(), &format!("{adjective}race"));
        match self.new_deadlocks {
            0 => races,
            count => format!(
                "{races} and {}",
                counted(count, &format!("{adjective}deadlock"))
            ),
        }
    }

    /// How many races only the kept traces have, although they have not met.
    pub fn unconfirmed(&self) -> usize {
        let kept = self.races.values().filter(|it| it.0 >= self.first_traces);
        kept.count() - self.new.len()
    }

    /// Every file that a recorded process has loaded.
    pub fn modules(&self) -> Vec<Arc<Module>> {
        let traces = self.analyses.iter().filter_map(|it| it.trace.recorded());
        let mut seen = HashSet::new();
        let builds = traces.flat_map(|it| it.builds());
        builds.filter(|it| seen.insert(*it)).cloned().collect()
    }

    /// Confirms the races that have met in a run, and gives the lines of all its meetings.
    pub fn take(&mut self, steered: &Steered) -> anyhow::Result<Vec<Lines>> {
        let meetings = Vec::from_iter(steered.attempts.iter().flat_map(|it| &it.meeting));
        for (process, trace) in &steered.traces {
            let own = meetings.iter().filter(|it| it.process == *process);
            let is_known = |it: &Meeting| self.lines_of(it).is_some_and(|it| self.is_race(&it));
            let unknown = Vec::from_iter(own.copied().filter(|it| !is_known(it)));
            if !unknown.is_empty() {
                self.examine(trace, &unknown)?;
            }
        }
        let met = Vec::from_iter(meetings.iter().filter_map(|it| self.lines_of(it)));
        for lines in &met {
            if let Some(&(number, at)) = self.races.get(lines) {
                let subject = self.analyses[number].races[at].subject();
                self.confirm(number, subject)?;
                self.new
                    .extend((number >= self.first_traces).then(|| lines.clone()));
            }
        }
        Ok(met)
    }

    /// Keeps the trace of a process that was steered into a deadlock, if it does end in one that is
    /// not confirmed yet. Gives the lines of each such deadlock.
    pub fn take_deadlocks(&mut self, trace: &Path) -> anyhow::Result<Vec<String>> {
        let Some(analysis) = self.analyse(trace)? else {
            return Ok(Vec::new());
        };
        let known = self.analyses.iter().flat_map(|it| &it.deadlocks);
        let known = Vec::from_iter(known.filter(|it| it.is_confirmed()).map(|it| it.subject()));
        let new =
            (analysis.deadlocks.iter()).filter(|it| it.happened && !known.contains(&it.subject()));
        let (subjects, lines): (Vec<_>, Vec<_>) = (new.map(|deadlock| {
            let waits = deadlock.waits_by_line().into_iter();
            (
                deadlock.subject(),
                listed(&Vec::from_iter(waits.map(|it| it.step.label()))),
            )
        }))
        .unzip();
        if !subjects.is_empty() {
            self.keep(analysis)?;
        }
        for subject in subjects {
            self.confirm(self.analyses.len() - 1, subject)?;
            self.new_deadlocks += 1;
        }
        Ok(lines)
    }

    /// Keeps a crash beside the first trace.
    pub fn add_crash(&mut self, ending: &str, place: String) -> anyhow::Result<()> {
        let thread = "a thread".into();
        let crash = Crash {
            ending: ending.into(),
            holds: vec![Hold { thread, place }],
            subject: None,
        };
        self.store(0, |it| it.add_crash(crash))
    }

    /// Analyses a steered trace, and keeps it if it has the race of one of these meetings. It has
    /// none if the program calls that race benign.
    fn examine(&mut self, trace: &Path, meetings: &[&Meeting]) -> anyhow::Result<()> {
        let Some(analysis) = self.analyse(trace)? else {
            return Ok(());
        };
        self.add_spots(&analysis);
        let met = Vec::from_iter(meetings.iter().filter_map(|it| self.lines_of(it)));
        let mut races = analysis.races.iter().filter_map(lines_of);
        if races.any(|it| met.contains(&it) && !self.is_race(&it)) {
            self.keep(analysis)?;
        }
        Ok(())
    }

    /// `None` if an interrupt has cut it short.
    fn analyse(&self, trace: &Path) -> anyhow::Result<Option<Analysis>> {
        let (workspace, options) = (&self.project.workspace, &self.project.options);
        let work = |control: &_| analyze(trace, self.reading, workspace, options, control, None);
        let analysis = status::cancellable(Duration::MAX, GRACE, work).transpose()?;
        if analysis.is_none() {
            console::warning(
                "the last run was not checked to its end, so what it found is missing",
            );
        }
        Ok(analysis)
    }

    /// Moves a steered trace beside the first trace of its program.
    fn keep(&mut self, mut analysis: Analysis) -> anyhow::Result<()> {
        let first = &self.analyses[..self.first_traces];
        let same = first.iter().find(|it| program(it) == program(&analysis));
        let path = kept::next_path(&same.unwrap_or(&first[0]).path);
        let moved = fs::rename(&analysis.path, &path);
        moved.with_context(|| format!("cannot write {}", path.display()))?;
        analysis.path = path;
        Files::new(&self.project.workspace).identify(&mut analysis);
        self.add(analysis);
        Ok(())
    }

    fn confirm(&mut self, number: usize, subject: Subject) -> anyhow::Result<()> {
        let by = Steerer::Explore;
        self.store(number, |it| it.set(subject, Outcome::Confirmed { by }))
    }

    fn add(&mut self, analysis: Analysis) {
        for (at, race) in analysis.races.iter().enumerate() {
            if let Some(lines) = lines_of(race) {
                self.races.entry(lines).or_insert((self.analyses.len(), at));
            }
        }
        self.analyses.push(analysis);
    }

    fn add_spots(&mut self, analysis: &Analysis) {
        let places = analysis.trace.recorded().map(Places::new);
        let spots = places.into_iter().flat_map(|it| it.spots);
        self.spots.extend(spots.map(|it| (it.code, it.line)));
    }

    fn lines_of(&self, meeting: &Meeting) -> Option<Lines> {
        let [a, b] = &meeting.standers[..] else {
            return None;
        };
        Some(lines(self.line_of(a)?, self.line_of(b)?))
    }

    /// If several spots fit the thread's stack, the one that ends furthest in.
    fn line_of(&self, stander: &Stander) -> Option<&str> {
        let fits = self.spots.iter().filter_map(|(code, line)| {
            let address = stander.address_of(code)?;
            Some((stander.stack.iter().position(|it| it.0 == address), line))
        });
        Some(fits.min()?.1)
    }

    fn store(&mut self, number: usize, change: impl FnOnce(&mut Outcomes)) -> anyhow::Result<()> {
        let analysis = &mut self.analyses[number];
        let saved = Outcomes::open(&analysis.path).and_then(|mut outcomes| {
            change(&mut outcomes);
            outcomes.save()
        });
        saved.with_context(|| {
            format!("cannot keep the outcome beside {}", analysis.path.display())
        })?;
        analysis.load_outcomes();
        Ok(())
    }
}
