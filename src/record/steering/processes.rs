//! Finds and ends the processes of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::record::launch;
use crate::record::protocol::wire::FOLDER_VARIABLE;

/// How long a process gets to end by itself after `SIGTERM`.
const GRACE: Duration = Duration::from_secs(1);

pub struct Processes {
    pub first: u32,
    /// The entry in the environment that only they have.
    mark: Vec<u8>,
}

impl Processes {
    pub fn new(first: u32, session: &Path) -> Self {
        let (name, value) = (FOLDER_VARIABLE.to_bytes(), session.as_os_str().as_bytes());
        let mark = [name, b"=", value].concat();
        Self { first, mark }
    }

    fn is_marked(&self, id: u32) -> bool {
        let environment = fs::read(format!("/proc/{id}/environ")).unwrap_or_default();
        (environment.split(|&byte| byte == 0)).any(|it| it == self.mark)
    }

    /// An id that the program has told may be from another namespace, or have been reused.
    pub fn has(&self, id: u32) -> bool {
        let mut line = std::iter::successors(Some(id), |&id| parent_of(id));
        line.any(|it| it == self.first) || self.is_marked(id)
    }

    /// Parents come before their children, so that no script goes on to its next step.
    fn all(&self) -> Vec<u32> {
        let parents = ids_in("/proc").filter_map(|id| Some((id, parent_of(id)?)));
        let parents = BTreeMap::from_iter(parents);
        let is_root = |&id: &u32| {
            id == self.first && parents[&id] == std::process::id() || self.is_marked(id)
        };
        let mut all = Vec::from_iter(parents.keys().copied().filter(is_root));
        all.sort_by_key(|&id| id != self.first);
        let (mut known, mut next) = (BTreeSet::from_iter(all.iter().copied()), 0);
        while let Some(&parent) = all.get(next) {
            let children = parents.iter().filter(|it| *it.1 == parent);
            all.extend(children.map(|it| *it.0).filter(|&id| known.insert(id)));
            next += 1;
        }
        all
    }

    /// Asks them to end, and then insists.
    pub fn end(&self) {
        let mut left = self.all();
        left.iter().for_each(|&id| launch::send(id, libc::SIGTERM));
        let start = Instant::now();
        while !left.is_empty() && start.elapsed() < GRACE {
            thread::sleep(Duration::from_millis(5));
            left.retain(|&id| parent_of(id).is_some());
        }
        (left.into_iter().chain(self.all())).for_each(|id| launch::send(id, libc::SIGKILL));
    }
}

fn ids_in(folder: impl AsRef<Path>) -> impl Iterator<Item = u32> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|it| it.file_name().to_str()?.parse().ok())
}

/// `None` if the process has ended.
fn parent_of(id: u32) -> Option<u32> {
    let status = fs::read(format!("/proc/{id}/stat")).ok()?;
    let after_name = status.rsplit(|&byte| byte == b')').next()?;
    let fields = Vec::from_iter(str::from_utf8(after_name).ok()?.split_whitespace());
    // A process whose first thread has ended looks like a zombie while others run.
    let has_ended = *fields.first()? == "Z" && *fields.get(17)? == "1";
    fields.get(1)?.parse().ok().filter(|_| !has_ended)
}

/// The futex operation in which a thread waits with no time limit, if it does.
pub fn futex_wait(process: u32, thread: u32) -> Option<u32> {
    let line = fs::read_to_string(format!("/proc/{process}/task/{thread}/syscall")).ok()?;
    match Vec::from_iter(line.split(' '))[..] {
        ["202", _, operation, _, "0x0", ..] => {
            u32::from_str_radix(operation.trim_start_matches("0x"), 16).ok()
        }
        _ => None,
    }
}

/// Whether every thread waits for another of the same process, with no time limit.
pub fn is_blocked(id: u32) -> bool {
    const PRIVATE: u32 = 128;
    let threads = ids_in(format!("/proc/{id}/task"));
    let waits: Option<Vec<u32>> = threads.map(|it| futex_wait(id, it)).collect();
    // A join is not private, and looks like a wait for another process.
    waits.is_some_and(|all| all.len() > 1 && all.iter().any(|it| it & PRIVATE != 0))
}
