//! Reads `TRACE.locations`: one `ID file:line[:column]` a line.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::error::{ReadError, quote};
use super::names::{Interner, Names};
use super::text::{self, trim};
use super::{input, limits, places};
use crate::encoding;

/// Beside white space, what can stand between an id and its place.
const SEPARATORS: &[u8] = b",;";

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
        if input::is_stdin(trace) {
            return Ok(Self::default());
        }
        let (path, mut content) = (locations_path(trace), Vec::new());
        let read = |file: File| file.take(limits::LOCATIONS + 1).read_to_end(&mut content);
        match File::open(&path)
            .and_then(read)
            .map_err(|error| (error.kind(), error))
        {
            Ok(size) if size as u64 > limits::LOCATIONS => {
                let cause = format!(
                    "the file is over the limit of {} MiB",
                    limits::LOCATIONS >> 20
                );
                Err(ReadError::at(&path, None, cause))
            }
            Ok(_) => Self::parse(&content, &path),
            Err((ErrorKind::NotFound | ErrorKind::InvalidFilename, _)) => Ok(Self::default()),
            Err((_, error)) => Err(ReadError::at(&path, None, error)),
        }
    }

    pub fn parse(content: &[u8], path: &Path) -> Result<Self, ReadError> {
        let (content, mut map) = (encoding::decode(content), Self::default());
        let end = if content.contains('\n') { '\n' } else { '\r' };
        for (number, line) in (1..).zip(content.split(end)) {
            let line = trim(line.as_bytes());
            let is_blank = line.iter().all(is_separator) || line.starts_with(b"#");
            let is_header = map.places.len() == 0 && is_header(line);
            if !is_blank && !is_header {
                (map.add(line)).map_err(|cause| ReadError::at(path, Some(number), cause))?;
            }
        }
        Ok(map)
    }

    fn add(&mut self, line: &[u8]) -> Result<(), String> {
        if line.len() > limits::LINE {
            return Err(limits::long_line());
        }
        text::check(line)?;
        let (id, rest) = line.split_at(line.iter().position(is_separator).unwrap_or(line.len()));
        let (id, place) = (cell(id), &place(rest)[..]);
        let fits_std = !place.contains(&b'|') && !place.starts_with(b"#");
        if id.is_empty() || places::split(place).is_none() || !fits_std {
            return Err(format!(
                "expected an id, then a space, tab or comma, then file:line[:column]; found {}",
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

    /// A warning if the trace needs a map and this one is for other ids, such as `7.0` for `7`.
    pub fn misfit(&self, locations: &Names) -> Option<String> {
        let first = self.ids.names.iter().next()?;
        let mut lines = locations
            .iter()
            .flat_map(|name| name.split(|&byte| byte == b'\n'));
        let is_needed = lines
            .clone()
            .any(|it| !it.is_empty() && places::split(it).is_none());
        let fits = lines.any(|line| self.ids.find(line.trim_ascii()).is_some());
        let first = quote(first);
        (is_needed && !fits).then(|| {
            format!("its .locations file has none of the trace's ids; its first is {first}")
        })
    }

    /// What the location stands for, or the location itself.
    pub fn resolve<'a>(&'a self, location: &'a [u8]) -> &'a [u8] {
        let known = self.ids.find(location);
        known.map_or(location, |id| self.places.get(id))
    }
}

fn is_separator(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || SEPARATORS.contains(byte)
}

/// Whether the line names columns: it has several words, and nothing of a place.
fn is_header(line: &[u8]) -> bool {
    let is_long = line.len() > limits::LINE;
    !is_long && line.iter().any(is_separator) && !line.iter().any(u8::is_ascii_digit)
}

/// The text without the separators and the quotes that a spreadsheet puts around it.
fn cell(mut text: &[u8]) -> &[u8] {
    loop {
        text = trim(text);
        text = match text {
            [edge, rest @ ..] | [rest @ .., edge] if SEPARATORS.contains(edge) => rest,
            [b'"', inside @ .., b'"'] => inside,
            _ => return text,
        };
    }
}

/// `file:line[:column]`, also where those are columns of their own.
fn place(text: &[u8]) -> Vec<u8> {
    let (mut file, mut numbers) = (cell(text), Vec::new());
    for _ in 0..2 {
        let Some(gap) = file.iter().rposition(is_separator) else {
            break;
        };
        let (before, number) = (cell(&file[..gap]), &file[gap + 1..]);
        if !number.iter().all(u8::is_ascii_digit) || places::split(before).is_some() {
            break;
        }
        (file, numbers) = (before, [b":", number, &numbers].concat());
    }
    [file, &numbers].concat()
}
