//! Runs the program until every trial is over, and stores the outcomes after each run.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use anyhow::{Context, bail};

use super::trial::Trial;
use crate::cli::console;
use crate::cli::recording::configured::Configured;
use crate::cli::recording::outcome::ending;
use crate::record::launch;
use crate::record::steering::{self, Ending, Goal, Plan, Run, Steered};
use crate::report::{Crash, Outcomes, counted};
use crate::trace::recorded::Code;

pub struct Runs<'a> {
    pub run: Run<'a>,
    pub configured: Option<&'a Configured>,
    pub trials: Vec<Trial>,
    /// By the index of the trace.
    pub outcomes: BTreeMap<usize, Outcomes>,
    pub crashes: Vec<Crash>,
    pub count: u32,
    /// How the command ends with no thread held, once a crash has made that matter.
    pub usual_ending: Option<Ending>,
}

impl Runs<'_> {
    pub fn go(&mut self, most: u32) -> anyhow::Result<()> {
        // A server would run for long before that showed.
        let parts = self.trials.iter().flat_map(|it| &it.target.parts);
        let codes = parts.flat_map(|it| &it.places).flat_map(|it| it.0.codes());
        let modules = HashSet::<_>::from_iter(codes.map(|it| &*it.module));
        if let Some(module) = steering::other_build(self.run.program, modules) {
            bail!(changed(module.name()));
        }
        while self.count < most && !launch::is_interrupted() {
            let open = self.next_trials();
            if open.is_empty() {
                break;
            }
            self.count += 1;
            let noun = self.trials[open[0]].target.subject.noun();
            let news = format!("steering towards {}", counted(open.len(), noun));
            console::answer(&format!("run {}", self.count), news);
            let plan = plan(open.iter().map(|&at| self.trials[at].goal()).collect());
            let mut steered = steering::run(&self.run, &plan)?;
            if !steered.crashes.is_empty() && self.fails_anyway(&steered)? {
                steered.crashes.clear();
            }
            self.learn(&open, &steered)?;
            if steered.ending == Ending::Interrupted {
                break;
            }
        }
        Ok(())
    }

    /// Whether the command fails in the same way with no thread held, so that no hold is to blame.
    fn fails_anyway(&mut self, steered: &Steered) -> anyhow::Result<bool> {
        let has_failed = matches!(steered.ending, Ending::Exited(status) if !status.success());
        if !has_failed || steered.has_killed {
            return Ok(false);
        }
        if self.usual_ending.is_none() {
            console::answer(
                "note",
                "the program crashed, so it runs once more without delays",
            );
            self.usual_ending = Some(steering::run(&self.run, &plan(Vec::new()))?.ending);
        }
        Ok(self.usual_ending == Some(steered.ending))
    }

    /// A deadlock ends its process, so those have runs of their own. What has had the fewest runs
    /// decides which kind is next.
    fn next_trials(&self) -> Vec<usize> {
        let open = (0..self.trials.len()).filter(|&at| self.trials[at].is_open());
        let next = open.clone().min_by_key(|&at| self.trials[at].runs);
        let kind = next.map(|at| self.trials[at].target.kind);
        let mut open = Vec::from_iter(open.filter(|&at| Some(self.trials[at].target.kind) == kind));
        // Those that gave way to all others in the last run now come first.
        open.sort_by_key(|&at| {
            let Trial { setbacks, rank, .. } = self.trials[at];
            Reverse((setbacks, if setbacks > 0 { rank } else { 0 }))
        });
        open
    }

    fn learn(&mut self, open: &[usize], steered: &Steered) -> anyhow::Result<()> {
        let is_whole = matches!(steered.ending, Ending::Exited(_));
        if let Some(failure) = self
            .configured
            .and_then(Configured::failure)
            .filter(|_| is_whole)
        {
            show_output(steered);
            return Err(failure.into());
        }
        let has_progress = steered.attempts.iter().any(|it| it.meeting.is_some());
        for (rank, (&at, attempt)) in open.iter().zip(&steered.attempts).enumerate() {
            let trial = &mut self.trials[at];
            trial.learn(attempt, rank, has_progress);
            if !trial.has_happened && trial.runs == 1 {
                trial.obstacle = obstacle(trial, steered);
            }
        }
        if self.count == 1
            && let Some(cause) = &self.trials[open[0]].obstacle
            && self.trials.iter().all(|it| it.obstacle.is_some())
        {
            if !steered.missing.iter().any(|it| it.1) {
                show_output(steered);
            }
            bail!("{cause}");
        }
        for crash in &steered.crashes {
            let trial = &self.trials[open[crash.goal]];
            let crash = trial.crash(crash);
            if !self.crashes.contains(&crash) {
                show_output(steered);
                self.crashes.push(crash.clone());
            }
            (self.outcomes.entry(trial.target.trace)).and_modify(|it| it.add_crash(crash));
        }
        match steered.ending {
            Ending::TimedOut => console::warning(format_args!(
                "the run was ended after {} s; --timeout gives it longer",
                self.run.limit.as_secs()
            )),
            _ if steered.has_killed || !steered.crashes.is_empty() => {}
            Ending::Exited(status) if !status.success() => {
                console::answer("note", format_args!("the command {}", ending(status)));
            }
            _ => {}
        }
        self.save()
    }

    fn save(&mut self) -> anyhow::Result<()> {
        for (&trace, outcomes) in &mut self.outcomes {
            let own = self
                .trials
                .iter()
                .filter(|it| it.target.trace == trace || it.target.also_in.contains(&trace));
            for trial in own.filter(|it| it.runs > 0) {
                outcomes.set(trial.target.subject.clone(), trial.outcome());
            }
            outcomes
                .save()
                .context("cannot store the outcomes beside the trace")?;
        }
        Ok(())
    }
}

fn plan(goals: Vec<Goal>) -> Plan {
    let holds = || goals.iter().map(|it| it.hold);
    let longest = holds().max().unwrap_or_default();
    let for_one = (16 * longest).min(2 * longest + Duration::from_secs(8));
    Plan {
        allowance: for_one + Duration::from_secs(30).min(holds().sum()),
        modules: Vec::new(),
        goals,
    }
}

/// Why the command cannot show this target, if a file with its code was not loaded.
fn obstacle(trial: &Trial, steered: &Steered) -> Option<String> {
    trial.target.parts.iter().find_map(|part| {
        let mut codes = part.places.first()?.0.codes().iter();
        let is_missing = |code: &Code| steered.missing.iter().find(|it| it.0 == code.module);
        let (module, has_changed) = codes.find_map(is_missing)?;
        let name = module.name();
        match (has_changed, steered.ending) {
            (true, _) => Some(changed(name)),
            (false, Ending::Exited(_)) if !steered.has_killed && steered.crashes.is_empty() => {
                Some(format!(
                    "the command did not run {name}, which was recorded"
                ))
            }
            _ => None,
        }
    })
}

fn changed(name: &str) -> String {
    format!("{name} has changed since it was recorded; `racelens run` records it again")
}

fn show_output(steered: &Steered) {
    (steered.output.lines()).for_each(|line| console::answer("output", line.replace('\t', " ")));
}
