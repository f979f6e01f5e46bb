//! The text of a source file, indexed by line.

use std::ops::Range;
use std::path::Path;
use std::{fs, io};

use crate::encoding;

/// A trace may name any file, so anything larger is refused rather than loaded.
const MAX_BYTES: u64 = 32 << 20;

/// Text whose lines end in LF, CRLF or CR, as in LSP.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct SourceText {
    text: String,
    starts: Vec<usize>,
}

impl SourceText {
    pub(crate) fn new(text: String) -> Self {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes)
            .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
        let starts = [0].into_iter().chain(ends.map(|at| at + 1)).collect();
        Self { text, starts }
    }

    /// Reads a regular file, in whatever encoding it was saved.
    pub(crate) fn read(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        if metadata.len() > MAX_BYTES {
            return Err(io::Error::other("too large for a source file"));
        }
        Ok(Self::new(encoding::decode(&fs::read(path)?).into_owned()))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    /// Counts as an editor does: a final line ending starts one more, empty, line.
    pub(crate) fn line_count(&self) -> usize {
        self.starts.len()
    }

    /// The bytes of the line at `index`, without its ending.
    pub(crate) fn line_range(&self, index: usize) -> Option<Range<usize>> {
        let start = *self.starts.get(index)?;
        let end = self.starts.get(index + 1).map_or(self.text.len(), |&s| s);
        let line = self.text[start..end].trim_end_matches(['\r', '\n']);
        Some(start..start + line.len())
    }

    /// The line at `index`, counted from 0, without its ending.
    pub(crate) fn line(&self, index: usize) -> Option<&str> {
        self.line_range(index).map(|range| &self.text[range])
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &str> {
        (0..self.line_count()).filter_map(|index| self.line(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_at_every_kind_of_line_ending() {
        let text = SourceText::new("a\nb\r\nc\r\ré\n".into());
        assert_eq!(Vec::from_iter(text.lines()), ["a", "b", "c", "", "é", ""]);
        assert_eq!(text.line(6), None);
    }

    #[test]
    fn reads_files_with_a_byte_order_mark_or_another_encoding() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("a.c");
        fs::write(&path, b"\xef\xbb\xbfint caf\xe9;").unwrap();
        let text = SourceText::read(&path).unwrap();
        assert_eq!(text.as_str(), "int café;");
        assert!(SourceText::read(dir.path()).is_err());
    }
}
