//! Java's modified UTF-8, which spells each UTF-16 unit by itself and has no zero byte.

use std::rc::Rc;

use super::{Error, Result};

pub type Text = Rc<str>;

/// Java's text may hold half a surrogate pair, and Rust's may not. The last 2,048 private
/// characters stand for the halves, so that every text is written back as it was read.
const HALVES: u32 = 0x10_F800;
const FIRST_HALF: u32 = 0xD800;

pub fn decode(bytes: &[u8]) -> Result<Text> {
    if bytes.is_ascii()
        && let Ok(text) = str::from_utf8(bytes)
    {
        return Ok(text.into());
    }
    let (mut units, mut rest) = (Vec::new(), bytes);
    let low = |byte: u8| u16::from(byte & 0x3F);
    while !rest.is_empty() {
        let (unit, length) = match *rest {
            [a @ ..0x80, ..] => (a.into(), 1),
            [a @ 0xC0..0xE0, b @ 0x80..0xC0, ..] => (low(a) << 6 | low(b), 2),
            [a @ 0xE0..0xF0, b @ 0x80..0xC0, c @ 0x80..0xC0, ..] => {
                (low(a) << 12 | low(b) << 6 | low(c), 3)
            }
            _ => return Err(Error::Damaged("a text is not UTF-8")),
        };
        units.push(unit);
        rest = &rest[length..];
    }
    let stand_in = |half: u16| char::from_u32(u32::from(half) - FIRST_HALF + HALVES);
    let mut text = String::new();
    for decoded in char::decode_utf16(units) {
        match decoded {
            Ok(plain) if u32::from(plain) < HALVES => text.push(plain),
            Ok(private) => {
                let mut halves = [0; 2];
                private.encode_utf16(&mut halves);
                text.extend(halves.into_iter().filter_map(stand_in));
            }
            Err(error) => text.extend(stand_in(error.unpaired_surrogate())),
        }
    }
    Ok(text.into())
}

pub fn encode(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    let mut put = |unit: u16| {
        let low = |shift: u16| 0x80 | (unit >> shift) as u8 & 0x3F;
        match unit {
            1..0x80 => bytes.push(unit as u8),
            0 | 0x80..0x800 => bytes.extend([0xC0 | (unit >> 6) as u8, low(0)]),
            _ => bytes.extend([0xE0 | (unit >> 12) as u8, low(6), low(0)]),
        }
    };
    for character in text.chars() {
        match u32::from(character).checked_sub(HALVES) {
            Some(half) => put((half + FIRST_HALF) as u16),
            None => (character.encode_utf16(&mut [0; 2]).iter()).for_each(|&unit| put(unit)),
        }
    }
    bytes
}
