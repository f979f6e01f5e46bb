//! Tells the versions of a trace file apart, and waits until one is no longer being written.

use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::control::{Cancelled, Control};
use crate::source::Stamp;
use crate::trace::{locations_path, looks_finished};

const POLL: Duration = Duration::from_millis(15);
/// How long a trace that appeared all at once must stay unchanged.
const SHORT_QUIET: Duration = Duration::from_millis(120);
/// The same for one that has been growing for a while, or that stops in the middle of a record.
const LONG_QUIET: Duration = Duration::from_secs(2);
/// A trace older than this is taken to have no writer.
const RECENT: Duration = Duration::from_secs(60 * 60);

/// One version of a trace and of its `.locations` file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TraceVersion {
    pub trace: Stamp,
    locations: Option<Stamp>,
}

impl TraceVersion {
    pub fn of(trace: &Path) -> Option<Self> {
        Some(Self {
            trace: Stamp::of(trace)?,
            locations: Stamp::of(&locations_path(trace)),
        })
    }

    fn is_younger_than(self, age: Duration) -> bool {
        let elapsed = self.trace.modified.elapsed();
        elapsed.map_or(true, |elapsed| elapsed < age)
    }
}

/// Returns once the trace at `path` exists, has stopped changing and, where the
/// system tells, is no longer open for writing.
pub fn wait_until_written(path: &Path, control: &Control) -> Result<TraceVersion, Cancelled> {
    let started = Instant::now();
    let (mut version, mut since) = (TraceVersion::of(path), started);
    let mut unopened = false;
    loop {
        control.check()?;
        let current = TraceVersion::of(path);
        if current != version {
            (version, since, unopened) = (current, Instant::now(), false);
        }
        let Some(version) = version else {
            sleep(POLL);
            continue;
        };
        let unfinished = version.is_younger_than(LONG_QUIET) && !looks_finished(path);
        let quiet = match unfinished {
            true => LONG_QUIET,
            false => (2 * (since - started)).clamp(SHORT_QUIET, LONG_QUIET),
        };
        if unopened && since.elapsed() >= quiet {
            return Ok(version);
        }
        // Looking for a writer is slow, so once none is found it is not repeated until the file
        // changes again.
        if !unopened && since.elapsed() >= POLL {
            unopened = !version.is_younger_than(RECENT) || !has_writer(path);
            if !unopened {
                sleep(SHORT_QUIET - POLL);
            }
        }
        sleep(POLL);
    }
}

/// Whether one of the user's processes has `path` open for writing.
#[cfg(target_os = "linux")]
fn has_writer(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;

    const OWNER_MAY_WRITE: u32 = 0o200;
    let path = crate::source::real_path(path);
    let list = |dir: std::path::PathBuf| std::fs::read_dir(dir).into_iter().flatten().flatten();
    let mut descriptors = list("/proc".into()).flat_map(|process| list(process.path().join("fd")));
    descriptors.any(|descriptor| {
        // The mode of the link itself shows how the file was opened.
        let mode = || {
            descriptor
                .metadata()
                .map_or(0, |it| it.permissions().mode())
        };
        descriptor.path().read_link().is_ok_and(|to| to == path) && mode() & OWNER_MAY_WRITE != 0
    })
}

#[cfg(not(target_os = "linux"))]
fn has_writer(_: &Path) -> bool {
    false
}
