//! Descriptors: `I`, `[Ljava/lang/String;`, and `(IJ)V` for a method.

use super::{Error, Result};

const MALFORMED: Error = Error::Damaged("a descriptor is malformed");

/// The descriptors of a method's parameters, and that of its result.
pub fn split(method: &str) -> Result<(Vec<&str>, &str)> {
    let mut rest = method.strip_prefix('(').ok_or(MALFORMED)?;
    let mut parameters = Vec::new();
    loop {
        if let Some(result) = rest.strip_prefix(')') {
            return Ok((parameters, result));
        }
        let element = rest.trim_start_matches('[');
        let length = match element.as_bytes().first() {
            Some(b'L') => element.find(';').ok_or(MALFORMED)? + 1,
            Some(b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z') => 1,
            _ => return Err(MALFORMED),
        };
        let parameter;
        (parameter, rest) = rest.split_at(rest.len() - element.len() + length);
        parameters.push(parameter);
    }
}

/// How many slots of the stack a value takes.
pub fn slots(descriptor: &str) -> usize {
    match descriptor {
        "V" => 0,
        "J" | "D" => 2,
        _ => 1,
    }
}

/// The descriptor of a class or an array, from its name in the constant pool.
pub fn of_class(name: &str) -> String {
    match name.starts_with('[') {
        true => name.into(),
        false => format!("L{name};"),
    }
}
