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
            buffer: vec![0; 1 << 17].into(),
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

    #[inline]
    pub fn number(&mut self) -> Result<u64, Damage> {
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
    #[inline]
    pub fn changed(&mut self, old: u64) -> Result<u64, Damage> {
        let zigzag = self.number()?;
        Ok(old.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg()))
    }

    /// The number of one of the `count` things of some kind that are defined so far.
    #[inline]
    pub fn index(&mut self, count: usize, kind: &str) -> Result<u32, Damage> {
        within(self.number()?, count, kind)
    }

    pub fn small(&mut self) -> Result<u32, Damage> {
        u32::try_from(self.number()?).map_err(|_| "a line or column is too large".into())
    }

    pub fn text(&mut self) -> Result<String, Damage> {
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
        let bytes: Result<Vec<_>, _> = (0..length).map(|_| self.byte()).collect();
        Ok(String::from_utf8_lossy(&bytes?).into_owned())
    }
}

#[inline]
pub fn within(number: u64, count: usize, kind: &str) -> Result<u32, Damage> {
    match u32::try_from(number) {
        Ok(number) if (number as usize) < count => Ok(number),
        _ => Err(format!("{kind} {number} is not defined")),
    }
}

fn cut_short() -> Damage {
    "the file is cut short".into()
}
