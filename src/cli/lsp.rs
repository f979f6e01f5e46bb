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
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    restart_with_a_frugal_allocator();
    let orderly = crate::lsp::serve().context("cannot start the language server")?;
    Ok(ExitCode::from(u8::from(!orderly)))
}

/// Restarts the process with a fixed `mmap` threshold for glibc's allocator.
///
/// By default, glibc raises that threshold when a large block is freed, and from then on keeps such
/// blocks for reuse in each of its many arenas. A server that is given trace after trace then grows
/// to six times the size of one. Without `unsafe`, only the environment can fix the threshold.
///
/// The process keeps its id and its streams. If the restart fails, it goes on as it is.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn restart_with_a_frugal_allocator() {
    use std::os::unix::process::CommandExt;
    use std::{env, process::Command};

    const THRESHOLD: &str = "MALLOC_MMAP_THRESHOLD_";
    if let (None, Ok(program)) = (env::var_os(THRESHOLD), env::current_exe()) {
        let mut command = Command::new(program);
        command
            .args(env::args_os().skip(1))
            .env(THRESHOLD, "131072");
        drop(command.exec());
    }
}
