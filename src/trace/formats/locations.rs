//! Reads `TRACE.locations`: one `ID file:line[:column]` a line.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::stream::text::{self, trim};
use super::stream::{incomplete, is_stdin};
use crate::encoding;
use crate::trace::model::{LocationMap, ReadError, limits, places, quote};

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

/// An absent file is an empty map.
pub fn beside(trace: &Path) -> Result<LocationMap, ReadError> {
    if is_stdin(trace) {
        return Ok(LocationMap::default());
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
        Ok(_) => parse(&content, &path),
        Err((ErrorKind::NotFound | ErrorKind::InvalidFilename, _)) => Ok(LocationMap::default()),
        Err((_, error)) => Err(ReadError::at(&path, None, error)),
    }
}

pub fn parse(content: &[u8], path: &Path) -> Result<LocationMap, ReadError> {
    let (content, mut map) = (encoding::decode(content), LocationMap::default());
    let end = if content.contains('\n') { '\n' } else { '\r' };
    for (number, line) in (1..).zip(content.split(end)) {
        let line = trim(line.as_bytes());
        map.marks.extend(incomplete::reason(line));
        let is_blank = line.iter().all(is_separator) || line.starts_with(b"#");
        let is_header = map.is_empty() && is_header(line);
        if !is_blank && !is_header {
            add(&mut map, line).map_err(|cause| ReadError::at(path, Some(number), cause))?;
        }
    }
    Ok(map)
}

fn add(map: &mut LocationMap, line: &[u8]) -> Result<(), String> {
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
    map.insert(id, place)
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
