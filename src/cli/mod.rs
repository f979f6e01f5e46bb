//! The command line: one file for each command.

mod check;
mod compare;
mod console;
mod convert;
mod event_pairs;
mod generate;
mod input;
mod lsp;
mod progress;
mod project;
mod recording;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod restart;
mod triage;
mod witness;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Predicts the data races of other schedules from one recorded run of a program
///
/// Every race comes with its evidence: the recorded run itself, or another order of its steps that
/// keeps every lock rule, gives every read its recorded write, and ends in the two racing accesses.
#[derive(Parser)]
#[command(name = "racelens", version, verbatim_doc_comment)]
#[command(after_help = "\
In a CMake, Meson, Make, Maven or Gradle project:
  racelens init               write racelens.toml
  racelens run                build, run the tests, and report their races

For a single program:
  gcc -g -fsanitize=thread app.c -o app
  racelens record -- ./app    run it once, and keep the trace in .racelens/
  racelens check              report the races that the trace predicts
  racelens confirm -- ./app   make them happen in the real program

For a Java program:
  racelens run -- java -cp out Main

Settings are read from racelens.toml. NO_COLOR=1 turns colour off.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Recording(recording::Command),
    Check(check::Args),
    Witness(witness::Args),
    Convert(convert::Args),
    Compare(compare::Args),
    Lsp(lsp::Args),
    Generate(generate::Args),
}

/// The status of a command that could not do its job. clap uses it too.
const FAILURE: u8 = 2;

/// Runs the command that the process's arguments name, and returns its exit status.
pub fn run() -> ExitCode {
    let command = Cli::parse().command;
    // A recorded program must not inherit the settings of a restart.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if !matches!(command, Command::Recording(_) | Command::Generate(_)) {
        restart::frugally(matches!(command, Command::Lsp(_)));
    }
    let status = match command {
        Command::Recording(command) => recording::run(&command),
        Command::Check(args) => check::run(&args),
        Command::Witness(args) => witness::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Lsp(_) => lsp::run(),
    };
    status.unwrap_or_else(|error| {
        console::error(format_args!("{error:#}"));
        ExitCode::from(FAILURE)
    })
}
