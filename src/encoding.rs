//! Text as people save it: with a byte-order mark, in UTF-16, or in a legacy code page.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// How much text a guess looks at.
const SAMPLE: usize = 64 << 10;

/// The kind of UTF-16 that a file starts with. It needs no mark if it starts mostly in ASCII.
pub fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((marked, 2)) = Encoding::for_bom(start) {
        return Some(marked);
    }
    let units = start.chunks_exact(2).take(32);
    if units.len() < 2 || units.clone().any(|unit| unit == [0, 0]) {
        return None;
    }
    let mostly_zero = |at: usize| 2 * units.clone().filter(|it| it[at] == 0).count() > units.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// The text of a whole file, without its byte-order mark.
pub fn decode(content: &[u8]) -> Cow<'_, str> {
    if let Some(encoding) = utf16(content) {
        return encoding.decode(content).0;
    }
    let content = content.strip_prefix(UTF8_MARK).unwrap_or(content);
    if let Ok(text) = str::from_utf8(content) {
        return text.into();
    }
    // Line by line, since a UTF-8 file may have had a comment pasted in from another.
    let lines = content.split_inclusive(|&byte| byte == b'\n');
    let page = CodePage::guess(lines.clone());
    String::from_iter(lines.map(|line| page.decode(line))).into()
}

/// The encoding of text that is not UTF-8.
#[derive(Clone, Copy, Debug)]
pub struct CodePage(&'static Encoding);

impl CodePage {
    /// The likeliest for those of `texts` that are not UTF-8.
    pub fn guess<'a>(texts: impl Iterator<Item = &'a [u8]>) -> Self {
        let (mut detector, mut room) = (EncodingDetector::new(Iso2022JpDetection::Deny), SAMPLE);
        for text in texts.filter(|text| str::from_utf8(text).is_err()) {
            detector.feed(&text[..text.len().min(room)], false);
            room = room.saturating_sub(text.len());
            if room == 0 {
                break;
            }
            detector.feed(b"\n", false);
        }
        Self(detector.guess(None, Utf8Detection::Deny))
    }

    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// UTF-8 stays as it is. No byte is dropped or replaced, so that names stay apart.
    pub fn decode(self, text: &[u8]) -> Cow<'_, str> {
        let guessed = || (self.0).decode_without_bom_handling_and_without_replacement(text);
        let known = str::from_utf8(text).ok().map(Cow::from).or_else(guessed);
        known.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(text).0)
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn reads_utf16_with_or_without_a_mark() {
        let text = "int größe; // 大きさ\n";
        for mark in ["", "\u{feff}"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let units = mark.encode_utf16().chain(text.encode_utf16());
                assert_eq!(decode(&Vec::from_iter(units.flat_map(order))), text);
            }
        }
    }

    #[test]
    fn reads_code_pages_and_keeps_utf8_lines_among_them() {
        for (encoding, text) in [
            (WINDOWS_1252, "src/café.c\n"),
            (WINDOWS_1252, "int größe;\n"),
            (WINDOWS_1251, "// общий счётчик запросов\n"),
            (SHIFT_JIS, "// 共有カウンタを更新する\n"),
        ] {
            let saved = [&encoding.encode(text).0, "naïve".as_bytes()].concat();
            assert_eq!(decode(&saved), format!("{text}naïve"));
        }
    }
}
