//! The library's own interface. It copies what it gives, so that the inner types stay free to change.

use std::fmt;
use std::path::Path;

use crate::control::Control;
use crate::predict::Options;
use crate::report::{self, Step, Triage, analyze, merge};
use crate::source::normalize;
use crate::trace::{ReadError, Reading};
use crate::workspace::Workspace;

/// What one trace predicts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// One for each pair of lines that races, sorted by file and line.
    pub races: Vec<Race>,
    /// The pairs of lines that were neither proved nor refuted.
    pub undecided: Vec<Race>,
    /// Whether every other pair of lines was refuted.
    pub complete: bool,
    /// What `racelens check` would warn of, such as an empty trace.
    pub warnings: Vec<String>,
}

/// A pair of lines, with one pair of accesses as its example. Names are raw text from the trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Race {
    /// The variable that both access.
    pub variable: String,
    /// In recorded order.
    pub accesses: [Access; 2],
}

/// One access of a [`Race`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The event's number in the trace, from 1.
    pub event: u64,
    /// The name of its thread.
    pub thread: String,
    /// Whether it writes the variable.
    pub writes: bool,
    /// As spelled in the trace, such as `bank.c:42`.
    pub location: String,
}

/// Why a trace cannot be checked. Its text names the file, the line and the cause.
#[derive(Debug)]
pub struct Error(ReadError);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

/// Predicts the races of the trace in a file, on the current rayon thread pool.
///
/// It reads no source file, and suppresses nothing. Of a valid `racelens.toml` in or above the
/// trace's folder, it heeds only `max_memory`.
///
/// # Errors
///
/// If the file cannot be read, is not a valid trace, or needs more memory than there is.
///
/// # Examples
///
/// A lock happened to order the write and the read, but guards neither:
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run.std");
/// let trace = "\
/// T1|w(balance)|bank.c:2
/// T1|acq(m)|bank.c:3
/// T1|rel(m)|bank.c:4
/// T2|acq(m)|bank.c:7
/// T2|rel(m)|bank.c:8
/// T2|r(balance)|bank.c:9
/// ";
/// std::fs::write(&path, trace)?;
///
/// let report = racelens::check(&path)?;
///
/// assert!(report.complete);
/// let [write, read] = &report.races[0].accesses;
/// assert_eq!((&*write.location, &*read.location), ("bank.c:2", "bank.c:9"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn check(trace: impl AsRef<Path>) -> Result<Report, Error> {
    let (path, absolute) = (trace.as_ref(), normalize(trace.as_ref()));
    let root = Workspace::find_root(absolute.parent().unwrap_or(&absolute));
    let (workspace, control) = (Workspace::with_defaults(root), Control::default());
    let reading = Reading {
        max_memory: Workspace::load(root).ok().and_then(|it| it.max_memory()),
        ..Reading::default()
    };
    let options = Options::default();
    let analysis = analyze(path, reading, &workspace, &options, &control, None).map_err(Error)?;
    let merged = merge(&[&analysis], &mut Triage::new(&[], None));
    Ok(Report {
        races: merged.races.iter().map(race).collect(),
        undecided: merged.undecided.iter().map(race).collect(),
        complete: merged.is_complete(),
        warnings: analysis.warnings,
    })
}

fn race(entry: &report::Entry) -> Race {
    let access = |step: &Step| Access {
        event: step.number,
        thread: step.thread.clone(),
        writes: step.op.writes(),
        location: step.location.clone(),
    };
    Race {
        variable: entry.race.variable.clone(),
        accesses: entry.race.accesses.each_ref().map(access),
    }
}
