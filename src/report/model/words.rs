//! Small pieces of English, and text that is safe to show. Throughout `report`, text is called
//! *printable* once it has been through [`printable`], and *raw* while it is as the trace has it.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use unicode_width::UnicodeWidthStr;

/// `text` with every character that could move the cursor, recolour, hide or reorder what follows
/// spelled out as an escape. Applying it twice changes nothing more.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

/// Controls, line and paragraph separators, direction marks and characters of no width.
fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}')
}

/// Writes `json`, escaping the characters that JSON allows in a string but a terminal would obey.
pub fn write_escaped(out: &mut impl Write, json: &str) -> io::Result<()> {
    let mut done = 0;
    for (at, c) in json.char_indices() {
        if c > '~' && is_unprintable(c) {
            write!(out, "{}\\u{:04x}", &json[done..at], u32::from(c))?;
            done = at + c.len_utf8();
        }
    }
    writeln!(out, "{}", &json[done..])
}

/// A name from a trace, fit for a sentence or a table: printable, and without its middle if long.
pub fn short(name: &str) -> String {
    const HEAD: usize = 16;
    const TAIL: usize = 43;
    let length = name.chars().count();
    if length <= HEAD + 1 + TAIL {
        return printable(name).into_owned();
    }
    let (head, tail) = (name.chars().take(HEAD), name.chars().skip(length - TAIL));
    printable(&String::from_iter(head.chain(['…']).chain(tail))).into_owned()
}

/// The printable start of a source line, without its indentation.
pub fn excerpt(code: &str) -> String {
    excerpt_of(code, 70)
}

/// An [`excerpt`] of at most `longest` characters.
pub fn excerpt_of(code: &str, longest: usize) -> String {
    let code = code.trim();
    let mut start = String::from_iter(code.chars().take(longest));
    if start.len() < code.len() {
        start.push('…');
    }
    printable(&start.replace('\t', " ")).into_owned()
}

pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// The rows of a table, with each column but the last padded to its widest cell.
pub fn aligned<const N: usize>(rows: &[[String; N]]) -> Vec<String> {
    let widest = |column: usize| rows.iter().map(|row| row[column].width()).max();
    let widths: [usize; N] = std::array::from_fn(|column| widest(column).unwrap_or(0));
    Vec::from_iter(rows.iter().map(|row| {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| padded(cell, width));
        Vec::from_iter(cells).join("  ").trim_end().to_owned()
    }))
}

/// Lines of at most `width` columns, unless a word is longer.
pub fn wrapped(paragraph: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + word.width() < width => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// For text that starts with an English word, and not with a name.
pub fn capitalized(text: &str) -> String {
    let mut text = text.to_owned();
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}

/// The path as one argument of a command that is safe to paste into a POSIX shell.
pub fn shell_word(path: &Path) -> String {
    let path = printable(&path.to_string_lossy()).into_owned();
    let path = if path.starts_with('-') && path != "-" {
        format!("./{path}")
    } else {
        path
    };
    if path
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-+".contains(c))
    {
        path
    } else {
        format!("'{}'", path.replace('\'', r"'\''"))
    }
}

/// "4,210".
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// "1 step" or "4,210 steps".
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count as u64))
}

/// "a", "a and b" or "a, b, c and 2 more".
pub fn listed(items: &[String]) -> String {
    const SHOWN: usize = 3;
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [start @ .., last] if start.len() <= SHOWN => format!("{} and {last}", start.join(", ")),
        _ => format!(
            "{} and {} more",
            items[..SHOWN].join(", "),
            items.len() - SHOWN
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_a_terminal_would_obey() {
        let shown = printable("a\x1b[2J\r\n\u{9b}\u{202e}é\\");
        assert_eq!(shown, r"a\u{1b}[2J\r\n\u{9b}\u{202e}é\");
        assert_eq!(printable(&shown), shown);
    }

    #[test]
    fn long_names_keep_both_ends() {
        let name = short(&format!("org.{}.count", "é".repeat(500)));
        assert!(name.starts_with("org.é") && name.ends_with("é.count"));
        assert_eq!(name.chars().count(), 60);
    }

    #[test]
    fn counts_and_lists_read_as_english() {
        assert_eq!(counted(1, "step"), "1 step");
        assert_eq!(counted(1_004_010, "step"), "1,004,010 steps");
        let items = ["a", "b", "c", "d", "e"].map(String::from);
        assert_eq!(listed(&items[..2]), "a and b");
        assert_eq!(listed(&items[..4]), "a, b, c and d");
        assert_eq!(listed(&items), "a, b, c and 2 more");
    }
}
