//! What makes two races the same race.

use super::Step;
use crate::workspace::Workspace;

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
    pub fn new(accesses: &[Step; 2], workspace: &Workspace) -> Self {
        let mut lines = accesses.each_ref().map(|access| match &access.place {
            Some(place) => Line::Source {
                file: workspace.source_name(&place.file),
                line: place.line,
            },
            None => Line::Opaque {
                length: access.location.len(),
                id: access.location.clone(),
            },
        });
        lines.sort();
        Self(lines)
    }

    /// Whether the pair means something only within its own trace.
    pub fn is_opaque(&self) -> bool {
        matches!(self.0[1], Line::Opaque { .. })
    }

    /// Twelve hexadecimal digits. Users store ids, so this function can never change.
    ///
    /// The variable plays no part: it may be an address, and one line can touch many.
    pub fn id(&self) -> String {
        let text = String::from_iter(self.0.iter().map(|line| match line {
            Line::Source { file, line } => format!("{file}:{line}\n"),
            Line::Opaque { id, .. } => format!("{id}\n"),
        }));
        let hash = fnv1a(text.as_bytes());
        format!("{:012x}", (hash ^ (hash >> 48)) & 0xffff_ffff_ffff)
    }
}

/// Unlike the hashers of the standard library, FNV-1a is the same in every release.
fn fnv1a(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
