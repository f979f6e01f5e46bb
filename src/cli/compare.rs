//! `racelens compare`

use std::io;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;

use super::input::Input;
use super::project::{Project, Search};
use super::{console, progress};
use crate::compare::compare;
use crate::report::comparison::Table;
use crate::report::{open_trace, warnings};

/// Count the races that HB, SHB, WCP, DC and M2 find in a trace
///
/// A method finds a pair of lines if it leaves two of their accesses unordered and those really
/// race. What it flags beyond that is counted as unproved. Suppressions play no part.
///
/// Times go to standard error, so that the output is the same on every run.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens compare run.std                 a table, and the races that each method misses
  racelens compare run.std --format json   the same for a script

Exit status: 0, or 2 after an error")]
pub struct Args {
    /// The trace to run every method on
    trace: PathBuf,

    /// How to print the comparison
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    search: Search,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let project = Project::open(&args.search)?;
    let (trace, comparison) = progress::show(&args.trace, |control| {
        let trace = open_trace(
            &args.trace,
            args.input.reading(),
            &project.workspace,
            control,
        )?;
        let trace = ManuallyDrop::new(trace);
        let comparison = compare(&trace, &project.options, control)
            .map_err(|_| trace.stopped(&args.trace, control))?;
        anyhow::Ok((trace, comparison))
    })?;
    console::warnings(&args.trace, &warnings(&trace));
    let table = Table::new((&args.trace, &trace), &project.workspace, &comparison);
    console::print(io::stdout().lock(), |out| match args.format {
        Format::Text => table.write_text(out),
        Format::Json => table.write_json(out),
    })?;
    let times = (comparison.outcomes.iter()).map(|it| (it.method.name(), it.time));
    let times = times.chain([("M2", comparison.time)]);
    let times = times.map(|(name, time)| format!("{name} {:.3} s", time.as_secs_f64()));
    console::answer("time", Vec::from_iter(times).join(", "));
    Ok(ExitCode::SUCCESS)
}
