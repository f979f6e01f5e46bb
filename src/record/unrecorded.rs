//! Running a build with a runtime that records nothing. Under the real sanitizer, the build's own
//! programs could fail for their races, or not start.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Context;
use tempfile::NamedTempFile;

use super::coverage::is_probe;
use super::protocol::wire::{FOLDER_VARIABLE, THREADED_VARIABLE};
use super::session::Session;

/// It must live until the command has ended.
pub struct Unrecorded {
    /// `None` within a recording, which has loaded the runtime already.
    _runtime: Option<Session>,
    threaded: NamedTempFile,
}

impl Unrecorded {
    pub fn prepare(command: &mut Command) -> anyhow::Result<Self> {
        let [folder, list] =
            [FOLDER_VARIABLE, THREADED_VARIABLE].map(|it| OsStr::from_bytes(it.to_bytes()));
        let is_loaded = env::var_os(folder).is_some();
        let runtime = (!is_loaded).then(|| Session::create(0)).transpose()?;
        runtime.iter().for_each(|it| it.prepare(command));
        let threaded = NamedTempFile::with_prefix("racelens-").context("cannot write to TMPDIR")?;
        command.env_remove(folder).env(list, threaded.path());
        Ok(Self {
            _runtime: runtime,
            threaded,
        })
    }

    /// The instrumented programs that have started a thread, and so may have been tests.
    pub fn programs_with_threads(&self) -> BTreeSet<PathBuf> {
        listed_programs(self.threaded.path())
    }
}

/// Reads paths that each end in a zero byte, and leaves out the probes of build systems.
pub fn listed_programs(file: &Path) -> BTreeSet<PathBuf> {
    let list = fs::read(file).unwrap_or_default();
    let names = list.split(|&it| it == 0).filter(|it| !it.is_empty());
    let programs = names.map(|it| PathBuf::from(OsStr::from_bytes(it)));
    programs.filter(|it| !is_probe(it)).collect()
}
