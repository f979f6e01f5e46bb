//! Big-endian numbers, read with bounds checks.

use super::{Error, Result};

pub struct Reader<'a> {
    pub rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.rest.split_off(..count);
        taken.ok_or(Error::Damaged("it ends early"))
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.take(1).map(|it| it[0])
    }

    pub fn u16(&mut self) -> Result<u16> {
        self.take(2).map(|it| u16::from_be_bytes([it[0], it[1]]))
    }

    pub fn u32(&mut self) -> Result<u32> {
        Ok(u32::from(self.u16()?) << 16 | u32::from(self.u16()?))
    }

    /// A 16-bit count, and then so many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.u16()?).map(|_| item(self)).collect()
    }

    /// The bytes that `read` consumes.
    pub fn span(&mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<&'a [u8]> {
        let start = self.rest;
        read(self)?;
        Ok(&start[..start.len() - self.rest.len()])
    }
}

pub trait Put {
    fn put16(&mut self, value: u16);
    fn put32(&mut self, value: u32);
}

impl Put for Vec<u8> {
    fn put16(&mut self, value: u16) {
        self.extend(value.to_be_bytes());
    }

    fn put32(&mut self, value: u32) {
        self.extend(value.to_be_bytes());
    }
}
