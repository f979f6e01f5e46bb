//! What makes two races the same race.

use super::step::Step;
use crate::hash::fnv1a;

/// How many digits an id has. A number may follow them, to tell equal ones apart.
pub(super) const ID_DIGITS: usize = 12;

/// An unordered pair of lines. Pairs sort by file and line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinePair([Line; 2]);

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

/// The pair of lines and its id: twelve hexadecimal digits. Users store ids in rules and
/// baselines, so the way they are computed must never change.
///
/// Each line is hashed as its file and its anchor (its function and code, see `Outline::anchor`),
/// or as its file and number if it has no anchor. The variable is left out: it may be an address,
/// and one line can touch many.
pub(super) fn identify(
    accesses: &[Step; 2],
    files: [Option<&String>; 2],
    anchors: &[Option<String>; 2],
) -> (LinePair, String) {
    let mut lines = [0, 1].map(|side| Line::new(&accesses[side], files[side]));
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
