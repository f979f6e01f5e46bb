//! The documents that are open in the editor, and the names by which the editor knows files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;
use tower_lsp::lsp_types::{TextDocumentContentChangeEvent, Url};

use super::encoding::Encoding;
use super::protocol::Target;
use crate::source::{SourceText, real_path};

/// A file's real path and a line of it, counted from 0.
pub type Line = (PathBuf, u32);

struct Document {
    uri: Url,
    text: Arc<SourceText>,
}

/// Keyed by real path, since one file has many URIs: through links, or as `c:` and `c%3A`.
#[derive(Default)]
pub struct Documents {
    open: DashMap<PathBuf, Document>,
    /// The real path of each open URI. It is looked up once, on opening, because a link can no
    /// longer be followed after its file is deleted.
    paths: DashMap<Url, PathBuf>,
    /// Each workspace folder's real path and the editor's spelling of it.
    folders: DashMap<PathBuf, PathBuf>,
}

impl Documents {
    /// The real path behind a `file:` URI.
    pub fn path(&self, uri: &Url) -> Option<PathBuf> {
        match self.paths.get(uri) {
            Some(path) => Some(path.clone()),
            None => Some(real_path(&local_path(uri)?)),
        }
    }

    /// The URI by which the editor knows, or would open, the file at the real path `path`.
    pub fn uri(&self, path: &Path) -> Url {
        if let Some(document) = self.open.get(path) {
            return document.uri.clone();
        }
        let spellings = self.folders.iter().filter_map(|folder| {
            let below = path.strip_prefix(folder.key()).ok()?;
            Some((below.iter().count(), folder.value().join(below)))
        });
        let spelled = spellings.min().map(|(_, spelled)| spelled);
        Url::from_file_path(spelled.as_deref().unwrap_or(path)).expect("real paths are absolute")
    }

    /// The line that `target` names, if it names one.
    pub fn line(&self, target: &Target) -> Option<Line> {
        let path = self.path(&target.text_document.as_ref()?.uri)?;
        Some((path, target.position?.line))
    }

    /// Learns how the editor spells a workspace folder, and returns its real path.
    pub fn add_folder(&self, spelled: PathBuf) -> PathBuf {
        let real = real_path(&spelled);
        self.folders.insert(real.clone(), spelled);
        real
    }

    pub fn text(&self, path: &Path) -> Option<Arc<SourceText>> {
        Some(self.open.get(path)?.text.clone())
    }

    pub fn open(&self, uri: Url, text: String) -> Option<PathBuf> {
        let path = self.path(&uri)?;
        let text = Arc::new(SourceText::new(text));
        self.paths.insert(uri.clone(), path.clone());
        self.open.insert(path.clone(), Document { uri, text });
        Some(path)
    }

    pub fn change(
        &self,
        uri: &Url,
        changes: Vec<TextDocumentContentChangeEvent>,
        encoding: Encoding,
    ) -> Option<PathBuf> {
        let path = self.path(uri)?;
        let mut text = self.text(&path)?;
        for change in changes {
            text = Arc::new(SourceText::new(match change.range {
                None => change.text,
                Some(range) => {
                    let start = encoding.offset(&text, range.start);
                    let end = encoding.offset(&text, range.end).max(start);
                    let old = text.as_str();
                    [&old[..start], &change.text, &old[end..]].concat()
                }
            }));
        }
        self.open.get_mut(&path)?.text = text;
        Some(path)
    }

    pub fn close(&self, uri: &Url) -> Option<PathBuf> {
        let (_, path) = self.paths.remove(uri)?;
        self.open.remove_if(&path, |_, open| open.uri == *uri);
        Some(path)
    }
}

/// Other schemes are refused: VS Code's `git:` URIs carry the path of a file but an older text.
pub fn local_path(uri: &Url) -> Option<PathBuf> {
    (uri.scheme() == "file").then(|| uri.to_file_path().ok())?
}
