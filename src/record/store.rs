//! Gives a finished trace its name, after making it smaller if that is worth the time.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::destination::{self, Destination};
use super::launch;
use super::merge::{Draft, Summary};
use crate::control::{Control, Stage};
use crate::trace::recorded;

/// Runs the work on the trace at a path, and may show the user its progress.
pub type Finishing<'a> = &'a dyn Fn(&Path, &mut dyn FnMut(&Control));

/// Shrinking costs a reading. That pays if the trace is large and mostly accesses.
const LARGE: u64 = 1 << 20;
const ACCESSES_PER_OTHER_RECORD: u64 = 16;

pub fn store(
    mut draft: Draft,
    destination: &mut Destination,
    finishing: Finishing,
) -> io::Result<(PathBuf, Summary)> {
    let mut path = destination.next_path(&draft.summary.program);
    if !draft.summary.complete {
        path = destination::partial(&path);
    }
    let (mut stored, size) = (destination.draft()?, draft.file.metadata()?.len());
    let mut is_shrunk = false;
    if size > LARGE && draft.accesses / ACCESSES_PER_OTHER_RECORD > draft.other_records {
        finishing(&path, &mut |control| {
            let mut passes = 0..;
            let open = || Pass {
                file: &draft.file,
                size,
                position: 0,
                number: passes.next().unwrap_or_default(),
                control,
            };
            is_shrunk = recorded::compact(open, stored.as_file(), control).is_ok();
        });
    }
    // Whatever has kept it from shrinking, the trace is just as good as it is.
    if !is_shrunk {
        stored.as_file().set_len(0)?;
        stored.rewind()?;
        draft.file.rewind()?;
        io::copy(&mut draft.file, stored.as_file_mut())?;
    }
    stored.persist(&path)?;
    draft.summary.whole = is_shrunk.then_some(draft.file);
    Ok((path, draft.summary))
}

/// One of the two readings of a trace. It reports progress, and passes on an interrupt.
struct Pass<'a> {
    file: &'a File,
    size: u64,
    position: u64,
    number: u64,
    control: &'a Control,
}

impl Read for Pass<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if launch::is_interrupted() {
            self.control.cancel();
        }
        let done = self.number * self.size + self.position;
        self.control.advance(Stage::Finishing, done, 2 * self.size);
        let count = self.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}
