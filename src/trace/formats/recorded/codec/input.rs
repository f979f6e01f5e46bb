//! Numbers and texts from the compressed stream.

use std::io::{self, Read};

use super::record::LONGEST_TEXT;

const ALL_TEXTS: u64 = 256 << 20;
const TEXT_OVERHEAD: u64 = 64;

/// What is wrong with a file.
pub type Damage = String;

pub struct Input<R> {
    source: R,
    buffer: Box<[u8]>,
    at: usize,
    filled: usize,
    /// What the texts so far take in memory.
    text_bytes: u64,
}

impl<R: Read> Input<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            buffer: vec![0; 1 << 15].into(),
            at: 0,
            filled: 0,
            text_bytes: 0,
        }
    }

    #[inline]
    pub fn is_at_end(&mut self) -> Result<bool, Damage> {
        Ok(self.at == self.filled && !self.refill()?)
    }

    #[cold]
    fn refill(&mut self) -> Result<bool, Damage> {
        (self.at, self.filled) = (0, 0);
        self.filled = match self.source.read(&mut self.buffer) {
            Ok(filled) => filled,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return self.refill(),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Err(cut_short()),
            Err(error) => return Err(error.to_string()),
        };
        Ok(self.filled > 0)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8, Damage> {
        if self.is_at_end()? {
            return Err(cut_short());
        }
        self.at += 1;
        Ok(self.buffer[self.at - 1])
    }

    /// The bytes that can be had without reading.
    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.at..self.filled]
    }

    /// Passes over some of the buffered bytes.
    #[inline]
    pub fn skip(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// The rest of a big-endian word whose first byte has been read.
    #[inline]
    pub fn word_after(&mut self, first: u8) -> Result<u32, Damage> {
        let bytes = [first, self.byte()?, self.byte()?, self.byte()?];
        Ok(u32::from_be_bytes(bytes))
    }

    #[inline(always)]
    pub fn number(&mut self) -> Result<u64, Damage> {
        let Some(&bytes) = self.buffered().first_chunk() else {
            return self.long_number();
        };
        let word = u64::from_le_bytes(bytes);
        let last_bits = !word & 0x8080_8080_8080_8080;
        if last_bits == 0 {
            return self.long_number();
        }
        // Lengths vary too much for a branch: take the number's bytes, and close the gaps in them.
        self.at += last_bits.trailing_zeros() as usize / 8 + 1;
        let word = word & (last_bits ^ (last_bits - 1));
        let word = word & 0x007f_007f_007f_007f | (word & 0x7f00_7f00_7f00_7f00) >> 1;
        let word = word & 0x0000_3fff_0000_3fff | (word & 0x3fff_0000_3fff_0000) >> 2;
        Ok(word & 0x0fff_ffff | (word & 0x0fff_ffff_0000_0000) >> 4)
    }

    #[cold]
    fn long_number(&mut self) -> Result<u64, Damage> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && (shift < 63 || byte < 2) {
                return Ok(value);
            }
        }
        Err("a number has more than 64 bits".into())
    }

    /// Applies a signed change to a value.
    #[inline(always)]
    pub fn changed(&mut self, old: u64) -> Result<u64, Damage> {
        let zigzag = self.number()?;
        Ok(old.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg()))
    }

    /// The number of one of the `count` things of some kind that are defined so far.
    #[inline(always)]
    pub fn index(&mut self, count: usize, kind: &str) -> Result<u32, Damage> {
        within(self.number()?, count, kind)
    }

    pub fn small(&mut self) -> Result<u32, Damage> {
        u32::try_from(self.number()?).map_err(|_| "a line or column is too large".into())
    }

    pub fn text(&mut self) -> Result<String, Damage> {
        Ok(String::from_utf8_lossy(&self.bytes()?).into_owned())
    }

    /// A length, and then that many bytes.
    pub fn bytes(&mut self) -> Result<Vec<u8>, Damage> {
        let length = self.number()?;
        if length > LONGEST_TEXT as u64 {
            return Err(format!("a text has {length} bytes"));
        }
        self.text_bytes += if length > 0 {
            length + TEXT_OVERHEAD
        } else {
            0
        };
        if self.text_bytes > ALL_TEXTS {
            return Err(format!(
                "its names take more than the limit of {} MiB",
                ALL_TEXTS >> 20
            ));
        }
        (0..length).map(|_| self.byte()).collect()
    }
}

#[inline(always)]
pub fn within(number: u64, count: usize, kind: &str) -> Result<u32, Damage> {
    #[cold]
    fn undefined(number: u64, kind: &str) -> Damage {
        format!("{kind} {number} is not defined")
    }

    match u32::try_from(number) {
        Ok(number) if (number as usize) < count => Ok(number),
        _ => Err(undefined(number, kind)),
    }
}

fn cut_short() -> Damage {
    "the file is cut short".into()
}
