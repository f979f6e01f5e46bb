//! `racelens check`

use std::io;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};
use clap::ValueEnum;

use super::input::Input;
use super::project::{Project, Search};
use super::triage::Accepted;
use super::{console, event_pairs, progress};
use crate::report::sarif::{Sarif, repository_root};
use crate::report::{Analysis, Files, analyze, json, text};
use crate::source::real_path;
use crate::trace::Reading;
use crate::workspace::{DEADLOCK_ID_PREFIX, Workspace};

/// Report the races that traces predict
///
/// A race is a pair of source lines. The text report shows one race in full for each variable, and
/// its other races in brief. JSON and SARIF have every race. The report ends by saying that no
/// other race is predictable, or else why it cannot say so.
#[derive(clap::Args)]
#[command(
    verbatim_doc_comment,
    after_help = "\
Examples:
  racelens check                         every trace in .racelens/
  racelens check --deadlocks             deadlocks too
  racelens check --race 02e61a           one race in full, by its id
  racelens check run.std --format json   one trace, for a script
  racelens check --baseline known.json   fail only on races that are not in known.json

Exit status: 0 no race reported, 1 races, 2 error. A deadlock counts as a race."
)]
pub struct Args {
    /// Traces, or - for standard input [default: those in .racelens/, or `traces` in racelens.toml]
    #[arg(value_name = "TRACE")]
    traces: Vec<PathBuf>,

    #[command(flatten)]
    flags: Flags,

    /// Stream every racing pair of events of one trace, instead of one for each pair of lines
    ///
    /// Each line is `E1 E2`, or `undecided E1 E2`. With --format json, each line is an object.
    #[arg(long, conflicts_with_all = ["baseline", "write_baseline", "show_suppressed", "all", "race", "deadlocks"])]
    event_pairs: bool,
}

// What `run` shares with `check`. A doc comment here would become the help of both.
#[derive(clap::Args)]
pub struct Flags {
    /// How to print the report; github-sarif is SARIF for GitHub code scanning
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,

    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    search: Search,

    /// Report deadlocks too [default: `deadlocks` in racelens.toml]
    #[arg(long, overrides_with = "no_deadlocks")]
    deadlocks: bool,

    /// Report no deadlocks, whatever racelens.toml says
    #[arg(long, overrides_with = "deadlocks")]
    no_deadlocks: bool,

    /// Worker threads; the report is the same for any number [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,

    /// Show every race in full in a text report, and not one for each variable
    #[arg(long)]
    all: bool,

    /// Show only the race or deadlock with this id, in full; its first characters are enough
    #[arg(long, value_name = "ID", conflicts_with_all = ["all", "format", "write_baseline"])]
    race: Option<String>,

    /// List the suppressed races in a text report
    #[arg(long)]
    show_suppressed: bool,

    /// Suppress the races that this file holds, and so fail only on new ones
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Accept every race that is reported now, and write them to this file
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    pub write_baseline: Option<PathBuf>,
}

