//! Call stacks in text traces. A stack is stored in the name of its event's location: first the
//! record's location field, then one line for each frame, as the file spells it.

use super::places;

/// Whether the text starts as ThreadSanitizer's frames do: `#0`.
pub fn is_numbered(text: &[u8]) -> bool {
    matches!(text, [b'#', b'0'..=b'9', ..])
}

/// The location that stands on the record's own line, or else the innermost frame.
pub fn own(location: &[u8]) -> &[u8] {
    let mut lines = location.split(|&byte| byte == b'\n');
    let first = lines.find(|line| !line.is_empty());
    first.unwrap_or_default().trim_ascii()
}

/// The `file:line[:column]` of a frame such as `#1 f(int) src/a.c:3:7 (a.out+0x12ab)`,
/// `at demo.Bank.pay(Bank.java:50)` or `src/a.c:3`.
pub fn source(frame: &[u8]) -> Option<&[u8]> {
    let mut text = frame.trim_ascii();
    while let Some(inside) = text.strip_suffix(b")") {
        let open = memchr::memrchr(b'(', inside)?;
        if places::split(&inside[open + 1..]).is_some() {
            return Some(&inside[open + 1..]);
        }
        text = text[..open].trim_ascii_end();
    }
    // Spaces also separate the function from the path. So the path starts at the first word that
    // looks like the root of one, and otherwise it is the last word.
    let mut words = memchr::memchr2_iter(b' ', b'\t', text).map(|space| space + 1);
    let is_rooted = |&at: &usize| {
        matches!(
            text[at..],
            [b'/', ..] | [b'.', b'/', ..] | [_, b':', b'\\' | b'/', ..] | [b'\\', b'\\', ..]
        )
    };
    let rooted = std::iter::once(0).chain(words.clone()).find(is_rooted);
    let text = &text[rooted.or_else(|| words.next_back()).unwrap_or(0)..];
    places::split(text).map(|_| text)
}

/// What stands between a frame's number and its source.
pub fn function(frame: &[u8]) -> &[u8] {
    let end = source(frame).and_then(|source| memchr::memmem::rfind(frame, source));
    let mut text = &frame[..end.unwrap_or(frame.len())];
    if is_numbered(text) {
        text = &text[1 + text[1..].iter().take_while(|b| b.is_ascii_digit()).count()..];
    }
    let text = text.strip_prefix(b"at ").unwrap_or(text);
    text.strip_suffix(b"(").unwrap_or(text).trim_ascii()
}
