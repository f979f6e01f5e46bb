//! `racelens lsp`.

use std::process::ExitCode;

use anyhow::Context;

/// Run the language server on standard input and output
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens lsp   the command to give your editor, started in the workspace")]
pub struct Args {
    /// Accepted because many editors pass it; there is no other transport
    #[arg(long)]
    stdio: bool,
}

/// As LSP specifies, the status is 0 only if the client asked for `shutdown` first.
pub fn run() -> anyhow::Result<ExitCode> {
    let orderly = crate::lsp::serve().context("cannot start the language server")?;
    Ok(ExitCode::from(u8::from(!orderly)))
}
