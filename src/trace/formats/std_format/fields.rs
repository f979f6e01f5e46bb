//! The grammar of one STD line.

use crate::trace::formats::stream::text::{self, trim};
use crate::trace::model::{Word, limits, quote, stack};

/// How header rows name the second column.
const HEADINGS: [&str; 7] = [
    "op",
    "operation",
    "opcode",
    "event",
    "action",
    "type",
    "kind",
];

/// A record, with the spaces around each part removed.
#[derive(Debug)]
pub(super) struct Fields<'a> {
    pub thread: &'a [u8],
    pub word: Word,
    /// `None` for a marker without parentheses.
    pub target: Option<&'a [u8]>,
    /// Empty if there is none.
    pub location: &'a [u8],
}

/// Splits a line, or says what is wrong with it. Blank lines and comments give `None`.
pub(super) fn split(line: &[u8]) -> Result<Option<Fields<'_>>, String> {
    if line.len() > limits::LINE {
        return Err(limits::long_line());
    }
    let line = trim(line);
    text::check(line)?;
    if line.is_empty() || line.starts_with(b"#") {
        return Ok(None);
    }
    let malformed = |cause: &str| Err(malformed(line, cause));
    let Some((first, last)) = separators(line) else {
        return malformed("too few fields");
    };
    let (thread, location) = (trim(&line[..first]), trim(&line[last + 1..]));
    let (name, rest) = operation(&line[first + 1..last]);
    if name.contains(&b'|') || end_of_target(rest).is_some() {
        return malformed("too many fields");
    }
    let word = word(name)?;
    let target = match rest {
        [] => None,
        [b'(', target @ .., b')'] => Some(trim(target)),
        _ => return malformed("the target does not end in a parenthesis"),
    };
    if thread.is_empty() {
        return malformed("no thread");
    }
    if (!word.op().is_marker() || word.signal().is_some()) && target.is_none_or(<[u8]>::is_empty) {
        return malformed("no target");
    }
    Ok(Some(Fields {
        thread,
        word,
        target,
        location,
    }))
}

pub(super) fn malformed(line: &[u8], cause: &str) -> String {
    let advice = match str::from_utf8(line) {
        Ok(_) => "",
        Err(_) => "; the line is not UTF-8, so save the file as UTF-8 if it is text",
    };
    let found = quote(trim(line));
    format!("{cause}: expected thread|op(target)|location, found {found}{advice}")
}

/// The bars after the thread and before the location.
fn separators(line: &[u8]) -> Option<(usize, usize)> {
    let first = memchr::memchr(b'|', line)?;
    // A location that is a frame may name `operator|`.
    let before_frame =
        end_of_target(line).filter(|&bar| stack::is_numbered(trim(&line[bar + 1..])));
    let last = before_frame.or_else(|| memchr::memrchr(b'|', line))?;
    (first < last).then_some((first, last))
}

/// Splits `op(target)` before its parenthesis.
fn operation(field: &[u8]) -> (&[u8], &[u8]) {
    let field = trim(field);
    let (name, rest) = field.split_at(memchr::memchr(b'(', field).unwrap_or(field.len()));
    (trim(name), rest)
}

/// A target may hold bars and parentheses, as C++ names do, but `)|` ends it.
fn end_of_target(text: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'|', text).find(|&bar| text[..bar].trim_ascii_end().ends_with(b")"))
}

fn word(name: &[u8]) -> Result<Word, String> {
    Word::find(name).ok_or_else(|| {
        let all = Vec::from_iter(Word::all().map(Word::name)).join(", ");
        format!("unknown operation {}; expected one of {all}", quote(name))
    })
}

/// Whether the line names the columns, as `thread|op(target)|location` does.
pub(super) fn is_header(line: &[u8]) -> bool {
    let mut columns = line.split(|&byte| byte == b'|').skip(1);
    let name = operation(columns.next().unwrap_or_default()).0;
    let first_word = name.split(|byte| !byte.is_ascii_alphabetic()).next();
    let is_heading = |it: &&str| {
        it.as_bytes()
            .eq_ignore_ascii_case(first_word.unwrap_or(name))
    };
    HEADINGS.iter().any(is_heading) && !line.iter().any(u8::is_ascii_digit)
}

/// Whether a line that is no record could be the start of one.
pub(super) fn is_unfinished(line: &[u8]) -> bool {
    let Some(bar) = memchr::memchr(b'|', line) else {
        return line.len() <= limits::LINE && split(&[line, b"|w(x)|1"].concat()).is_ok();
    };
    let (name, _) = operation(&line[bar + 1..]);
    let rests = Word::all().filter_map(|word| {
        let (start, rest) = word.name().as_bytes().split_at_checked(name.len())?;
        start.eq_ignore_ascii_case(name).then_some(rest)
    });
    let endings = rests.map(|rest| [rest, b"(x)|1"].concat());
    let mut endings = endings.chain([&b"x)|1"[..], b"|1"].map(Vec::from));
    endings.any(|ending| split(&[line, &ending].concat()).is_ok())
}

/// Whether [`split`] would take this text unchanged as a thread, target or location.
#[inline]
pub(super) fn is_plain(field: &[u8]) -> bool {
    !field.is_empty()
        && trim(field).len() == field.len()
        && !field.iter().any(|byte| matches!(byte, b'|' | b'\r' | 0))
}
