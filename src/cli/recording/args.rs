//! The flags and the help of these commands, which every system knows.

#![cfg_attr(not(recorder), allow(dead_code))]

use std::ffi::OsString;
use std::path::PathBuf;

use crate::cli::check;
use crate::cli::project::Search;

/// Set up a CMake, Meson, Make, Maven or Gradle project for `racelens run`
///
/// Writes a racelens.toml whose `record` builds the project and runs its tests. C and C++ are built
/// with the right flags, in a folder of their own. It builds nothing yet, asks nothing and
/// overwrites nothing.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens init         write racelens.toml
  racelens init --add   the same, or add `record` to the racelens.toml that is there

Exit status: 0 done, 2 nothing was written")]
pub struct Init {
    /// If racelens.toml exists, add `record` at its top unless it has one
    #[arg(long)]
    pub add: bool,
}

/// Record a program or the project's tests, and report their races
///
/// This is `record`, and then `check` of exactly the traces that it wrote. Unless the format is
/// text, the program's standard output goes to standard error, so that the report stands alone.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens run                             build and test, as `racelens init` set it up
  racelens run -- ./app --fast             a program that is built already
  racelens run -- mvn test                 Java, which needs no special build
  racelens run --format json >races.json   for a script
  racelens run --explore                   also the races that a counter or a queue hides

Exit status: 1 races; 2 error, or the command failed and no race was found; otherwise 0")]
pub struct Run {
    #[command(flatten)]
    pub check: check::Flags,

    /// Run the program several more times, with delays, to find races that no single run implies
    ///
    /// A counter, a log, a queue or a reference count that both threads update can hide a race.
    /// This holds threads just before the accesses that only such things kept apart, and reports a
    /// race if two threads then meet there. It is for C and C++ only.
    #[arg(long)]
    pub explore: bool,

    /// As --explore, for about this many seconds [default: ten times the first run, at least 5]
    #[arg(long, value_name = "SECONDS")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub explore_time: Option<u32>,

    #[command(flatten)]
    pub target: Target,
}

/// Run a program and record a trace of it
///
/// Build C and C++ with `gcc -g -fsanitize=thread` or `clang -g -fsanitize=thread
/// -shared-libsan`. Java needs no special build. Each instrumented process that the program starts
/// gets a trace of its own, and so does each JVM but those of build tools.
///
/// The exit status is the program's, or 2 if it could not be recorded to its end.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens record                      build and test, as `racelens init` set it up
  racelens record -- ./app --fast      into .racelens/app.trace
  racelens record -o run.trace ./app   into a file of your choice")]
pub struct Record {
    /// Where to write the trace [default: .racelens/PROGRAM.trace in the workspace]
    #[arg(short, long, value_name = "TRACE")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub target: Target,
}

#[derive(clap::Args)]
pub struct Target {
    /// Stop recording when the temporary files take this many MiB
    #[arg(long, value_name = "MIB", default_value_t = 16_384)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub max_size: u64,

    /// Write how the recording ended to this file, as JSON
    ///
    /// `outcome` is recorded, command_failed, build_failed or error. `message` says it in words,
    /// and `traces` lists what was written.
    #[arg(long, value_name = "FILE")]
    pub outcome: Option<PathBuf>,

    /// The program and its arguments [default: the command `record` in racelens.toml]
    #[arg(trailing_var_arg = true, value_name = "PROGRAM")]
    pub command: Vec<OsString>,
}

/// Make reported races happen in the real program
///
/// Runs the recorded build again, several times if need be, and delays its threads until two stand
/// at the racing accesses, on the same bytes, at the same moment. `racelens check` and the editors
/// show the outcome until the next recording. A program that is steered into a deadlock is then
/// ended. It is for C and C++ only.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens confirm                    every race, with the command in racelens.toml
  racelens confirm -- ./app --fast    every race, with this program
  racelens confirm 3f2a --debug       one race, and stop in gdb or lldb when it happens

Exit status: 1 some race or deadlock was confirmed, 0 none, 2 error")]
pub struct Confirm {
    /// The races or deadlocks, by their ids or the starts of those [default: all that `check` reports]
    #[arg(value_name = "ID")]
    pub ids: Vec<String>,

    /// Leave the program in gdb, or else lldb, with both threads at the racing lines
    #[arg(long)]
    pub debug: bool,

    /// As --debug, with this gdb or lldb
    #[arg(long, value_name = "PROGRAM")]
    pub debugger: Option<OsString>,

    /// Also steer into the predicted deadlocks [default: `deadlocks` in racelens.toml]
    #[arg(long)]
    pub deadlocks: bool,

    /// Leave deadlocks out, whatever racelens.toml says
    #[arg(long, conflicts_with = "deadlocks")]
    pub no_deadlocks: bool,

    /// Take the races from this trace [default: those of the workspace]
    #[arg(long = "trace", value_name = "TRACE")]
    pub traces: Vec<PathBuf>,

    /// Run the program at most this many times
    #[arg(long, value_name = "N", default_value_t = 20)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,

    /// End a run after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub timeout: u64,

    /// Show what the program prints, on standard error
    #[arg(long)]
    pub show_output: bool,

    #[command(flatten)]
    pub search: Search,

    /// The program and its arguments [default: the command `record` in racelens.toml]
    #[arg(last = true, value_name = "PROGRAM")]
    pub command: Vec<OsString>,
}

/// Run a build command, with compilers that add the flags for recording
///
/// In the command, gcc and clang add `-g -fsanitize=thread -fno-builtin` and what goes with them,
/// whatever flags the project sets. Programs that the build itself runs are not recorded.
///
/// The exit status is the command's, or 2 if it could not be run.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens build -- cmake -S . -B .racelens-build
  racelens build --copy -- make
  racelens build -- cc -pthread app.c -o app")]
pub struct Build {
    /// Run it in .racelens-build/, on a copy of the project; races still name the real files
    #[arg(long)]
    pub copy: bool,

    /// The command and its arguments
    #[arg(trailing_var_arg = true, required = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

/// Run a command in .racelens-build/, as a step of `record` in racelens.toml
///
/// Whatever it still compiles gets the same flags as in `racelens build`.
///
/// The exit status is the command's, or 2 if it could not be run.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens exec -- ctest -R queue
  racelens exec -- ./server --self-test")]
pub struct Exec {
    /// The command and its arguments [default: the one program that was built]
    #[arg(trailing_var_arg = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

/// Run gcc or clang once, with the flags for recording added
///
/// `racelens build` does this for each compiler that a build finds on PATH. Use it yourself for one
/// that the build names by its full path.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  racelens compile gcc -pthread app.c -o app
  racelens build --copy -- make CC=\"racelens compile /opt/gcc/bin/gcc\"")]
pub struct Compile {
    /// The compiler and its arguments
    #[arg(trailing_var_arg = true, required = true, value_name = "COMPILER")]
    pub command: Vec<OsString>,
}
