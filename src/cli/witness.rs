//! `racelens witness`

use std::io;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::anyhow;

use super::input::Input;
use super::project::{Project, Search};
use super::{console, progress};
use crate::predict::{self, Verdict, Witness};
use crate::report::{Step, counted, open_trace, text, why_undecided};
use crate::trace::{EventId, Trace};

const NO_RACE: u8 = 1;
const UNDECIDED: u8 = 3;

/// Print the whole schedule that makes two events race, or some acquires deadlock
///
/// The schedule is a reordering of the trace's own lines, and its last two are the racing events.
/// `racelens check` gives the event numbers of each race.
#[derive(clap::Args)]
#[command(verbatim_doc_comment)]
#[command(after_help = "\
Examples:
  racelens witness run.std 2 11             the schedule that ends in events 2 and 11
  racelens witness --deadlock run.std 2 6   the schedule that leaves acquires 2 and 6 blocked

Exit status: 0 race, 1 proved no race, 2 error, 3 undecided. A deadlock counts as a race.")]
pub struct Args {
    /// A trace, or - for standard input
    trace: PathBuf,

    /// An event number, counted from 1; blank lines and comments do not count
    #[arg(value_name = "E1")]
    first: u64,

    /// The other event's number, which may be lower or higher
    #[arg(value_name = "E2")]
    second: u64,

    /// Further events of a deadlock
    #[arg(value_name = "E3", requires = "deadlock")]
    more: Vec<u64>,

    /// The events are acquires, each of which is to wait for the thread of the next
    #[arg(long)]
    deadlock: bool,

    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    search: Search,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let project = Project::open(&args.search)?;
    if args.deadlock {
        return deadlock(args, &project);
    }
    let Project {
        options, workspace, ..
    } = project;
    let (trace, [a, b], verdict) = progress::show(&args.trace, |control| {
        let trace = open_trace(&args.trace, args.input.reading(), &workspace, control)?;
        let trace = ManuallyDrop::new(trace);
        let (a, b) = (
            event(args, &trace, args.first)?,
            event(args, &trace, args.second)?,
        );
        let (a, b) = (a.min(b), a.max(b));
        let verdict = match trace.conflict(a, b) {
            true => predict::decide(&trace, a, b, &options, control)
                .map_err(|_| trace.stopped(&args.trace, control))?,
            false => Verdict::NoRace,
        };
        anyhow::Ok((trace, [a, b], verdict))
    })?;
    console::warnings(&args.trace, &trace.warnings());
    let events = format!("events {} and {}", trace.number(a), trace.number(b));
    match verdict {
        Verdict::Race(witness) => print(&trace, &witness),
        Verdict::NoRace if !trace.is_exact() && trace.conflict(a, b) => {
            let message = "do not race in the repaired trace, but the repair may hide a race";
            console::answer("undecided", format_args!("{events} {message}"));
            Ok(ExitCode::from(UNDECIDED))
        }
        Verdict::NoRace => {
            console::answer(
                "no race",
                format_args!("{events} {}", refutation(&trace, a, b)),
            );
            Ok(ExitCode::from(NO_RACE))
        }
        Verdict::Undecided => {
            let advice = text::advice_on_undecided(&options);
            let message =
                format_args!("a race of {events} was neither proved nor refuted; {advice}");
            console::answer("undecided", message);
            Ok(ExitCode::from(UNDECIDED))
        }
    }
}

fn print(trace: &Trace, witness: &Witness) -> anyhow::Result<ExitCode> {
    console::print(io::stdout().lock(), |out| {
        witness
            .steps(trace)
            .try_for_each(|step| trace.write_std(step, out))
    })?;
    Ok(ExitCode::SUCCESS)
}

