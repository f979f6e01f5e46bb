//! `racelens run`

use std::process::ExitCode;

use anyhow::bail;

use super::args::Run;
use super::outcome::ending;
use super::record::{self, Warnings};
use crate::cli::check::{self, Format};
use crate::cli::{console, project};
use crate::record::launch;

pub fn run(args: &Run) -> anyhow::Result<ExitCode> {
    // Mistakes in these should not wait for the end of a long build.
    if !args.target.command.is_empty() {
        project::current_workspace()?;
    }
    check::validate(&args.check)?;
    let record = || record::record(&args.target, None, Warnings::LeaveToCheck);
    let recorded = match args.check.format {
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
    let has_races = check::check(&args.check, &recorded.traces)?;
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
