//! The documents that are open in the editor, and the names by which the editor knows files.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use tower_lsp::lsp_types::{TextDocumentContentChangeEvent, Url};

use super::buffers::{Buffer, Buffers};
use super::encoding::Encoding;
use super::protocol::Target;
use crate::source::{SourceText, real_path};

/// A file's real path and a line of it, counted from 0.
pub type Line = (PathBuf, u32);

/// Files are known by real path, since one file has many URIs: through links, or as `c:` and `c%3A`.
#[derive(Default)]
pub struct Documents {
    open: Mutex<Arc<Buffers>>,
    /// Each workspace folder's real path and the editor's spelling of it.
    folders: DashMap<PathBuf, PathBuf>,
}

impl Documents {
    /// The open documents as they are now. Later edits do not change the result.
    pub fn buffers(&self) -> Arc<Buffers> {
        self.lock().clone()
    }

    /// The real path behind a `file:` URI.
    pub fn path(&self, uri: &Url) -> Option<PathBuf> {
        match self.buffers().find(uri) {
            Some((path, _)) => Some(path.to_owned()),
            None => Some(real_path(&local_path(uri)?)),
        }
    }

    /// Like [`Self::path`], but `None` for a buffer whose text differs from the one that the races
    /// follow, since their positions would be wrong in it.
    pub fn path_if_up_to_date(&self, uri: &Url) -> Option<PathBuf> {
        let (path, buffers) = (self.path(uri)?, self.buffers());
        let fits =
            buffers.find(uri).is_none() || buffers.up_to_date(&path).any(|it| it.uri == *uri);
        fits.then_some(path)
    }

    /// The URI by which the editor would open the file at the real path `path`.
    pub fn uri_to_open(&self, path: &Path) -> Url {
        let spellings = self.folders.iter().filter_map(|folder| {
            let below = path.strip_prefix(folder.key()).ok()?;
            Some((below.iter().count(), folder.value().join(below)))
        });
        let spelled = spellings.min().map(|(_, spelled)| spelled);
        Url::from_file_path(spelled.as_deref().unwrap_or(path)).expect("real paths are absolute")
    }

    /// The URI of the workspace folder at the real path `root`, as the editor spells it.
    pub fn folder_uri(&self, root: &Path) -> Url {
        let spelled = self.folders.get(root).map(|it| it.components().collect());
        let spelled: PathBuf = spelled.unwrap_or_else(|| root.to_owned());
        Url::from_file_path(spelled).expect("real paths are absolute")
    }

    /// The line that `target` names, if it names one.
    pub fn line(&self, target: &Target) -> Option<Line> {
        let path = self.path_if_up_to_date(&target.text_document.as_ref()?.uri)?;
        Some((path, target.position?.line))
    }

    /// Learns how the editor spells a workspace folder, and returns its real path.
    pub fn add_folder(&self, spelled: PathBuf) -> PathBuf {
        let real = real_path(&spelled);
        self.folders.insert(real.clone(), spelled);
        real
    }

    pub fn open(&self, uri: Url, version: i32, text: String) -> Option<PathBuf> {
        let path = self.path(&uri)?;
        let text = Arc::new(SourceText::new(text));
        let mut open = self.lock();
        let buffers = Arc::make_mut(&mut open);
        buffers.remove(&uri);
        buffers.add(path.clone(), Buffer { uri, version, text });
        Some(path)
    }

    pub fn change(
        &self,
        uri: &Url,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
        encoding: Encoding,
    ) -> Option<PathBuf> {
        let mut open = self.lock();
        let buffers = Arc::make_mut(&mut open);
        let (path, Buffer { uri, mut text, .. }) = buffers.remove(uri)?;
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
        buffers.add_as_leading(path.clone(), Buffer { uri, version, text });
        Some(path)
    }

    pub fn close(&self, uri: &Url) -> Option<PathBuf> {
        let (path, _) = Arc::make_mut(&mut self.lock()).remove(uri)?;
        Some(path)
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Buffers>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Other schemes are refused: VS Code's `git:` URIs carry the path of a file but an older text.
pub fn local_path(uri: &Url) -> Option<PathBuf> {
    (uri.scheme() == "file").then(|| uri.to_file_path().ok())?
}
