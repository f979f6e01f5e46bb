//! Converts between byte offsets and the positions that the client counts in.

use tower_lsp::lsp_types::{Position, PositionEncodingKind, Range};

use crate::source::SourceText;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    /// The client's first choice. Every client knows UTF-16, whether it says so or not.
    pub fn negotiate(offered: &[PositionEncodingKind]) -> Self {
        let known = [Self::Utf8, Self::Utf16, Self::Utf32];
        let mut offered = offered.iter();
        offered
            .find_map(|kind| known.into_iter().find(|known| known.kind() == *kind))
            .unwrap_or_default()
    }

    pub fn kind(self) -> PositionEncodingKind {
        match self {
            Self::Utf8 => PositionEncodingKind::UTF8,
            Self::Utf16 => PositionEncodingKind::UTF16,
            Self::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn units(self, c: char) -> usize {
        match self {
            Self::Utf8 => c.len_utf8(),
            Self::Utf16 => c.len_utf16(),
            Self::Utf32 => 1,
        }
    }

    /// The range of the bytes `span` of `line`, which is the line at `index`.
    pub fn range(self, index: usize, line: &str, span: std::ops::Range<usize>) -> Range {
        let narrow = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
        let position = |byte: usize| {
            let units = line[..byte].chars().map(|c| self.units(c)).sum();
            Position::new(narrow(index), narrow(units))
        };
        Range::new(position(span.start), position(span.end))
    }

    /// The byte offset of `position`, moved back to the end of its line or of the text if past it.
    pub fn offset(self, text: &SourceText, position: Position) -> usize {
        let Some(line) = text.line_range(position.line as usize) else {
            return text.as_str().len();
        };
        let mut units = 0;
        let mut characters = text.as_str()[line.clone()].char_indices();
        let found = characters.find(|&(_, c)| {
            units += self.units(c);
            units > position.character as usize
        });
        found.map_or(line.end, |(byte, _)| line.start + byte)
    }
}
