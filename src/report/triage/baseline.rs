//! The baseline file: the races that were known when it was written.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::report::model::Race;
use crate::report::model::words::write_escaped;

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
        let Document { races, .. } =
            serde_json::from_slice(bytes).map_err(BaselineError::Malformed)?;
        let ids = races.into_iter().map(|race| race.id).collect();
        Ok(Self { ids })
    }

    /// Writes a file that holds `races`, and returns what reading it would.
    pub fn write<'a>(path: &Path, races: impl Iterator<Item = &'a Race>) -> io::Result<Self> {
        let known = |Race { id, variable, .. }: &Race, lines| Known {
            id: id.clone(),
            variable: variable.clone(),
            lines,
        };
        let races = races.map(|race| known(race, race.lines.labels()));
        let document = Document {
            version: VERSION,
            races: races.collect(),
        };
        let mut text = Vec::new();
        write_escaped(&mut text, &serde_json::to_string_pretty(&document)?)?;
        fs::write(path, text)?;
        let ids = document.races.into_iter().map(|race| race.id).collect();
        Ok(Self { ids })
    }

    /// `id` is the race's id as shown.
    pub fn contains(&self, race: &Race, id: &str) -> bool {
        race.ids(id).iter().any(|id| self.ids.contains(id))
    }

    /// How many of its races are not among `found`.
    pub fn count_gone<'a>(&self, found: impl Iterator<Item = &'a Race>) -> usize {
        let found = BTreeSet::from_iter(found.flat_map(|race| race.ids(&race.id)));
        self.ids.difference(&found).count()
    }
}
