//! The grammar of one STD line.

use crate::trace::error::quote;
use crate::trace::{Op, limits, text};

/// A record, with the spaces around each part removed.
#[derive(Debug)]
pub(super) struct Fields<'a> {
    pub thread: &'a [u8],
    pub op: Op,
    /// `None` for a marker without parentheses.
    pub target: Option<&'a [u8]>,
    pub location: &'a [u8],
}

/// Splits a line, or says what is wrong with it. Blank lines and comments give `None`.
pub(super) fn split(line: &[u8]) -> Result<Option<Fields<'_>>, String> {
    if line.len() > limits::LINE {
        let limit = limits::LINE;
        return Err(format!(
            "the line is longer than the limit of {limit} bytes"
        ));
    }
    let line = line.trim_ascii();
    text::check(line)?;
    if line.is_empty() || line.starts_with(b"#") {
        return Ok(None);
    }
    let malformed = |cause: &str| {
        let found = quote(line);
        format!("{cause}: expected thread|op(target)|location, found {found}")
    };
    let (first, last) = (memchr::memchr(b'|', line), memchr::memrchr(b'|', line));
    let Some((first, last)) = first.zip(last).filter(|(first, last)| first < last) else {
        return Err(malformed("too few fields"));
    };
    let (thread, location) = (line[..first].trim_ascii(), line[last + 1..].trim_ascii());
    let middle = line[first + 1..last].trim_ascii();
    let (name, rest) = middle.split_at(memchr::memchr(b'(', middle).unwrap_or(middle.len()));
    if name.contains(&b'|') || ends_early(rest) {
        return Err(malformed("too many fields"));
    }
    let op = op(name.trim_ascii())?;
    let target = match rest {
        [] => None,
        [b'(', target @ .., b')'] => Some(target.trim_ascii()),
        _ => return Err(malformed("the target does not end in a parenthesis")),
    };
    if thread.is_empty() {
        return Err(malformed("no thread"));
    }
    if !op.is_marker() && target.is_none_or(<[u8]>::is_empty) {
        return Err(malformed("no target"));
    }
    if op.is_access() && location.is_empty() {
        return Err(malformed("no location"));
    }
    Ok(Some(Fields {
        thread,
        op,
        target,
        location,
    }))
}

/// A target may hold bars and parentheses, as C++ names do, but `)|` ends it.
fn ends_early(target: &[u8]) -> bool {
    memchr::memchr_iter(b'|', target).any(|bar| target[..bar].trim_ascii_end().ends_with(b")"))
}

pub(super) fn op(name: &[u8]) -> Result<Op, String> {
    let known = Op::ALL.iter().find(|op| op.spelling().as_bytes() == name);
    known.copied().ok_or_else(|| {
        let all = Op::ALL.map(Op::spelling).join(", ");
        format!("unknown operation {}; expected one of {all}", quote(name))
    })
}

/// Whether [`split`] would take this text unchanged as a thread, target or location.
#[inline]
pub(super) fn is_plain(field: &[u8]) -> bool {
    !field.is_empty()
        && field.trim_ascii().len() == field.len()
        && !field.iter().any(|byte| matches!(byte, b'|' | b'\r' | 0))
}
