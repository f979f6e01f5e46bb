//! Reads STD text: `thread|op(target)|location`, one event a line.
//!
//! Workers take turns to read a block, parse their blocks at the same time, and append them in
//! file order. Ids and errors are therefore the same for any number of workers.

mod delimiters;
mod fields;
mod parser;
mod spellings;

use std::io::Read;
use std::path::Path;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::control::Control;
use crate::trace::build::Builder;
use crate::trace::formats::stream::{Block, Blocks, text};
use crate::trace::model::ReadError;
use crate::workers;
use parser::Parser;

/// Whether a line is a valid record. `None` for a blank line, a comment, a stack frame or a header
/// row.
pub(super) fn is_record(line: &[u8]) -> Option<bool> {
    let is_extra = text::is_frame(line) || fields::is_header(line);
    let found = fields::split(line).transpose().filter(|_| !is_extra);
    found.map(|fields| fields.is_ok())
}

pub(super) fn read(
    input: impl Read + Send,
    builder: Builder,
    path: &Path,
    control: &Control,
) -> Result<Builder, ReadError> {
    let blocks = Mutex::new(Blocks::new(input));
    let output = Output::default();
    lock(&output.state).builder = builder;
    workers::run(|| {
        let _alarm = Alarm(&output);
        let (mut block, mut parser) = (Block::default(), Parser::default());
        loop {
            let Some(fetched) = lock(&blocks).next(&mut block) else {
                return;
            };
            let parsed = fetched.as_ref().map(|()| parser.parse(&block));
            let go_on = output.in_turn(block.number, |builder| {
                control.check()?;
                let parsed = parsed.map_err(|error| ReadError::at(path, None, error))?;
                builder.append(&parser.batch, path)?;
                match parsed {
                    Ok(false) => Ok(()),
                    Ok(true) => builder.cut_short(path),
                    Err(cause) => Err(ReadError::at(path, Some(builder.next_line()), cause)),
                }
            });
            if !go_on {
                return;
            }
        }
    });
    let state = std::mem::take(&mut *lock(&output.state));
    state.error.map_or(Ok(state.builder), Err)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A worker's panic reaches the caller, which then discards what the others did.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Output {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    builder: Builder,
    turn: u64,
    error: Option<ReadError>,
}

impl Output {
    /// Calls `append` once all earlier blocks are in. False if reading has failed.
    fn in_turn(
        &self,
        turn: u64,
        append: impl FnOnce(&mut Builder) -> Result<(), ReadError>,
    ) -> bool {
        let early = |state: &mut State| state.turn < turn && state.error.is_none();
        let waited = self.changed.wait_while(lock(&self.state), early);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        if state.error.is_none() {
            state.error = append(&mut state.builder).err();
            state.turn += 1;
        }
        self.changed.notify_all();
        state.error.is_none()
    }
}

/// Wakes the workers that would wait for ever for the block of one that panicked.
struct Alarm<'a>(&'a Output);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.state).error = Some(ReadError::Cancelled);
            self.0.changed.notify_all();
        }
    }
}
