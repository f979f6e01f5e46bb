//! Checks shared by the readers of text files.

use crate::trace::model::stack;

/// What editors and spreadsheets leave around a field: no-break and zero-width spaces, the
/// byte-order mark of a file that was appended, and the end-of-file mark of DOS.
const INVISIBLE: [&str; 4] = ["\u{a0}", "\u{200b}", "\u{feff}", "\x1a"];

/// Removes white space, visible or not, from both ends.
#[inline]
pub fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = text.trim_ascii();
        let is_usual = |end: Option<&u8>| end.is_none_or(u8::is_ascii_graphic);
        if is_usual(text.first()) && is_usual(text.last()) {
            return text;
        }
        let shorter = INVISIBLE
            .iter()
            .map(|it| it.as_bytes())
            .find_map(|mark| (text.strip_prefix(mark)).or_else(|| text.strip_suffix(mark)));
        match shorter {
            Some(shorter) => text = shorter,
            None => return text,
        }
    }
}

/// Refuses bytes that show that a line is not one line of text.
#[inline]
pub fn check(text: &[u8]) -> Result<(), String> {
    match text.iter().find(|&&byte| byte == 0 || byte == b'\r') {
        None => Ok(()),
        Some(0) => Err("the line has a NUL byte: the file is binary or damaged".into()),
        Some(_) => {
            Err("the line has a carriage return inside it; end all lines in the same way".into())
        }
    }
}

/// Whether a line of STD continues the record above it with a frame of its stack.
pub fn is_frame(line: &[u8]) -> bool {
    let text = trim(line);
    if !matches!(line, [b' ' | b'\t', ..]) || text.is_empty() {
        return false;
    }
    match (text[0], memchr::memchr(b'|', text)) {
        (b'#', _) => stack::is_numbered(text),
        (_, Some(bar)) => text[..bar].ends_with(b"operator"),
        (_, None) => true,
    }
}
