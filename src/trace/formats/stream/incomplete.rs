//! The comment by which a text file says that its trace may hide races:
//! `# racelens: incomplete: REASON`. Other readers skip it, as they do any comment.

use std::io::{self, Write};

use super::text::trim;

/// The rest of a longer reason is dropped, since the reason is shown in a warning.
const LONGEST_REASON: usize = 300;

/// The reason, which may be empty, if the line is such a comment.
pub fn reason(line: &[u8]) -> Option<String> {
    let mut rest = line;
    for part in ["#", "racelens", ":", "incomplete"] {
        let (start, after) = trim(rest).split_at_checked(part.len())?;
        rest = start
            .eq_ignore_ascii_case(part.as_bytes())
            .then_some(after)?;
    }
    let rest = trim(rest);
    let reason = String::from_utf8_lossy(trim(rest.strip_prefix(b":").unwrap_or(rest)));
    Some(reason.chars().take(LONGEST_REASON).collect())
}

/// Writes one comment for each reason.
pub fn write(reasons: &[String], out: &mut impl Write) -> io::Result<()> {
    reasons.iter().try_for_each(|reason| {
        let reason = reason.replace(steers_terminal, " ");
        writeln!(out, "# racelens: incomplete: {reason}")
    })
}

/// Controls, line separators and direction marks.
fn steers_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
