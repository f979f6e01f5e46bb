//! `racelens record`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// Run a program and record a trace of it
///
/// Build the program with `gcc -g -fsanitize=thread` or `clang -g -fsanitize=thread
/// -shared-libsan`. Each instrumented process that it starts gets a trace of its own.
///
/// The exit status is the program's, or 2 if it could not be recorded to its end.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens record -- ./app --fast      into .racelens/app.trace
  racelens record -o run.trace ./app   into a file of your choice")]
pub struct Args {
    /// Where to write the trace [default: .racelens/PROGRAM.trace in the workspace]
    #[arg(short, long, value_name = "TRACE")]
    output: Option<PathBuf>,

    /// Stop recording when the temporary files take this many MiB
    #[arg(long, value_name = "MIB", default_value_t = 16_384)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    max_size: u64,

    /// The program and its arguments [default: the command `record` in racelens.toml]
    #[arg(trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

#[cfg(not(recorder))]
pub fn run(_: &Args) -> anyhow::Result<ExitCode> {
    anyhow::bail!(
        "recording is unsupported on this system: it needs Linux on x86-64 with glibc; \
         traces recorded there can be checked here"
    )
}

#[cfg(recorder)]
pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    use anyhow::{Context, bail};

    use super::{console, progress};
    use crate::record::{self, Request};
    use crate::report::counted;
    use crate::workspace::{CONFIG_FILE, Workspace};

    let here = std::env::current_dir().context("cannot tell the current directory")?;
    let root = Workspace::find_root(&here);
    let configured;
    let command = if args.command.is_empty() {
        let workspace = Workspace::load(root)?;
        let line = workspace.record_command().with_context(|| {
            format!(
                "name a program (racelens record -- ./app), \
                 or put a line such as record = \"make && ./app\" into {CONFIG_FILE}"
            )
        })?;
        configured = ["sh", "-c", line].map(OsString::from);
        &configured[..]
    } else {
        &args.command
    };
    let recording = record::record(&Request {
        program: &command[0],
        arguments: &command[1..],
        folder: args.command.is_empty().then_some(root),
        root,
        output: args.output.as_deref(),
        limit: args.max_size.saturating_mul(1 << 20),
        finishing: &|path, work| progress::show(path, work),
    })?;

    let mut warnings = std::collections::BTreeSet::from_iter(&recording.warnings);
    for (path, summary) in &recording.traces {
        let path = path.strip_prefix(&here).unwrap_or(path).display();
        let (threads, accesses) = (counted(summary.threads, "thread"), summary.accesses);
        let plural = if accesses == 1 { "" } else { "es" };
        let message = format!("{path} ({threads}, {accesses} access{plural})");
        console::answer("recorded", message);
        warnings.extend(summary.warnings.iter().filter(|_| summary.complete));
    }
    warnings.into_iter().for_each(console::warning);
    if let Some(failure) = recording.failure {
        bail!("{failure}; the previous trace is unchanged");
    }
    Ok(record::end_like(recording.status))
}
