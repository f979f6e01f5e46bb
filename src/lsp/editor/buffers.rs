//! The text of the open documents at one moment.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tower_lsp::lsp_types::Url;

use crate::source::SourceText;

/// One open document.
#[derive(Clone)]
pub struct Buffer {
    pub uri: Url,
    /// The editor's number for this state of the text.
    pub version: i32,
    pub text: Arc<SourceText>,
}

/// The buffers of each file, by its real path.
///
/// One file can be open under several URIs, as through a link, and each has a text of its own. The
/// races follow one of them, the *leading* buffer: the last to be edited, or else the first opened.
#[derive(Clone, Default)]
pub struct Buffers(HashMap<PathBuf, Vec<Buffer>>);

impl Buffers {
    /// The buffers of the file, the leading one first.
    pub fn of(&self, path: &Path) -> &[Buffer] {
        self.0.get(path).map_or(&[], Vec::as_slice)
    }

    pub fn leading(&self, path: &Path) -> Option<&Buffer> {
        self.of(path).first()
    }

    /// The buffer with this URI, and the real path of its file. That path was fixed on opening,
    /// because a link can no longer be followed once its file is deleted.
    pub fn find(&self, uri: &Url) -> Option<(&Path, &Buffer)> {
        self.0.iter().find_map(|(path, buffers)| {
            let buffer = buffers.iter().find(|buffer| buffer.uri == *uri)?;
            Some((path.as_path(), buffer))
        })
    }

    /// The buffers in which the positions of the file's races are right: the leading one, and those
    /// with the same text.
    pub fn up_to_date(&self, path: &Path) -> impl Iterator<Item = &Buffer> {
        let buffers = self.of(path);
        buffers.iter().filter(|it| it.text == buffers[0].text)
    }

    pub(super) fn add(&mut self, path: PathBuf, buffer: Buffer) {
        self.0.entry(path).or_default().push(buffer);
    }

    pub(super) fn add_as_leading(&mut self, path: PathBuf, buffer: Buffer) {
        self.0.entry(path).or_default().insert(0, buffer);
    }

    pub(super) fn remove(&mut self, uri: &Url) -> Option<(PathBuf, Buffer)> {
        let path = self.find(uri)?.0.to_owned();
        let buffers = self.0.get_mut(&path)?;
        let buffer = buffers.remove(buffers.iter().position(|it| it.uri == *uri)?);
        if buffers.is_empty() {
            self.0.remove(&path);
        }
        Some((path, buffer))
    }
}
