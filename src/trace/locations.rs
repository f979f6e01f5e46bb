//! Reads `TRACE.locations`: one `ID file:line[:column]` a line.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::error::{ReadError, quote};
use super::names::{Interner, Names};
use super::{places, text};

/// The file that maps the opaque ids of a trace to source: `run.std.locations` for `run.std`.
/// `run.locations` is accepted too, if only that exists.
pub fn locations_path(trace: &Path) -> PathBuf {
    let appended = {
        let mut name = trace.as_os_str().to_owned();
        name.push(".locations");
        PathBuf::from(name)
    };
    let replaced = trace.with_extension("locations");
    if !appended.exists() && replaced != trace && replaced.is_file() {
        replaced
    } else {
        appended
    }
}

#[derive(Debug, Default)]
pub(super) struct Map {
    ids: Interner,
    places: Names,
}

impl Map {
    /// An absent file is an empty map.
    pub fn beside(trace: &Path) -> Result<Self, ReadError> {
        let path = locations_path(trace);
        match std::fs::read(&path) {
            Ok(content) => Self::parse(&content)
                .map_err(|(line, cause)| ReadError::at(&path, Some(line), cause)),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::InvalidFilename
                ) =>
            {
                Ok(Self::default())
            }
            Err(error) => Err(ReadError::at(&path, None, error)),
        }
    }

    fn parse(content: &[u8]) -> Result<Self, (u64, String)> {
        let content = &content[text::start(content).map_err(|cause| (1, cause))?..];
        let mut map = Self::default();
        for (number, line) in (1..).zip(content.split(|&byte| byte == b'\n')) {
            let line = line.trim_ascii();
            if !line.is_empty() && !line.starts_with(b"#") {
                map.add(line).map_err(|cause| (number, cause))?;
            }
        }
        Ok(map)
    }

    fn add(&mut self, line: &[u8]) -> Result<(), String> {
        text::check(line)?;
        let gap = line.iter().position(u8::is_ascii_whitespace);
        let (id, place) = line.split_at(gap.unwrap_or(line.len()));
        let place = place.trim_ascii();
        if places::split(place).is_none() {
            return Err(format!(
                "expected an id, a space and file:line[:column], found {}",
                quote(line)
            ));
        }
        let known = self.ids.intern(id);
        if known as usize == self.places.len() {
            self.places.push(place);
        } else if self.places.get(known) != place {
            let earlier = quote(self.places.get(known));
            return Err(format!("id {} already stands for {earlier}", quote(id)));
        }
        Ok(())
    }

    /// What the location stands for, or the location itself.
    pub fn resolve<'a>(&'a self, location: &'a [u8]) -> &'a [u8] {
        let known = self.ids.find(location);
        known.map_or(location, |id| self.places.get(id))
    }
}
