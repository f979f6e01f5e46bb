//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use crate::control::{Control, Stage};
use crate::trace::model::ReadError;

/// The bytes of a trace. A stream that knows that it is truncated, as a decompressor can, fails
/// with [`ErrorKind::UnexpectedEof`].
pub type Stream<'a> = Box<dyn Read + Send + 'a>;

/// Whether the path stands for standard input.
pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The bytes of a file, which report progress as they are read.
pub fn open<'a>(path: &Path, control: &'a Control) -> io::Result<Stream<'a>> {
    if is_stdin(path) {
        return Ok(Box::new(io::stdin()));
    }
    let file = File::open(path)?;
    let (size, mut done) = (file.metadata()?.len(), 0);
    Ok(Box::new(Watched(file, move |read: &mut [u8]| {
        done += read.len() as u64;
        control.advance(Stage::Reading, done, size);
    })))
}

/// A reader that passes each chunk to a function, which may count or change it.
pub struct Watched<R, F>(pub R, pub F);

impl<R: Read, F: FnMut(&mut [u8])> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(&mut buffer[..count]);
        Ok(count)
    }
}

pub fn unreadable(path: &Path) -> impl Fn(io::Error) -> ReadError {
    move |error| ReadError::at(path, None, error)
}

/// Fills `buffer` as far as the stream goes. Gives the count, and whether the stream was cut short.
pub fn fill(stream: &mut impl Read, buffer: &mut [u8]) -> io::Result<(usize, bool)> {
    let mut filled = 0;
    while filled < buffer.len() {
        match stream.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok((filled, true)),
            Err(error) => return Err(error),
        }
    }
    Ok((filled, false))
}
