//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use anstream::{AutoStream, ColorChoice, StripStream};
use anstyle::{AnsiColor, Style};
use anyhow::Context;

use crate::report::printable;

/// Lets `write` print to `stream`, buffered. A reader that stops early, as `head` does, is no error.
pub fn print<S: Write>(
    stream: S,
    write: impl FnOnce(&mut BufWriter<S>) -> io::Result<()>,
) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Like [`print`] to standard output, which gets the text's styles only if it wants colour.
pub fn print_styled(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    match AutoStream::choice(&io::stdout()) {
        // Stripping the styles cuts the text into many small writes, so the buffer comes after it.
        ColorChoice::Never => print(io::stdout().lock(), |out| {
            write(&mut StripStream::new(out as &mut dyn Write))
        }),
        _ => print(anstream::stdout().lock(), |out| write(out)),
    }
}

pub fn error(message: impl Display) {
    tell("error", AnsiColor::BrightRed.on_default().bold(), message);
}

pub fn warning(message: impl Display) {
    tell("warning", AnsiColor::Yellow.on_default().bold(), message);
}

/// Warnings about the file at `path`.
pub fn warnings(path: &Path, messages: &[String]) {
    for message in messages {
        warning(format_args!("{}: {message}", path.display()));
    }
}

/// A message on standard error that is neither an error nor a warning.
pub fn answer(heading: &str, message: impl Display) {
    tell(heading, Style::new().bold(), message);
}

/// Messages may quote traces and file names, so all of them are escaped.
fn tell(heading: &str, style: Style, message: impl Display) {
    let message = message.to_string();
    let line = format!("{style}{heading}{style:#}: {}\n", printable(&message));
    // With standard error gone there is nobody left to tell.
    anstream::stderr().write_all(line.as_bytes()).ok();
}
