//! `racelens run --explore`: runs the command again and again, steered towards the suspects of its
//! first recording. `docs/internals/exploring.md` explains the method.

mod budget;
mod cycles;
mod finds;
pub mod kept;
mod schedule;
mod status;
mod target;

use std::fs::File;
use std::io::Seek;
use std::time::{Duration, Instant};

use anyhow::Context;

use super::args::Target;
use super::configured::Configured;
use super::record::Recorded;
use crate::cli::console;
use crate::cli::project::Project;
use crate::record::launch;
use crate::record::steering::{self, Ending, Goal, Plan, Recording, Run, Steered};
use crate::report::{Analysis, counted, grouped};
use crate::trace::Reading;
use crate::trace::recorded::suspects::suspects;
use crate::workspace::{TRACE_DIR, Workspace};
use budget::{Budget, Pace};
use cycles::Cycles;
use finds::Finds;
use schedule::Schedule;
use status::Status;

pub struct Request<'a> {
    pub target: &'a Target,
    pub recorded: &'a Recorded,
    /// The time budget, if the user chose one.
    pub time: Option<Duration>,
}

struct Explorer<'a> {
    request: &'a Request<'a>,
    finds: Finds<'a>,
    schedule: Schedule,
    cycles: Cycles,
    budget: Budget,
    status: Status,
    runs: usize,
    hangs: usize,
}

/// Confirms races in the `analyses` of the first recording, and adds those of the traces that it keeps.
/// A failure only ends it early, since the first recording's report is still worth having.
pub fn explore(
    request: &Request,
    project: &Project,
    reading: Reading,
    analyses: &mut Vec<Analysis>,
) {
    if launch::was_signalled() {
        return console::warning("the first run was interrupted, so nothing is explored");
    }
    let is_java = |it: &Analysis| it.trace.recorded().is_some_and(|it| it.is_java());
    if analyses.iter().any(is_java) {
        console::warning("--explore is for C and C++ only, so the Java program is not explored");
        if analyses.iter().all(is_java) {
            return;
        }
    }
    let mut explorer = Explorer {
        request,
        cycles: Cycles::new(analyses, &project.workspace),
        finds: Finds::new(project, reading, analyses),
        schedule: Schedule::default(),
        budget: Budget::new(request.time, request.recorded.time),
        status: Status::new(),
        runs: 0,
        hangs: 0,
    };
    let result =
        (explorer.find_suspects(&project.workspace)).and_then(|()| explorer.steer(project));
    if let Err(error) = &result {
        (explorer.status).warn(format!("exploring stopped early: {error:#}"));
    }
    if result.is_ok() || explorer.runs > 0 {
        explorer.sum_up(result.is_ok());
    }
    launch::stop_passing_signals_on();
}

