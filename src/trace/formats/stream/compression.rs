//! gzip and zstd, with a guard against files that are made to expand without end.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::bytes::{Stream, Watched};
use crate::trace::build::Expansion;
use crate::trace::model::limits;

#[derive(Clone, Copy, Debug)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // The second is a skippable frame, which parallel compressors write first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn unpack<'a>(
        self,
        packed: Stream<'a>,
        expansion: &Arc<Expansion>,
    ) -> io::Result<Stream<'a>> {
        let counter = Arc::clone(expansion);
        let packed = Watched(packed, move |read: &mut [u8]| {
            counter.packed.fetch_add(read.len() as u64, Relaxed);
        });
        let (name, decoder): (_, Stream) = match self {
            Self::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(packed))),
            Self::Zstd => ("zstd", Box::new(zstd::Decoder::new(packed)?)),
        };
        Ok(Box::new(Unpacked {
            name,
            decoder,
            expansion: Arc::clone(expansion),
            is_cut_short: false,
        }))
    }
}

struct Unpacked<'a> {
    name: &'static str,
    decoder: Stream<'a>,
    expansion: Arc<Expansion>,
    /// Remembered because a decoder may report the truncation only once, and it can be asked twice.
    is_cut_short: bool,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_cut_short {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let count = self.decoder.read(buffer).map_err(|error| {
            self.is_cut_short = error.kind() == ErrorKind::UnexpectedEof;
            let message = format!("cannot decompress the {} data: {error}", self.name);
            io::Error::new(error.kind(), message)
        })?;
        let unpacked = self.expansion.unpacked.fetch_add(count as u64, Relaxed);
        let limit = || format!("{} GiB", limits::EXPANDED_BYTES >> 30);
        let checked = (self.expansion).check(unpacked > limits::EXPANDED_BYTES, limit);
        checked.map(|()| count).map_err(io::Error::other)
    }
}
