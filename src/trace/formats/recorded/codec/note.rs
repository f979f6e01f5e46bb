//! The notes: records that carry their length, so that a reader can skip those of later releases.

/// The type byte of a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    /// A loaded file. These are numbered from 0.
    Module = 96,
    /// The module and the offset of the last code.
    Offset = 97,
    /// A warning that part of the workspace's code, or of the run, is not in the trace.
    Gap = 98,
    /// Suppressions that the program came with, in ThreadSanitizer's syntax.
    Suppressions = 99,
    /// The name of a library whose own synchronisation is not in the trace.
    Doubt = 100,
    /// An expression of the source at one position of a code.
    Operand = 101,
    /// An array type, or a struct whose members follow. These are numbered from 1.
    Layout = 102,
    /// A member of the last layout.
    Member = 103,
    /// The layout of a global variable.
    Global = 104,
    /// The compiler may have left out reads that are followed by a write, as in `--count`.
    LacksReads = 105,
    /// What tells the last module's build from others.
    Build = 106,
    /// Whether no delay can reorder what a sync's next posts order, as for a barrier.
    Barrier = 110,
}

impl Note {
    const ALL: [Self; 12] = [
        Self::Module,
        Self::Offset,
        Self::Gap,
        Self::Suppressions,
        Self::Doubt,
        Self::Operand,
        Self::Layout,
        Self::Member,
        Self::Global,
        Self::LacksReads,
        Self::Build,
        Self::Barrier,
    ];

    /// `None` for a note of a later release.
    pub fn from_byte(byte: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&note| note as u8 == byte)
    }
}
