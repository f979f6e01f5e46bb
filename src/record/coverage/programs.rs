//! The programs that a command ran, and that left no trace.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::own_code::is_system;
use super::{Review, is_probe, threading};
use crate::record::program::advice;
use crate::record::program::binary::{Binaries, Instrumentation};
use crate::record::session::Session;

/// The file in which the runtime lists each program that a process is about to execute.
const LAUNCHED: &str = "launched";
/// The file in which it lists each program that it was loaded into.
const STARTED: &str = "programs";

/// The most telling comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The recorder was never loaded into it.
    NotStarted,
    StaticRuntime,
    NotInstrumented,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Unrecorded {
    pub cause: Cause,
    pub program: PathBuf,
    pub warning: String,
}

pub fn start_list(session: &Session) -> io::Result<()> {
    fs::write(session.path().join(LAUNCHED), [])
}

/// The programs that the runtime has listed in a file.
pub fn listed(file: &Path) -> Vec<PathBuf> {
    let list = fs::read(file).unwrap_or_default();
    let names = list.split(|&byte| byte == 0).filter(|it| !it.is_empty());
    names.map(|name| OsStr::from_bytes(name).into()).collect()
}

impl Review {
    /// `first` is the program that racelens itself started.
    pub fn unrecorded(
        &self,
        session: &Session,
        binaries: &Binaries,
        first: Option<PathBuf>,
        recorded: &BTreeSet<PathBuf>,
    ) -> Vec<Unrecorded> {
        // By program: how many more times it was launched than it started.
        let mut balance = BTreeMap::<PathBuf, i64>::new();
        for program in listed(&session.path().join(LAUNCHED))
            .into_iter()
            .chain(first)
        {
            *balance.entry(program).or_default() += 1;
        }
        for program in listed(&session.path().join(STARTED)) {
            *balance.entry(program).or_default() -= 1;
        }
        let racelens = std::env::current_exe().unwrap_or_default();
        balance.retain(|it, _| !is_system(it) && !is_probe(it) && *it != racelens);

        let mut found = Vec::from_iter(balance.into_iter().filter_map(|(program, lost)| {
            let (binary, name) = (binaries.open(&program)?, self.own.name(&program));
            let (cause, warning) = match binary.instrumentation {
                Instrumentation::Shared if lost > 0 => {
                    (Cause::NotStarted, advice::not_started(&name))
                }
                _ if recorded.contains(&program) => return None,
                Instrumentation::Static => (Cause::StaticRuntime, advice::static_runtime(&name)),
                _ if threading::may_start_threads(&binary) && self.is_own(&binary) => {
                    (Cause::NotInstrumented, advice::uninstrumented(&name, None))
                }
                _ => return None,
            };
            Some(Unrecorded {
                cause,
                program,
                warning,
            })
        }));
        found.sort();
        found
    }
}
