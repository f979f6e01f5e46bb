//! The baseline file: the races and deadlocks that were known when it was written.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::merge::Report;
use crate::report::model::words::write_escaped;
use crate::report::model::{Deadlock, Race};
use crate::workspace::DEADLOCK_ID_PREFIX;

/// The newest version of the file's format that this build reads.
const VERSION: u32 = 1;

#[derive(Debug)]
pub struct Baseline {
    ids: BTreeSet<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum BaselineError {
    #[error("cannot read the baseline: {0}; --write-baseline makes one")]
    Unreadable(io::Error),
    #[error("not a racelens baseline: {0}")]
    Malformed(serde_json::Error),
    #[error("the baseline is version {0}, but this racelens reads version {VERSION}")]
    Version(u32),
}

/// Read first and alone, so that a newer file is refused for its version and not for its shape.
#[derive(Deserialize)]
struct Header {
    version: u32,
}

#[derive(Deserialize, Serialize)]
struct Document {
    version: u32,
    races: Vec<Known>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    deadlocks: Vec<KnownDeadlock>,
}

impl From<Document> for Baseline {
    fn from(
        Document {
            races, deadlocks, ..
        }: Document,
    ) -> Self {
        let deadlocks = deadlocks.into_iter().map(|it| it.id);
        let ids = races.into_iter().map(|it| it.id).chain(deadlocks).collect();
        Self { ids }
    }
}

#[derive(Deserialize, Serialize)]
struct KnownDeadlock {
    id: String,
    /// This and `lines` are for people, as in [`Known`].
    #[serde(skip_deserializing)]
    locks: Vec<String>,
    #[serde(skip_deserializing)]
    lines: Vec<String>,
}

#[derive(Deserialize, Serialize)]
struct Known {
    id: String,
    /// This and `lines` are written only for people who read the file or its diff.
    #[serde(skip_deserializing)]
    variable: String,
    #[serde(skip_deserializing)]
    lines: [String; 2],
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, BaselineError> {
        let bytes = fs::read(path).map_err(BaselineError::Unreadable)?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let Header { version } = serde_json::from_slice(bytes).map_err(BaselineError::Malformed)?;
        if version != VERSION {
            return Err(BaselineError::Version(version));
        }
        let document = serde_json::from_slice::<Document>(bytes);
        Ok(document.map_err(BaselineError::Malformed)?.into())
    }

    /// Writes a file that holds all that is reported, and returns what reading it would.
    pub fn write(path: &Path, report: &Report) -> io::Result<Self> {
        let race = |race: &Race| Known {
            id: race.id.clone(),
            variable: race.variable.clone(),
            lines: race.lines.labels(),
        };
        let deadlock = |deadlock: &Deadlock| KnownDeadlock {
            id: deadlock.id.clone(),
            locks: deadlock
                .waits
                .iter()
                .map(|it| it.step.name.clone())
                .collect(),
            lines: deadlock.lines.labels(),
        };
        let document = Document {
            version: VERSION,
            races: report.races.iter().map(|it| race(&it.race)).collect(),
            deadlocks: report
                .deadlocks
                .reported
                .iter()
                .map(|it| deadlock(&it.deadlock))
                .collect(),
        };
        let mut text = Vec::new();
        write_escaped(&mut text, &serde_json::to_string_pretty(&document)?)?;
        fs::write(path, text)?;
        Ok(document.into())
    }

    /// Whether it has any of the ids by which a race or a deadlock may be known.
    pub fn contains(&self, ids: &[String]) -> bool {
        ids.iter().any(|id| self.ids.contains(id))
    }

    /// How many of its races, and of its deadlocks if those were looked for, the report lacks.
    pub fn count_gone(&self, report: &Report) -> (usize, usize) {
        let races = report
            .suppressed
            .iter()
            .flat_map(|it| it.race.ids(&it.race.id));
        let deadlocks = report
            .deadlocks
            .suppressed
            .iter()
            .map(|it| it.deadlock.id.clone());
        let found = BTreeSet::from_iter(races.chain(deadlocks));
        let (deadlocks, races): (Vec<_>, Vec<_>) = self
            .ids
            .difference(&found)
            .partition(|id| id.starts_with(DEADLOCK_ID_PREFIX));
        (
            races.len(),
            deadlocks.len() * usize::from(report.seeks_deadlocks),
        )
    }
}
