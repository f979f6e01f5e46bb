//! Unpacks and decodes the bytes of a trace, and finds which reader they are for.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::stream::{Compression, Stream, Watched, fill};
use super::{detect, rapidbin};
use crate::encoding;
use crate::trace::build::Expansion;
use crate::trace::model::Format;

/// How many bytes are read ahead to detect the format. That is enough for most files.
const HEAD: usize = 64 << 10;
/// How far the first record is looked for, behind banners and a program's own output.
const LONG_HEAD: usize = 4 << 20;

/// A stream whose start has been read ahead.
struct Peeked<'a> {
    head: Vec<u8>,
    rest: Stream<'a>,
}

impl<'a> Peeked<'a> {
    fn new(rest: Stream<'a>) -> io::Result<Self> {
        let head = Vec::new();
        Self { head, rest }.up_to(HEAD)
    }

    fn up_to(mut self, length: usize) -> io::Result<Self> {
        let missing = (length - self.head.len()) as u64;
        match (&mut self.rest).take(missing).read_to_end(&mut self.head) {
            // The reader meets this error again, after the head.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {}
            Err(error) => return Err(error),
            // A terminal would wait for a second end of input.
            Ok(_) if self.head.len() < length => self.rest = Box::new(io::empty()),
            Ok(_) => {}
        }
        Ok(self)
    }

    fn whole(self) -> Stream<'a> {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    /// Converts UTF-16 to UTF-8, and lone carriage returns to line feeds.
    fn into_text(mut self) -> io::Result<Self> {
        if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = self.head[..] {
            return Err(io::Error::other("the file is UTF-32; save it as UTF-8"));
        }
        if let Some(utf16) = encoding::utf16(&self.head) {
            let mut decoder = DecodeReaderBytesBuilder::new();
            self = Self::new(Box::new(decoder.encoding(Some(utf16)).build(self.whole())))?;
        }
        let is_mac = self.head.trim_ascii_end().contains(&b'\r') && !self.head.contains(&b'\n');
        if is_mac {
            self = Self::new(Box::new(Watched(self.whole(), |read: &mut [u8]| {
                let ends = read.iter_mut().filter(|byte| **byte == b'\r');
                ends.for_each(|end| *end = b'\n');
            })))?;
        }
        Ok(self)
    }
}

/// A trace that is ready for its reader.
pub(super) struct Input<'a> {
    pub format: Format,
    pub stream: Stream<'a>,
    /// `None` if it was not compressed.
    pub expansion: Option<Arc<Expansion>>,
}

impl<'a> Input<'a> {
    /// Finds the format by content, unless it is `forced`.
    pub fn new(stream: Stream<'a>, forced: Option<Format>) -> io::Result<Self> {
        let (mut input, mut expansion) = (Peeked::new(stream)?, None);
        if let Some(compression) = Compression::of(&input.head) {
            let expansion = expansion.insert(Arc::default());
            input = Peeked::new(compression.unpack(input.whole(), expansion)?)?;
        }
        let mut format = forced.or_else(|| Format::of_binary(&input.head));
        if format.is_none_or(Format::is_text) {
            input = input.into_text()?;
        }
        if format.is_none() && Format::of_text(&input.head).is_none() {
            input = input.up_to(LONG_HEAD)?;
        }
        format = format.or_else(|| Format::of_text(&input.head));
        if format.is_none()
            && let Some(kind) = detect::foreign(&input.head)
        {
            return Err(io::Error::other(format!("the file is {kind}")));
        }
        Ok(Self {
            format: format.unwrap_or(Format::Std),
            stream: input.whole(),
            expansion,
        })
    }
}

/// Whether a file seems to be completely written, judged by how it ends. This reads little of it,
/// and answers no if unsure.
pub fn looks_finished(path: &Path) -> bool {
    use io::{Seek, SeekFrom};

    /// How much of a compressed file is unpacked to look for its end.
    const UNPACKED: u64 = 4 << 20;
    let look = || -> io::Result<bool> {
        let mut file = File::open(path)?;
        let (mut head, mut tail) = ([0; 64], [0; 2]);
        let (count, _) = fill(&mut file, &mut head)?;
        let head = &head[..count];
        if let Some(compression) = Compression::of(head) {
            let stream = compression.unpack(Box::new(head.chain(file)), &Arc::default())?;
            return Ok(io::copy(&mut stream.take(UNPACKED), &mut io::sink())? < UNPACKED);
        }
        let size = file.seek(SeekFrom::End(-2))? + 2;
        file.read_exact(&mut tail)?;
        Ok(match Format::of_binary(head) {
            Some(Format::RapidBin) => rapidbin::promised_size(head) == Some(size),
            // `record` renames a finished file into place.
            Some(_) => true,
            None => matches!(tail, [_, b'\n'] | [b'\n', 0]),
        })
    };
    look().unwrap_or(false)
}
