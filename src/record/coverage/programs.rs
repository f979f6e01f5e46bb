//! The programs that a command ran, and that left no trace.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::{fs, io};

use super::own_code::is_system;
use super::{Review, is_probe, threading};
use crate::record::program::advice;
use crate::record::program::binary::{Binaries, Instrumentation};
use crate::record::session::Session;

/// The file in which the runtime lists each program that a process is about to execute.
const LAUNCHED: &str = "launched";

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

impl Review {
    /// `first` is the program that racelens itself started.
    pub fn unrecorded(
        &self,
        session: &Session,
        binaries: &Binaries,
        first: Option<PathBuf>,
        recorded: &BTreeSet<PathBuf>,
    ) -> Vec<Unrecorded> {
        let list = fs::read(session.path().join(LAUNCHED)).unwrap_or_default();
        let names = list.split(|&byte| byte == 0).filter(|it| !it.is_empty());
        let launched = names.map(|name| OsStr::from_bytes(name).into());
        let started = session.programs();
        let mut all = BTreeSet::from_iter(launched.chain(first).chain(started.iter().cloned()));
        let racelens = std::env::current_exe().unwrap_or_default();
        all.retain(|it| !is_system(it) && !is_probe(it) && *it != racelens);

        let mut found = Vec::from_iter(all.difference(recorded).filter_map(|program| {
            let (binary, name) = (binaries.open(program)?, self.own.name(program));
            let (cause, warning) = match binary.instrumentation {
                Instrumentation::Static => (Cause::StaticRuntime, advice::static_runtime(&name)),
                Instrumentation::Shared if !started.contains(program) => {
                    (Cause::NotStarted, advice::not_started(&name))
                }
                _ if threading::may_start_threads(&binary) && self.is_own(&binary) => {
                    (Cause::NotInstrumented, advice::uninstrumented(&name, None))
                }
                _ => return None,
            };
            Some(Unrecorded {
                cause,
                program: program.clone(),
                warning,
            })
        }));
        found.sort();
        found
    }
}
