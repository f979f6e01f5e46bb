//! `racelens run`

use std::process::ExitCode;
use std::time::Duration;

use anyhow::bail;

use super::args::Run;
use super::explore;
use super::outcome::ending;
use super::record::{self, Warnings};
use crate::cli::check::{self, Format};
use crate::cli::{console, project};
use crate::record::{launch, steering};

pub fn run(args: &Run) -> anyhow::Result<ExitCode> {
    // Mistakes in these should not wait for the end of a long build.
    if !args.target.command.is_empty() {
        project::current_workspace()?;
    }
    check::validate(&args.check)?;
    let explores = args.explore || args.explore_time.is_some();
    if explores {
        // Notes where standard input begins, before the first run has read it.
        steering::rewind_input();
    }
    let record = || record::record(&args.target, None, Warnings::LeaveToCheck);
    let mut recorded = match args.check.format {
        Format::Text => record(),
        _ => launch::with_output_on_stderr(record)?,
    }?;
    launch::stop_passing_signals_on();

    if let Some(baseline) = &args.check.write_baseline
        && !recorded.status.success()
    {
        bail!(
            "the command {}, so {} is not written; \
             `racelens check --write-baseline` accepts the races of what did run",
            ending(recorded.status),
            baseline.display()
        );
    }
    if !explores {
        // The whole traces may take much of the disk.
        recorded.threaded.clear();
    }
    let has_races = check::check_with(
        &args.check,
        &recorded.traces,
        |project, reading, analyses| {
            let request = explore::Request {
                target: &args.target,
                recorded: &recorded,
                time: args.explore_time.map(|it| Duration::from_secs(it.into())),
            };
            if explores {
                explore::explore(&request, project, reading, analyses);
            }
        },
    )?;
    if !recorded.status.success() {
        let ending = ending(recorded.status);
        let message = format!("the command {ending}, so the report covers only what ran");
        if !has_races {
            bail!(message);
        }
        console::warning(message);
    }
    Ok(ExitCode::from(u8::from(has_races)))
}
