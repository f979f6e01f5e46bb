//! What makes two races the same race.

use super::Step;
use crate::hash::fnv1a;
use crate::workspace::Whereabouts;

/// An unordered pair of lines. Pairs sort by file and line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct LinePair([Line; 2]);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Line {
    Source {
        file: String,
        line: u32,
    },
    /// The length comes first so that numbers sort by value.
    Opaque {
        length: usize,
        id: String,
    },
}

impl LinePair {
    /// Whether the pair means something only within its own trace.
    pub fn is_opaque(&self) -> bool {
        matches!(self.0[1], Line::Opaque { .. })
    }

    /// "bank.c:42", or an opaque id.
    pub fn labels(&self) -> [String; 2] {
        self.0.each_ref().map(Line::label)
    }
}

impl Line {
    fn new(access: &Step, file: Option<&String>) -> Self {
        match file.zip(access.place.as_ref()) {
            Some((file, place)) => Self::Source {
                file: file.clone(),
                line: place.line,
            },
            None => Self::Opaque {
                length: access.location.len(),
                id: access.location.clone(),
            },
        }
    }

    fn label(&self) -> String {
        match self {
            Self::Source { file, line } => format!("{file}:{line}"),
            Self::Opaque { id, .. } => id.clone(),
        }
    }
}

/// The pair of lines and its id: twelve hexadecimal digits. Users store ids, so they can never change.
///
/// A line counts by its file and anchor, and only without an anchor by its number. The variable
/// plays no part: it may be an address, and one line can touch many.
pub(super) fn identify(
    accesses: &[Step; 2],
    whereabouts: &[Whereabouts; 2],
    anchors: [Option<String>; 2],
) -> (LinePair, String) {
    let mut lines = [0, 1].map(|side| Line::new(&accesses[side], whereabouts[side].file.as_ref()));
    let mut keys = [0, 1].map(|side| match (&lines[side], &anchors[side]) {
        (Line::Source { file, .. }, Some(anchor)) => format!("{file}\t{anchor}\n"),
        (line, _) => line.label() + "\n",
    });
    lines.sort();
    keys.sort();
    let hash = fnv1a(keys.concat().bytes());
    let id = format!("{:012x}", (hash ^ (hash >> 48)) & 0xffff_ffff_ffff);
    (LinePair(lines), id)
}