impl Flags {
    fn reading(&self, workspace: &Workspace) -> Reading {
        let asks_for_one =
            (self.race.as_ref()).is_some_and(|id| id.starts_with(DEADLOCK_ID_PREFIX));
        Reading {
            deadlocks: self.deadlocks
                || asks_for_one
                || workspace.deadlocks() && !self.no_deadlocks,
            ..self.input.reading()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Sarif,
    GithubSarif,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let found_races = match args.event_pairs {
        true => stream_event_pairs(&args.flags, &args.traces)?,
        false => check(&args.flags, &args.traces)?,
    };
    Ok(ExitCode::from(u8::from(found_races)))
}

/// Reports on `traces`, or else on those of the workspace, and returns whether anything is reported.
pub fn check(flags: &Flags, traces: &[PathBuf]) -> anyhow::Result<bool> {
    check_with(flags, traces, |_, _, _| {})
}

/// As [`check`], but `more` may change the analyses before they are reported.
pub fn check_with(
    flags: &Flags,
    traces: &[PathBuf],
    more: impl FnOnce(&Project, Reading, &mut Vec<Analysis>),
) -> anyhow::Result<bool> {
    let project = open(flags)?;
    report(&project, &project.traces(traces)?, flags, more)
}

/// Refuses a baseline that [`check`] would refuse.
pub fn validate(flags: &Flags) -> anyhow::Result<()> {
    Accepted::open(flags.baseline.as_deref(), flags.write_baseline.as_deref()).map(drop)
}

fn open(flags: &Flags) -> anyhow::Result<Project> {
    if let Some(jobs) = flags.jobs {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.into());
        pool.build_global()
            .context("cannot start the worker threads")?;
    }
    let project = Project::open(&flags.search)?;
    let warnings = project.workspace.warnings();
    warnings.iter().for_each(console::warning);
    Ok(project)
}

fn stream_event_pairs(flags: &Flags, traces: &[PathBuf]) -> anyhow::Result<bool> {
    let project = open(flags)?;
    match &project.traces(traces)?[..] {
        _ if matches!(flags.format, Format::Sarif | Format::GithubSarif) => {
            bail!("--event-pairs prints text or json, not sarif")
        }
        [path] => event_pairs::stream(&project, path, flags.input.reading(), flags.format),
        paths => bail!(
            "--event-pairs takes one trace, not {}, since event numbers belong to one trace",
            paths.len()
        ),
    }
}

/// Analyses each trace, with the ids that its sources give and the outcomes of steering.
pub fn analyses(
    Project {
        workspace, options, ..
    }: &Project,
    paths: &[PathBuf],
    reading: Reading,
) -> anyhow::Result<Vec<Analysis>> {
    let mut files = Files::new(workspace);
    let each = paths.iter().map(|path| {
        let mut analysis = progress::show(path, |control| {
            analyze(path, reading, workspace, options, control, None)
        })?;
        files.identify(&mut analysis);
        analysis.load_outcomes();
        Ok(analysis)
    });
    each.collect()
}

/// Prints the report, and returns whether it has a race or a deadlock.
fn report(
    project: &Project,
    paths: &[PathBuf],
    flags: &Flags,
    more: impl FnOnce(&Project, Reading, &mut Vec<Analysis>),
) -> anyhow::Result<bool> {
    let Project {
        workspace,
        options,
        here,
    } = project;
    let accepted = Accepted::open(flags.baseline.as_deref(), flags.write_baseline.as_deref())?;
    // The process ends next, which frees gigabytes faster than dropping them would.
    let mut analyses = ManuallyDrop::new(analyses(project, paths, flags.reading(workspace))?);
    more(project, flags.reading(workspace), &mut analyses);
    let analyses = Vec::from_iter(analyses.iter());
    text::warnings(&analyses).iter().for_each(console::warning);
    let report = accepted.report(&analyses, workspace)?;
    let sources = text::Sources::new(workspace, here);
    if let Some(id) = &flags.race {
        let found = report.find(id).map_err(anyhow::Error::msg)?;
        console::print_styled(|mut out| text::write_one(&mut out, &analyses, found, sources))?;
        return Ok(!found.is_suppressed());
    }
    match flags.format {
        Format::Text => console::print_styled(|mut out| {
            let show = text::Show {
                all: flags.all,
                suppressed: flags.show_suppressed,
            };
            text::write_report(&mut out, &analyses, &report, options, show, sources)
        })?,
        Format::Json => console::print(io::stdout().lock(), |out| {
            json::write_report(out, &analyses, &report, workspace)
        })?,
        Format::Sarif | Format::GithubSarif => {
            let repository = (flags.format == Format::GithubSarif).then(|| repository(workspace));
            let sarif = Sarif::new(
                (&analyses, &report),
                (workspace, &mut Files::new(workspace)),
                flags.baseline.is_some(),
                repository.as_deref(),
            )?;
            sarif.warning.iter().for_each(console::warning);
            console::print(io::stdout().lock(), |out| sarif.write(out))?;
        }
    }
    Ok(report.has_findings())
}

/// The folder that GitHub reads paths from.
fn repository(workspace: &Workspace) -> PathBuf {
    repository_root(workspace.root()).unwrap_or_else(|| {
        console::warning("the workspace is in no git checkout, so paths start at its own root");
        real_path(workspace.root())
    })
}