impl Explorer<'_> {
    fn find_suspects(&mut self, workspace: &Workspace) -> anyhow::Result<()> {
        for (path, whole) in &self.request.recorded.threaded {
            let cannot = || format!("cannot look for suspects in {}", path.display());
            let file = whole
                .as_ref()
                .map_or_else(|| File::open(path), File::try_clone);
            let file = file.with_context(cannot)?;
            let open = || {
                // If this fails, so does the reading.
                (&file).rewind().ok();
                &file
            };
            let inside = |file: &str| workspace.name_inside(file);
            let limit = self.budget.total().max(self.budget.by_default());
            let found = status::cancellable(
                limit.saturating_sub(self.budget.spent()),
                Duration::ZERO,
                |it| suspects(open, &inside, it),
            );
            let found = found.context(
                "the time ran out while looking for suspects; --explore-time gives more",
            )?;
            (self.schedule).add(&found.with_context(cannot)?, |it| self.finds.is_race(it));
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.schedule.is_done() && self.cycles.is_done()
    }

    /// How many suspects have been tried, and how many there are.
    fn counts(&self) -> (usize, usize) {
        let (races, cycles) = (self.schedule.counts(), self.cycles.counts());
        (races.0 + cycles.0, races.1 + cycles.1)
    }

    fn steer(&mut self, project: &Project) -> anyhow::Result<()> {
        if self.is_done() {
            return Ok(());
        }
        let root = Workspace::root_for_recording(&project.here);
        let target = self.request.target;
        let configured = target.command.is_empty().then(|| Configured::load(&root));
        let configured = configured.transpose()?;
        let command = (configured.as_ref()).map_or(&target.command[..], |it| &it.command);
        let folder = root.join(TRACE_DIR);
        let message = format!(
            "{}; the command runs again, several times and without its output, for up to {:.0} s",
            counted(self.counts().1, "suspect"),
            self.budget.total().as_secs_f32()
        );
        self.status.say("exploring", message);

        while !self.is_done()
            && !launch::is_interrupted()
            && (self.runs == 0 || self.budget.has_room_for_a_run())
        {
            let scratch = kept::scratch(&folder);
            let scratch =
                scratch.with_context(|| format!("cannot write to {}", folder.display()))?;
            let run = Run {
                program: &command[0],
                arguments: &command[1..],
                folder: configured.is_some().then_some(&root),
                limit: self.budget.pace().limit,
                shows_output: false,
                recording: Some(Recording {
                    root: &root,
                    output: &scratch.path().join("run.trace"),
                    limit: target.max_size.saturating_mul(1 << 20),
                }),
                on_meeting: None,
            };
            if self.run_once(&run)? == Ending::Interrupted {
                break;
            }
        }
        Ok(())
    }

    fn run_once(&mut self, run: &Run) -> anyhow::Result<Ending> {
        self.runs += 1;
        let (tried, all) = self.counts();
        self.status.show(format!(
            "run {}, {} of {} tried, {} found, {:.0} s left",
            self.runs,
            grouped(tried as u64),
            counted(all, "suspect"),
            self.finds.tally(""),
            self.budget.left().as_secs_f32()
        ));
        // A deadlock ends its process, so those have every other run to themselves.
        let (pace, race_runs) = (self.budget.pace(), self.runs - 1 - self.cycles.runs);
        let is_turn = self.schedule.is_done() || self.cycles.runs <= race_runs;
        let steered = match is_turn && !self.cycles.is_done() {
            true => self.try_cycles(run, pace)?,
            false => self.try_races(run, pace)?,
        };
        if let Some((module, _)) = steered.missing.iter().find(|it| it.1) {
            anyhow::bail!("{} has changed since the first run", module.path);
        }
        Ok(steered.ending)
    }

    fn try_races(&mut self, run: &Run, pace: Pace) -> anyhow::Result<Steered> {
        let round = self.schedule.next_round(pace);
        let steered = self.run(run, round.goals.clone(), pace.allowance)?;
        let before = self.finds.new.clone();
        let met = self.finds.take(&steered)?;
        for [a, b] in self.finds.new.difference(&before) {
            (self.status).say("found", format!("a race between {a} and {b}"));
        }
        for crash in &steered.crashes {
            if let Some(place) = self.schedule.give_up(&round, crash.goal, crash.side) {
                self.finds.add_crash(&crash.ending, place)?;
            }
        }
        self.schedule.learn(&round, &steered.attempts, &met, pace);
        Ok(steered)
    }

    fn try_cycles(&mut self, run: &Run, pace: Pace) -> anyhow::Result<Steered> {
        // Several threads wait at once, and the time of each counts.
        let steered = self.run(run, self.cycles.goals(pace), 2 * pace.allowance)?;
        for (_, trace) in &steered.traces {
            for lines in self.finds.take_deadlocks(trace)? {
                self.status.say("found", format!("a deadlock at {lines}"));
            }
        }
        for crash in &steered.crashes {
            if let Some(place) = self.cycles.place_of(crash) {
                self.finds.add_crash(&crash.ending, place)?;
            }
        }
        self.cycles.learn(&steered.attempts);
        Ok(steered)
    }

    fn run(&mut self, run: &Run, goals: Vec<Goal>, allowance: Duration) -> anyhow::Result<Steered> {
        let plan = Plan {
            goals,
            allowance,
            modules: self.finds.modules(),
        };
        let (start, usual) = (Instant::now(), self.request.recorded.status);
        let mut steered = steering::run(run, &plan)?;
        if steered.ending == Ending::Exited(usual) && !steered.has_killed {
            self.budget.note_run(start.elapsed());
        }
        self.hangs += usize::from(steered.ending == Ending::TimedOut);
        // Without a clean first run, nothing says that a hold is to blame.
        if !usual.success() {
            steered.crashes.clear();
        }
        Ok(steered)
    }

    fn sum_up(&self, went_well: bool) {
        let (tried, all) = self.counts();
        if all == 0 {
            let message = "the run has no suspects, so the command was not run again";
            return self.status.say("explored", message.into());
        }
        if self.hangs > 0 {
            self.status.warn(format!(
                "the command did not end in {}, and was stopped; a delay may have led to a deadlock",
                counted(self.hangs, "steered run")
            ));
        }
        let why = match () {
            () if launch::was_signalled() => "; interrupted",
            () if went_well && !self.is_done() => "; more --explore-time may find more",
            () if went_well && tried < all => ", which no steered run reached",
            () => "",
        };
        let message = format!(
            "{} in {} and {:.1} s; {} of {} tried, {} remaining{why}",
            self.finds.tally("new "),
            counted(self.runs, "run"),
            self.budget.spent().as_secs_f32(),
            grouped(tried as u64),
            counted(all, "suspect"),
            grouped((all - tried) as u64)
        );
        self.status.say("explored", message);
        if let count @ 1.. = self.finds.unconfirmed() {
            let races = counted(count, "more race");
            let message = format!("the traces of the new races show {races}, as any recording may");
            self.status.say("note", message);
        }
    }
}
