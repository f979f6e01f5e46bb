//! Reads a recorded trace in two passes: one finds the bytes that matter, and one makes the events.

use std::io::{self, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use super::codec::{Budget, Failure, decode};
use super::lower::{Content, Lowering};
use super::reduce::{Filter, Survey};
use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::formats::Reading;
use crate::trace::model::recording::{Details, Inside};
use crate::trace::model::{Flaw, LocationMap, LockOrder, ReadError, Trace};

/// The warning that marks a recording as cut short. Its words are part of the format.
pub const STOPPED_EARLY: &str =
    "the recording stopped before the program did, so later races are missing";

/// A larger file waits for the second pass in a temporary file instead of in memory.
const HELD_IN_MEMORY: usize = 48 << 20;

/// Reads a file that starts with [`super::MAGIC`].
pub fn read(
    source: impl Read,
    path: &Path,
    reading: Reading,
    inside: Inside,
    control: &Control,
) -> Result<Trace, ReadError> {
    let passes = || {
        let file_size = path.metadata().map_or(0, |it| it.len());
        let budget = Budget::new(file_size, reading.max_memory);
        let copy = SpooledTempFile::new(HELD_IN_MEMORY);
        let mut source = Copying { source, copy };
        let mut first = (Content::new(budget), Survey::new(budget));
        first.0.lock_order = (reading.races_only && reading.deadlocks).then(LockOrder::default);
        let version = decode(&mut source, &mut first, control)?;
        let (mut content, findings) = (first.0, first.1.finish());
        content.details.choose_frames(inside);

        let mut copy = source.copy;
        copy.rewind().map_err(|it| Failure::Refused(no_copy(it)))?;
        let may_deadlock =
            (content.lock_order.take()).is_some_and(|it| !it.cyclic_locks().is_empty());
        let only_count = reading.races_only && !findings.may_race && !may_deadlock;
        let mut second = Filter::new(&findings, Lowering::new(&content, budget, only_count));
        decode(copy, &mut second, control)?;
        let mut builder = second.next.finish(control)?.split(&mut content.details);
        builder.notes.hides_tries = version == 1;
        Ok((builder, content.details))
    };
    let (builder, details) = passes().map_err(|failure| match failure {
        Failure::Cancelled(cancelled) => cancelled.into(),
        failure => ReadError::at(path, None, failure),
    })?;
    finish(builder, details, path, control)
}

pub(super) fn finish(
    builder: Builder,
    details: Details,
    path: &Path,
    control: &Control,
) -> Result<Trace, ReadError> {
    let mut trace = builder.finish(path, LocationMap::default(), &|_| false, control)?;
    // The recorder knows every thread, and leaves out events that cannot matter.
    trace.notes.forget(Flaw::IdleThread);
    trace.notes.forget(Flaw::UnknownJoin);
    trace.notes.binary = true;
    let is_cut_short = details.warnings.iter().any(|it| it == STOPPED_EARLY);
    trace.recorded = Some(Box::new(details));
    if is_cut_short {
        let missing = trace.event_count() + 1;
        trace.notes.add(Flaw::CutShort, missing);
    }
    Ok(trace)
}

/// Keeps what it reads. A pipe cannot be read twice, and a file may be replaced in between.
struct Copying<R> {
    source: R,
    copy: SpooledTempFile,
}

impl<R: Read> Read for Copying<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let copied = self.copy.write_all(&buffer[..count]);
        copied.map_err(|error| io::Error::other(no_copy(error)))?;
        Ok(count)
    }
}

fn no_copy(error: io::Error) -> String {
    format!("cannot keep a temporary copy of the trace (set TMPDIR to another folder): {error}")
}
