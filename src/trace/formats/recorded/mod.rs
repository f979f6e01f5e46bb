//! The format that `racelens record` writes. `docs/recording.md` specifies it.

mod atoms;
mod content;
mod input;
mod lower;
mod naming;
mod record;
#[cfg(all(test, recorder))]
mod tests;
#[cfg(recorder)]
mod writer;

use std::io::Read;
use std::path::Path;

pub use crate::trace::model::Frame;
pub use crate::trace::model::recording::Fingerprint;
#[cfg(recorder)]
pub use crate::trace::model::recording::Position;
pub use record::MAGIC;
#[cfg(recorder)]
pub use record::{Class, Extent, Object, Tag};
#[cfg(recorder)]
pub use writer::Writer;

use crate::control::Control;
use crate::trace::model::recording::Inside;
use crate::trace::model::{Flaw, LocationMap, ReadError, Trace};
use content::Content;
use input::Input;
use lower::Lowering;
use record::VERSION;

/// The warning that marks a recording as cut short. Its words are part of the format.
pub const STOPPED_EARLY: &str =
    "the recording stopped before the program did, so later races are missing";

/// The writer's window is far smaller, so a header that asks for more than 8 MiB is lying.
const LARGEST_WINDOW_LOG: u32 = 23;

/// Reads a file that starts with [`MAGIC`].
pub(super) fn read(
    mut source: impl Read,
    path: &Path,
    inside: Inside,
    control: &Control,
) -> Result<Trace, ReadError> {
    let fail = |cause: String| ReadError::at(path, None, cause);
    let damaged = |cause: String| fail(format!("the recorded trace is damaged: {cause}"));
    let mut header = [0; MAGIC.len() + 4];
    (source.read_exact(&mut header)).map_err(|_| damaged("the file is cut short".into()))?;
    if !header.starts_with(MAGIC) {
        return Err(fail("`racelens record` did not write this file".into()));
    }
    let [.., a, b, c, d] = header;
    let version = u32::from_le_bytes([a, b, c, d]);
    if version != VERSION {
        return Err(fail(format!(
            "the recorded trace has version {version}, and this racelens reads version {VERSION}; \
             record it again or update racelens"
        )));
    }
    let mut decoder = zstd::Decoder::new(source).map_err(|error| fail(error.to_string()))?;
    (decoder.window_log_max(LARGEST_WINDOW_LOG)).map_err(|error| fail(error.to_string()))?;

    let (mut input, mut content) = (Input::new(decoder), Content::new());
    for record in 1.. {
        if record % content::RECORDS_AT_ONCE == 1 {
            control.check()?;
            let room = content.make_room();
            room.map_err(|_| fail(format!("out of memory after {record} records")))?;
        }
        let more = content.read_record(&mut input);
        if !more.map_err(|cause| damaged(format!("in record {record}, {cause}")))? {
            break;
        }
    }
    content.details.choose_frames(inside);

    let (steps, threads) = (
        std::mem::take(&mut content.steps),
        naming::threads(&content),
    );
    let too_large = |cause| fail(format!("the trace is too large: {cause}"));
    let mut lowering = Lowering::new(&content, &steps, &threads).map_err(too_large)?;
    for (index, step) in steps.into_iter().enumerate() {
        if index % content::RECORDS_AT_ONCE == 0 {
            control.check()?;
            // Most steps give one event, and the columns then grow where they can fail.
            lowering.builder.make_room(content::RECORDS_AT_ONCE, path)?;
        }
        lowering.lower(step).map_err(too_large)?;
    }
    let builder = lowering.builder;
    let mut trace = builder.finish(path, LocationMap::default(), &|_| false, control)?;
    // The recorder knows every thread, and leaves out events that cannot matter.
    trace.notes.forget(Flaw::IdleThread);
    trace.notes.forget(Flaw::UnknownJoin);
    trace.notes.binary = true;
    let warnings = &content.details.warnings;
    if warnings.iter().any(|it| it == STOPPED_EARLY) {
        let missing = trace.records() as u64 + 1;
        trace.notes.add(Flaw::CutShort, missing);
    }
    trace.recorded = Some(Box::new(content.details));
    Ok(trace)
}
