//! `racelens check`

use std::io;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};
use clap::ValueEnum;

use super::project::{Project, Search};
use super::{console, event_pairs, progress};
use crate::report::{analyze, json, merge, text};

/// Report the races that traces predict
///
/// A race is a pair of source lines. Each is shown once, with a schedule that ends in it. The
/// report ends by saying that no other race is predictable, or by listing the undecided pairs.
#[derive(clap::Args)]
#[command(
    verbatim_doc_comment,
    after_help = "\
Examples:
  racelens check                         every trace in .racelens/
  racelens check run.std --format json   one trace, for a script

Exit status: 0 no race reported, 1 races, 2 error"
)]
pub struct Args {
    /// Traces in STD format [default: those in .racelens/, or `traces` in racelens.toml]
    #[arg(value_name = "TRACE")]
    traces: Vec<PathBuf>,

    /// How to print the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    #[command(flatten)]
    search: Search,

    /// Worker threads; the report is the same for any number [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,

    /// Stream every racing pair of events of one trace, instead of one for each pair of lines
    ///
    /// Each line is `E1 E2`, or `undecided E1 E2`. With --format json, each line is an object.
    #[arg(long)]
    event_pairs: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    if let Some(jobs) = args.jobs {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.into());
        pool.build_global()
            .context("cannot start the worker threads")?;
    }
    let project = Project::open(&args.search)?;
    project
        .workspace
        .warnings()
        .iter()
        .for_each(console::warning);
    let paths = project.traces(&args.traces)?;
    let found_races = match &paths[..] {
        _ if !args.event_pairs => report(&project, &paths, args.format)?,
        [path] => event_pairs::stream(&project, path, args.format)?,
        _ => bail!(
            "--event-pairs takes one trace, not {}, since event numbers belong to one trace",
            paths.len()
        ),
    };
    Ok(ExitCode::from(u8::from(found_races)))
}

/// Prints the report, and returns whether it has a race.
fn report(project: &Project, paths: &[PathBuf], format: Format) -> anyhow::Result<bool> {
    let Project {
        workspace,
        options,
        here,
    } = project;
    // The process ends next, which frees gigabytes faster than dropping them would.
    let mut analyses = ManuallyDrop::new(Vec::new());
    for path in paths {
        let analysis = progress::show(path, |control| {
            analyze(path, workspace, options, control, None)
        })?;
        for warning in &analysis.warnings {
            console::warning(format_args!("{}: {warning}", path.display()));
        }
        analyses.push(analysis);
    }
    let analyses = Vec::from_iter(analyses.iter());
    let report = merge(&analyses);
    match format {
        Format::Text => console::print_styled(|mut out| {
            let sources = text::Sources::new(workspace, here);
            text::write_report(&mut out, &analyses, &report, options, sources)
        })?,
        Format::Json => console::print(io::stdout().lock(), |out| {
            json::write_report(out, &analyses, &report, workspace)
        })?,
    }
    Ok(!report.races.is_empty())
}
