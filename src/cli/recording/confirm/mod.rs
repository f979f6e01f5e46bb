//! `racelens confirm`

mod runs;
mod target;
mod trial;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use anstyle::Style;
use anyhow::{Context, bail, ensure};

use self::runs::Runs;
use self::target::{Accesses, Part, Target};
use self::trial::Trial;
use super::args::Confirm;
use super::configured::Configured;
use crate::cli::project::Project;
use crate::cli::{check, console};
use crate::record::launch;
use crate::record::steering::debugger::{Debugger, Focus};
use crate::record::steering::{Meeting, OnMeeting, Run};
use crate::report::{Analysis, Found, Outcomes, Triage, can_confirm, counted, merge, printable};
use crate::report::{listed, wrapped};
use crate::trace::Trace;

pub fn run(args: &Confirm) -> anyhow::Result<ExitCode> {
    let wants_debugger = args.debug || args.debugger.is_some();
    let debugger = wants_debugger.then(|| Debugger::find(args.debugger.as_deref()));
    let debugger = debugger.transpose()?;
    let project = Project::open(&args.search)?;
    let (targets, outcomes) = choose(args, &project)?;
    if targets.is_empty() {
        console::answer("nothing to confirm", "`racelens check` reports no race");
        return Ok(ExitCode::SUCCESS);
    }
    ensure!(
        debugger.is_none() || targets.len() == 1,
        "--debug takes one id, as in `racelens confirm {} --debug`; `racelens check` shows them",
        targets[0].id
    );

    let root = project.workspace.root();
    ensure!(
        !args.command.is_empty() || project.workspace.record_command().is_some(),
        "nothing says what to run; name the program, as in `racelens confirm -- ./app`"
    );
    let configured = args.command.is_empty().then(|| Configured::load(root));
    let configured = configured.transpose()?;
    let command = (configured.as_ref()).map_or(&args.command[..], |it| &it.command);
    let (parts, debugged) = (targets[0].parts.clone(), Mutex::new(Ok(())));
    let debug = |meeting: &Meeting| {
        let result = debugger
            .iter()
            .try_for_each(|it| attach(it, &parts, meeting));
        debugged.lock().map(|mut it| *it = result).ok();
    };
    let mut runs = Runs {
        run: Run {
            program: &command[0],
            arguments: &command[1..],
            folder: configured.is_some().then_some(root),
            limit: Duration::from_secs(args.timeout),
            shows_output: args.show_output || wants_debugger,
            recording: None,
            on_meeting: wants_debugger.then_some(&debug as OnMeeting),
        },
        configured: configured.as_ref(),
        trials: targets.into_iter().map(Trial::new).collect(),
        outcomes,
        crashes: Vec::new(),
        count: 0,
    };
    runs.go(args.runs)?;
    launch::stop_passing_signals_on();
    console::print_styled(|out| write_outcomes(out, &runs))?;
    let is_confirmed = runs.trials.iter().any(|it| is_confirmed(&runs, it));
    drop(runs);
    debugged.into_inner().unwrap_or(Ok(()))?;
    Ok(ExitCode::from(u8::from(is_confirmed)))
}

/// What the ids name, or else all that `check` reports. Also the outcomes of their traces.
fn choose(
    args: &Confirm,
    project: &Project,
) -> anyhow::Result<(Vec<Target>, BTreeMap<usize, Outcomes>)> {
    let analyses = check::analyses(project, &project.traces(&args.traces)?, Default::default())?;
    let analyses = Vec::from_iter(analyses.iter());
    let report = merge(&analyses, &mut Triage::new(project.workspace.rules(), None));
    let named = (args.ids.iter()).map(|id| report.find(id).map_err(anyhow::Error::msg));
    let mut chosen: Vec<Found> = named.collect::<Result<_, _>>()?;
    if chosen.is_empty() {
        chosen.extend(report.races.iter().map(Found::Race));
    }
    let (mut targets, mut refusals) = (Vec::<Target>::new(), Vec::new());
    let (mut accesses, mut outcomes) = (BTreeMap::new(), BTreeMap::new());
    for found in chosen {
        let Found::Race(entry) = found else { continue };
        let analysis = analyses[entry.trace];
        if let Some(refusal) = refusal(analysis) {
            refusals.extend((!refusals.contains(&refusal)).then_some(refusal));
        } else if targets.iter().all(|it| it.id != entry.race.id) {
            let accesses = (accesses.entry(entry.trace)).or_insert_with(|| Accesses::of(analysis));
            targets.push(Target::of_race(
                &entry.race,
                entry.trace,
                &analysis.trace,
                accesses,
            ));
        }
    }
    if targets.is_empty() && analyses.iter().all(|it| refusal(it).is_some()) {
        refusals.extend(analyses.first().and_then(|it| refusal(it)));
    }
    if let Some(refusal) = refusals.first().filter(|_| targets.is_empty()) {
        bail!("{refusal}");
    }
    refusals.iter().for_each(console::warning);
    for trace in std::collections::BTreeSet::from_iter(targets.iter().map(|it| it.trace)) {
        let path = &analyses[trace].path;
        let opened = Outcomes::open(path).with_context(|| path.display().to_string())?;
        outcomes.insert(trace, opened);
    }
    Ok((targets, outcomes))
}

