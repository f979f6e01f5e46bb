//! What a location says about the source.

use rustc_hash::FxHashMap;

use super::event::LineId;
use super::locations;
use super::names::Names;
use crate::control::{Cancelled, Control};

/// A position in a source file, as the trace names it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: Option<u32>,
}

/// Splits `file:line` or `file:line:column`. Anything else is an opaque id.
pub(super) fn split(location: &[u8]) -> Option<(&[u8], u32, Option<u32>)> {
    let (rest, last) = split_number(location)?;
    let (file, line, column) = match split_number(rest) {
        // Compilers give column 0 when they do not know it.
        Some((file, line)) => (file, line, Some(last).filter(|&column| column > 0)),
        None => (rest, last, None),
    };
    (line > 0 && !file.is_empty()).then_some((file, line, column))
}

fn split_number(text: &[u8]) -> Option<(&[u8], u32)> {
    let digits = text.iter().rev().take_while(|b| b.is_ascii_digit()).count();
    let (rest, number) = text.split_at(text.len() - digits);
    let rest = rest.strip_suffix(b":")?;
    Some((rest, str::from_utf8(number).ok()?.parse().ok()?))
}

/// The source line of each location.
#[derive(Debug)]
pub(super) struct Places {
    mapped: locations::Map,
    /// By location: the first location on the same line.
    lines: Vec<LineId>,
}

impl Places {
    pub fn new(
        locations: &Names,
        mapped: locations::Map,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let mut first = FxHashMap::default();
        let mut lines = Vec::with_capacity(locations.len());
        for (id, location) in locations.iter().enumerate() {
            control.poll(id)?;
            let own = LineId(id as u32);
            lines.push(match split(mapped.resolve(location)) {
                Some((file, line, _)) => {
                    let file = file.strip_prefix(b"./").unwrap_or(file);
                    *first.entry((file, line)).or_insert(own)
                }
                None => own,
            });
        }
        Ok(Self { mapped, lines })
    }

    #[inline]
    pub fn line(&self, location: u32) -> LineId {
        self.lines[location as usize]
    }

    pub fn place(&self, location: &[u8]) -> Option<Place> {
        let (file, line, column) = split(self.mapped.resolve(location))?;
        let file = String::from_utf8_lossy(file).into_owned();
        Some(Place { file, line, column })
    }
}