fn deadlock(args: &Args, project: &Project) -> anyhow::Result<ExitCode> {
    let (trace, cycle) = progress::show(&args.trace, |control| {
        let trace = open_trace(
            &args.trace,
            args.input.reading(),
            &project.workspace,
            control,
        )?;
        let trace = ManuallyDrop::new(trace);
        let numbers = [args.first, args.second]
            .into_iter()
            .chain(args.more.iter().copied());
        let events = numbers.map(|number| event(args, &trace, number));
        let events = events.collect::<anyhow::Result<Vec<_>>>()?;
        let cycle = predict::decide_deadlock(
            &trace,
            &acquires(&trace, &events),
            &project.options,
            control,
        )
        .map_err(|_| trace.stopped(&args.trace, control))?;
        anyhow::Ok((trace, cycle))
    })?;
    console::warnings(&args.trace, &trace.warnings());
    let doubt = match cycle.map(|it| it.proof) {
        Some(Ok(witness)) => return print(&trace, &witness),
        Some(Err(doubt)) => why_undecided(doubt),
        None if !trace.is_exact() => {
            "the repaired trace has no such deadlock, but the repair may hide it"
        }
        None => {
            let message =
                "no correct reordering leaves each event waiting for the thread of the next";
            console::answer("no deadlock", message);
            return Ok(ExitCode::from(NO_RACE));
        }
    };
    console::answer("undecided", doubt);
    Ok(ExitCode::from(UNDECIDED))
}

/// The acquire that ends a wait is often only implied, and then has the number of the next record.
/// Each event becomes the one of its number that wants a lock which another of the threads holds.
fn acquires(trace: &Trace, events: &[EventId]) -> Vec<EventId> {
    let pairs = events.iter().zip(events.iter().cycle().skip(1));
    Vec::from_iter(pairs.map(|(&event, &next)| {
        let implied = (0..event.0)
            .rev()
            .map(EventId)
            .take_while(|&it| trace.is_added(it));
        let is_wanted = |&it: &EventId| {
            let mut held = trace.sections().held(trace.thread(next), next);
            let is_outermost = trace
                .sections()
                .since(it)
                .next()
                .is_some_and(|own| own.acquire == it);
            is_outermost && held.any(|section| Some(section.lock) == trace.lock(it))
        };
        [event]
            .into_iter()
            .chain(implied)
            .find(is_wanted)
            .unwrap_or(event)
    }))
}

fn event(args: &Args, trace: &Trace, number: u64) -> anyhow::Result<EventId> {
    trace.event(number).ok_or_else(|| {
        let (path, events) = (args.trace.display(), counted(trace.records(), "event"));
        anyhow!("{path}: there is no event {number}; the trace has {events}, numbered from 1")
    })
}

/// Completes "events 1 and 2 ...", for two events that are known not to race.
fn refutation(trace: &Trace, a: EventId, b: EventId) -> String {
    let [first, second] = [a, b].map(|event| Step::new(trace, event));
    let no_access = [&first, &second]
        .into_iter()
        .find(|step| !step.op.is_access() || step.word.is_some());
    let cause = if a == b {
        "they are the same event".into()
    } else if let Some(step) = no_access {
        format!(
            "event {} ({}) is not a read or write",
            step.number,
            step.action()
        )
    } else if trace.thread(a) == trace.thread(b) {
        format!("both belong to thread {}", first.thread)
    } else if trace.variable(a) != trace.variable(b) {
        format!(
            "they access different variables, `{}` and `{}`",
            first.target, second.target
        )
    } else if !first.op.writes() && !second.op.writes() {
        "both only read".into()
    } else if first.op.is_atomic() && second.op.is_atomic() {
        "both are atomic".into()
    } else {
        let held = trace.held_at(b);
        let common = trace.held_at(a).into_iter().find(|own| {
            held.iter()
                .any(|other| own.lock == other.lock && !(own.shared && other.shared))
        });
        return match common {
            Some(section) => format!(
                "are both guarded by `{}`",
                trace.target_name(section.acquire)
            ),
            None => "conflict, but no correct reordering brings them together".into(),
        };
    };
    format!("do not conflict: {cause}")
}
