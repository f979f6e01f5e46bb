//! Finds the types of annotations.

use super::bytes::Reader;
use super::{Error, Pool, Result, Text};

/// Keeps damaged input from overflowing the stack.
const DEEPEST: usize = 64;

pub fn types(attribute: &[u8], pool: &Pool) -> Result<Vec<Text>> {
    Reader::new(attribute).list(|input| pool.text(skip(input, 0)?))
}

/// Reads past one annotation, and gives the constant of its type.
fn skip(input: &mut Reader, depth: usize) -> Result<u16> {
    let kind = input.u16()?;
    input.list(|input| input.u16().and_then(|_name| skip_value(input, depth)))?;
    Ok(kind)
}

fn skip_value(input: &mut Reader, depth: usize) -> Result<()> {
    if depth > DEEPEST {
        return Err(Error::Damaged("annotations nest too deeply"));
    }
    match input.u8()? {
        b'@' => skip(input, depth + 1).map(drop),
        b'[' => input.list(|it| skip_value(it, depth + 1)).map(drop),
        b'e' => input.take(4).map(drop),
        _ => input.take(2).map(drop),
    }
}
