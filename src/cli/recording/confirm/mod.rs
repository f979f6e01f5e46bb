//! `racelens confirm`

mod choice;
mod runs;
pub(super) mod target;
pub(super) mod trial;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use anstyle::Style;
use anyhow::ensure;

use self::runs::Runs;
use self::target::{Part, Target};
use self::trial::Trial;
use super::args::Confirm;
use super::configured::Configured;
use crate::cli::console;
use crate::cli::project::Project;
use crate::record::launch;
use crate::record::steering::debugger::{Debugger, Focus};
use crate::record::steering::{Meeting, OnMeeting, Run};
use crate::report::{counted, listed, printable, wrapped};

pub fn run(args: &Confirm) -> anyhow::Result<ExitCode> {
    let wants_debugger = args.debug || args.debugger.is_some();
    let debugger = wants_debugger.then(|| Debugger::find(args.debugger.as_deref()));
    let debugger = debugger.transpose()?;
    let project = Project::open(&args.search)?;
    let (targets, outcomes) = choice::choose(args, &project)?;
    if targets.is_empty() {
        console::answer(
            "note",
            "nothing is reported, so there is nothing to confirm",
        );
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
        usual_ending: None,
    };
    runs.go(args.runs)?;
    launch::stop_passing_signals_on();
    console::print_styled(|out| write_outcomes(out, &runs))?;
    let is_confirmed = runs.trials.iter().any(|it| is_confirmed(&runs, it));
    drop(runs);
    debugged.into_inner().unwrap_or(Ok(()))?;
    Ok(ExitCode::from(u8::from(is_confirmed)))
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
    let news = format!(
        "the threads stand at {}; the program ends when you quit the debugger",
        places(parts)
    );
    console::answer("confirmed", news);
    debugger.attach(meeting, &Vec::from_iter(threads))
}

fn places(parts: &[Part]) -> String {
    let mut places = Vec::from_iter(parts.iter().map(|it| it.label.clone()));
    // By file, and then by the line's number.
    places.sort_by_cached_key(|it| {
        let file = it.trim_end_matches(|it: char| it.is_ascii_digit());
        (file.to_owned(), it.len(), it.clone())
    });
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
    if runs.trials.iter().any(Trial::is_open) {
        let cause = match launch::was_signalled() {
            true => "racelens was interrupted",
            false => "the runs were used up; --runs allows more",
        };
        writeln!(out, "Some were not tried in every way, because {cause}.")?;
    }
    if !others.is_empty() {
        writeln!(
            out,
            "What was not reproduced may still happen, so it stays reported."
        )?;
    }
    Ok(())
}
