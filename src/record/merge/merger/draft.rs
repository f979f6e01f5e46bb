//! A trace between the end of its process and the end of the whole command.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::rc::Rc;

use crate::record::program::binary::Binary;
use crate::trace::recorded::{Definition, MAGIC, Note, Visitor, Writer};

/// zstd's level while the program runs. Speed matters most then.
pub const LEVEL: i32 = -20;

#[derive(Debug)]
pub struct Summary {
    pub program: PathBuf,
    pub threads: usize,
    pub accesses: u64,
    /// False if a failure stopped the recording before the process ended.
    pub complete: bool,
    pub warnings: Vec<String>,
    /// The trace with all its accesses, if the stored one was shrunk. It vanishes when it is closed.
    pub whole: Option<File>,
}

/// A trace in a file that has no name yet. It is whole after [`Self::end`].
pub struct Draft {
    pub file: File,
    /// How many of its records are accesses, and how many others would stay if those were left out.
    pub accesses: u64,
    pub other_records: u64,
    pub facts: Facts,
    pub ending: Ending,
    pub summary: Summary,
}

/// What is known of a process besides its events.
pub struct Facts {
    /// Its executable and its libraries. `None` for one that can no longer be read.
    pub modules: Vec<Option<Rc<Binary>>>,
    /// Whether it ended by `exit` or by returning from `main`.
    pub has_exited: bool,
    /// What the runtime saved of ThreadSanitizer's options.
    pub options: Vec<u8>,
}

/// The last notes and warnings of a trace.
#[derive(Default)]
pub struct Ending {
    pub gaps: Vec<String>,
    pub warnings: Vec<String>,
    pub doubts: BTreeSet<String>,
    pub suppressions: Vec<String>,
    pub lacks_reads: bool,
}

impl Draft {
    /// Writes the last records as a zstd frame of their own, so that no compressor had to be kept
    /// for each of a test suite's processes.
    pub fn end(&mut self) -> io::Result<()> {
        let ending = std::mem::take(&mut self.ending);
        let mut out = Writer::new(Vec::new(), LEVEL);
        for (note, texts) in [
            (Note::Gap, &ending.gaps),
            (Note::Doubt, &Vec::from_iter(ending.doubts)),
            (Note::Suppressions, &ending.suppressions),
        ] {
            for text in texts {
                out.note(note, &[], text.as_bytes());
            }
        }
        if ending.lacks_reads {
            out.note(Note::LacksReads, &[], b"");
        }
        for warning in &ending.warnings {
            out.define(&Definition::Warning(warning.clone()));
        }
        let accesses = self.accesses;
        out.define(&Definition::End { accesses });
        let warnings = &mut self.summary.warnings;
        warnings.extend(ending.gaps.into_iter().chain(ending.warnings));
        // The file has its magic and its version already.
        let header = MAGIC.len() + size_of::<u32>();
        self.file.write_all(&out.finish()?[header..])
    }
}
