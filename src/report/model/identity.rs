//! What makes two races, or two deadlocks, the same.

use std::collections::BTreeMap;

use super::step::Step;
use crate::hash::fnv1a;
use crate::workspace::DEADLOCK_ID_PREFIX;

/// How many digits an id has. A number may follow them, to tell equal ones apart.
pub(super) const ID_DIGITS: usize = 12;

/// An unordered pair of lines. Pairs sort by file and line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinePair([Line; 2]);

/// The lines of a deadlock's blocked acquires: sorted, and each once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LineSet(Vec<Line>);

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

impl LineSet {
    /// As [`LinePair::is_opaque`].
    pub fn is_opaque(&self) -> bool {
        matches!(self.0.last(), Some(Line::Opaque { .. }))
    }

    pub fn labels(&self) -> Vec<String> {
        self.0.iter().map(Line::label).collect()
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

    /// What an id is made from.
    fn key(&self, anchor: &Option<String>) -> String {
        match (self, anchor) {
            (Self::Source { file, .. }, Some(anchor)) => format!("{file}\t{anchor}\n"),
            _ => self.label() + "\n",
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
    let mut keys = [0, 1].map(|side| lines[side].key(&anchors[side]));
    lines.sort();
    keys.sort();
    (LinePair(lines), digits(&keys))
}

/// As [`identify`], for the blocked acquires of a deadlock, each with its file and its anchor.
pub(super) fn identify_set<'a>(
    acquires: impl Iterator<Item = (&'a Step, Option<&'a String>, &'a Option<String>)>,
) -> (LineSet, String) {
    let keyed = acquires.map(|(step, file, anchor)| {
        let line = Line::new(step, file);
        let key = line.key(anchor);
        (line, key)
    });
    let (lines, mut keys): (_, Vec<_>) = BTreeMap::from_iter(keyed).into_iter().unzip();
    keys.sort();
    (
        LineSet(lines),
        format!("{DEADLOCK_ID_PREFIX}{}", digits(&keys)),
    )
}

fn digits(keys: &[String]) -> String {
    let hash = fnv1a(keys.concat().bytes());
    format!("{:012x}", (hash ^ (hash >> 48)) & 0xffff_ffff_ffff)
}
