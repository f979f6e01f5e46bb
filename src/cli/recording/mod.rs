//! The commands that build and run programs. They work only where there is a recorder.

pub mod args;
#[cfg(recorder)]
mod build;
#[cfg(recorder)]
mod configured;
#[cfg(recorder)]
mod confirm;
#[cfg(recorder)]
mod explore;
#[cfg(recorder)]
mod init;
#[cfg(recorder)]
mod outcome;
#[cfg(recorder)]
mod record;
#[cfg(recorder)]
mod run;
#[cfg(recorder)]
mod summary;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Init(args::Init),
    Run(args::Run),
    Record(args::Record),
    Confirm(args::Confirm),
    #[command(display_order = 100)]
    Build(args::Build),
    #[command(display_order = 101)]
    Exec(args::Exec),
    #[command(display_order = 102)]
    Compile(args::Compile),
}

#[cfg(recorder)]
pub fn run(command: &Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Init(args) => init::run(args),
        Command::Run(args) => run::run(args),
        Command::Record(args) => record::run(args),
        Command::Confirm(args) => confirm::run(args),
        Command::Build(args) => build::build(args),
        Command::Exec(args) => build::exec(args),
        Command::Compile(args) => build::compile(args),
    }
}

#[cfg(not(recorder))]
pub fn run(_: &Command) -> anyhow::Result<ExitCode> {
    anyhow::bail!(
        "recording is unsupported on this system: it needs Linux on x86-64 with glibc; \
         traces recorded there can be checked here"
    )
}
