//! Opens a trace: finds its format, runs that format's reader, and finishes the trace.

use std::path::Path;

use super::input::Input;
use super::stream::{self, Stream, unreadable};
use super::{locations, rapidbin, recorded, roadrunner, std_format};
use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::model::recording::Inside;
use crate::trace::model::{Format, LocationMap, ReadError, Trace};

/// How to read a trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// With `None`, the format is detected from the content.
    pub format: Option<Format>,
    /// Whether to refuse a trace that breaks a rule, instead of repairing it.
    pub strict: bool,
    /// Whether the events are needed only to find races. A recorded trace that is known to have
    /// none then comes without them.
    pub races_only: bool,
    /// Whether deadlocks are wanted too. `races_only` then keeps the events that may show one.
    pub deadlocks: bool,
    /// The user's limit on memory, in bytes.
    pub max_memory: Option<u64>,
}

/// Tells a reader which source files are in the workspace. An event with a call stack is reported
/// at its innermost frame in such a file.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// For traces made by `racelens record`: the workspace's name for a file, if the file is inside
    /// it.
    pub name_of: Inside<'a>,
    /// For other formats: whether a file that may have been built elsewhere is in the workspace.
    pub has: &'a dyn Fn(&str) -> bool,
}

#[cfg(any(test, fuzzing))]
impl Scope<'_> {
    pub(in crate::trace) const EMPTY: Self = Self {
        name_of: &|_| None,
        has: &|_| false,
    };
}

impl Trace {
    /// Reads a trace of any format, and the `.locations` file beside it if there is one.
    pub fn open(
        path: &Path,
        reading: Reading,
        scope: Scope,
        control: &Control,
    ) -> Result<Self, ReadError> {
        control.memory().start(reading.max_memory);
        let stream = stream::open(path, control).map_err(unreadable(path))?;
        let mapped = locations::beside(path)?;
        Self::read(stream, mapped, (path, reading), scope, control)
    }

    pub(in crate::trace) fn read(
        stream: Stream,
        mapped: LocationMap,
        (path, reading): (&Path, Reading),
        scope: Scope,
        control: &Control,
    ) -> Result<Self, ReadError> {
        let input = Input::new(stream, reading.format).map_err(unreadable(path))?;
        let is_plain_text = input.format.is_text() && input.expansion.is_none();
        let mut builder = Builder::default();
        (builder.format, builder.expansion) = (input.format, input.expansion);
        builder.memory = control.memory().clone();
        let finish = |builder: Builder| builder.finish(path, mapped, scope.has, control);
        let mut trace = match input.format {
            Format::Std => finish(std_format::read(input.stream, builder, path, control)?),
            Format::RapidBin => finish(rapidbin::read(input.stream, builder, path, control)?),
            Format::RoadRunner => finish(roadrunner::read(input.stream, builder, path, control)?),
            Format::Recorded => recorded::read(input.stream, path, reading, scope.name_of, control),
        }?;
        trace.is_plain_text = is_plain_text;
        match reading.strict.then(|| trace.notes.refusal(path)).flatten() {
            Some(refusal) => Err(refusal),
            None => Ok(trace),
        }
    }

    /// Reads a trace from memory, with the content of its `.locations` file.
    #[cfg(any(test, fuzzing))]
    pub fn from_bytes(bytes: &[u8], locations: &[u8], reading: Reading) -> Result<Self, ReadError> {
        let (path, control) = (Path::new("test.std"), Control::default());
        let mapped = locations::parse(locations, path)?;
        Self::read(
            Box::new(bytes),
            mapped,
            (path, reading),
            Scope::EMPTY,
            &control,
        )
    }

    /// Reads a trace for a test, and refuses it if it breaks the rules of locks.
    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let trace = Self::from_bytes(text.as_bytes(), b"", Reading::default())?;
        match trace.notes.broken_lock.clone() {
            Some(error) => Err(error.into()),
            None => Ok(trace),
        }
    }
}
