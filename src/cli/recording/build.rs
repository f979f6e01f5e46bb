//! `racelens build`, `racelens exec` and `racelens compile`: the steps of a `record` command.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, bail};

use super::args::{Build, Compile, Exec};
use super::configured::{self, FAILURE_VARIABLE};
use super::outcome::{Kind, Outcome, ending};
use crate::cli::{FAILURE, console, project};
use crate::record::{self, Session};
use crate::setup::{self, BuildFolder, quoted};
use crate::workspace::{CONFIG_FILE, Workspace};

pub fn build(args: &Build) -> anyhow::Result<ExitCode> {
    let status = match run_build(args) {
        Ok(status) => status,
        Err(error) => return Ok(fail(Kind::BuildFailed, &error)),
    };
    if status.success() {
        // The script may have got over an earlier failure, as in `first || second`.
        env::var_os(FAILURE_VARIABLE).map(fs::remove_file);
    } else {
        let (command, ending) = (shown(&args.command), ending(status));
        let error = anyhow::anyhow!("the build failed: `{command}` {ending}");
        fail(Kind::BuildFailed, &error);
    }
    Ok(record::end_like(status))
}

fn run_build(args: &Build) -> anyhow::Result<std::process::ExitStatus> {
    let here = project::current_folder()?;
    let root = Workspace::root_for(&here);
    let folder = BuildFolder::open(&root)?;
    let mut place = here.clone();
    if args.copy {
        folder.copy_sources()?;
        if !here.starts_with(folder.path()) {
            place = (folder.path()).join(here.strip_prefix(&root).unwrap_or(Path::new("")));
        }
    }
    let mut command = folder.command(&args.command, place.components().as_path())?;
    let list = configured::unrecorded_list();
    let _runtime = Session::without_recording(&mut command, list.as_deref())?;
    let status = command.status();
    status.with_context(|| format!("the build failed: {}", cannot_run(&command)))
}

pub fn exec(args: &Exec) -> anyhow::Result<ExitCode> {
    let prepare = || {
        let folder = BuildFolder::open(&Workspace::root_for(&project::current_folder()?))?;
        folder.begin_tests();
        match &args.command[..] {
            [] => folder.command(&[only_program(&folder)?], folder.path()),
            command => folder.command(command, folder.path()),
        }
    };
    Ok(fail(
        Kind::Error,
        &prepare().map_or_else(|it| it, replace_process),
    ))
}

pub fn compile(args: &Compile) -> anyhow::Result<ExitCode> {
    Err(replace_process(setup::instrumenting(&args.command)))
}

fn only_program(folder: &BuildFolder) -> anyhow::Result<OsString> {
    const SHOWN: usize = 8;
    let programs = folder.programs();
    let advice = format!("in {CONFIG_FILE}, change the line `racelens exec` to");
    let name = |it: &Path| quoted(&format!("./{}", it.display())).into_owned();
    match &programs[..] {
        [only] => Ok(folder.path().join(only).into()),
        [] => bail!(
            "the build made no program to run; add a test that uses threads, \
             and {advice} `racelens exec -- ./THAT_TEST`"
        ),
        [first, ..] => bail!(
            "the build made {} programs ({}{}); {advice} the one to run, \
             such as `racelens exec -- {}`",
            programs.len(),
            Vec::from_iter(programs.iter().take(SHOWN).map(|it| name(it))).join(", "),
            if programs.len() > SHOWN { ", …" } else { "" },
            name(first),
        ),
    }
}

/// Returns only if the command cannot be started.
fn replace_process(mut command: Command) -> anyhow::Error {
    anyhow::Error::new(command.exec()).context(cannot_run(&command))
}

fn cannot_run(command: &Command) -> String {
    format!("cannot run {}", command.get_program().display())
}

/// Hands the error to the recording, which ends with it. Outside a recording it is printed.
fn fail(kind: Kind, error: &anyhow::Error) -> ExitCode {
    let outcome = Outcome::new(kind, format!("{error:#}"));
    if env::var_os(FAILURE_VARIABLE).is_none_or(|file| outcome.write(file.as_ref()).is_err()) {
        console::error(outcome);
    }
    ExitCode::from(FAILURE)
}

fn shown(command: &[OsString]) -> String {
    let words = command.iter().map(|it| it.to_string_lossy());
    Vec::from_iter(words.map(|it| quoted(&it).into_owned())).join(" ")
}