/// Why the program of this trace cannot be steered.
fn refusal(Analysis { trace, path, .. }: &Analysis) -> Option<String> {
    let is_native = |trace: &Trace| trace.recorded().is_some_and(|it| it.has_machine_code());
    let cause = match can_confirm(trace) {
        true => return None,
        false if is_native(trace) => "is from an older racelens; record the program again",
        false => {
            "is not from a C or C++ program that racelens recorded, and confirm is for C and C++ only"
        }
    };
    Some(format!("{} {cause}", path.display()))
}

fn attach(debugger: &Debugger, parts: &[Part], meeting: &Meeting) -> anyhow::Result<()> {
    let threads = parts.iter().zip(&meeting.standers).map(|(part, thread)| {
        let mut places = part.places.iter();
        let own = places.find_map(|(path, inlined)| Some((thread.address_of(path)?, *inlined)));
        let innermost = || thread.stack.first().map_or((0, 0), |it| (it.0, 0));
        let (address, inlined) = own.unwrap_or_else(innermost);
        Focus {
            thread,
            address,
            inlined,
        }
    });
    let news = format!("the threads stand at {}; the program ends when you quit the debugger", places(parts));
    console::answer("confirmed", news);
    debugger.attach(meeting, &Vec::from_iter(threads))
}

fn places(parts: &[Part]) -> String {
    let mut places = Vec::from_iter(parts.iter().map(|it| it.label.clone()));
    places.dedup();
    listed(&places)
}

/// Now, or earlier for the same recording.
fn is_confirmed(runs: &Runs, Trial { target, .. }: &Trial) -> bool {
    let outcome = runs.outcomes[&target.trace].of(&target.subject);
    outcome.is_some_and(|it| it.is_confirmed())
}

fn write_outcomes(out: &mut dyn Write, runs: &Runs) -> io::Result<()> {
    const BOLD: Style = Style::new().bold();
    const WIDTH: usize = 96;
    let (confirmed, others): (Vec<_>, Vec<_>) =
        runs.trials.iter().partition(|it| is_confirmed(runs, it));
    for (at, trial) in confirmed.iter().chain(&others).enumerate() {
        let Target {
            id, title, parts, ..
        } = &trial.target;
        let label = match trial.has_happened {
            true => "confirmed",
            false if at < confirmed.len() => "confirmed earlier",
            false => "not reproduced",
        };
        let places = places(parts);
        writeln!(
            out,
            "{BOLD}{label}{BOLD:#} [{id}]: {title} at {}",
            printable(&places)
        )?;
        let account = (!trial.has_happened).then(|| trial.outcome().describe());
        for line in account.iter().flat_map(|it| wrapped(it, WIDTH)) {
            writeln!(out, "    {line}")?;
        }
    }
    for crash in &runs.crashes {
        writeln!(out, "{BOLD}crash{BOLD:#}: {}", crash.describe())?;
    }
    let (count, total) = (confirmed.len(), runs.trials.len());
    let in_runs = counted(runs.count as usize, "run");
    writeln!(
        out,
        "\n{BOLD}{count} of {total} confirmed{BOLD:#}, in {in_runs}"
    )?;
    if runs.trials.iter().any(Trial::is_open) && !launch::was_signalled() {
        writeln!(
            out,
            "Some were not tried in every way; --runs allows more runs."
        )?;
    }
    if !others.is_empty() {
        writeln!(
            out,
            "What was not reproduced may still happen, so it stays reported."
        )?;
    }
    Ok(())
}
