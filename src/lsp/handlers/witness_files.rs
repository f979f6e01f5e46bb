//! The witness documents on disk: private to the user, and removed when the server ends.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, io};

use tempfile::TempDir;
use tower_lsp::lsp_types::Range;

use crate::lsp::analysis::Site;
use crate::lsp::editor::Line;
use crate::source::{create_private_dir, real_path, remove_unused};

const KEPT: usize = 32;
/// A folder untouched for this long is taken to belong to a server that was killed.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// A step of a witness document, and the text that links it to its source.
#[derive(Clone)]
pub struct LinkedStep {
    pub link: Range,
    pub site: Site,
}

pub struct WitnessFiles {
    parent: Option<PathBuf>,
    written: Mutex<Written>,
}

#[derive(Default)]
struct Written {
    dir: Option<TempDir>,
    /// Oldest first.
    documents: VecDeque<(PathBuf, Arc<[LinkedStep]>)>,
}

impl WitnessFiles {
    pub fn new(cache: Option<&Path>) -> Self {
        Self {
            parent: cache.map(|cache| cache.join("witnesses")),
            written: Mutex::default(),
        }
    }

    /// Writes `text` as `<name>.witness`, keeping only harmless characters of `name`.
    pub fn write(&self, name: &str, text: &str, steps: Vec<LinkedStep>) -> io::Result<PathBuf> {
        let mut written = self.lock();
        let dir = match written.dir.take().filter(|dir| dir.path().is_dir()) {
            Some(dir) => dir,
            None => self.create_dir()?,
        };
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
        let path = real_path(written.dir.insert(dir).path()).join(name + ".witness");
        // Rewriting the same text would make an editor that shows it ask to reload.
        if !fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            fs::write(&path, text)?;
        }
        written.documents.retain(|(other, _)| *other != path);
        written.documents.push_back((path.clone(), steps.into()));
        if written.documents.len() > KEPT
            && let Some((oldest, _)) = written.documents.pop_front()
        {
            fs::remove_file(oldest).ok();
        }
        Ok(path)
    }

    pub fn steps(&self, path: &Path) -> Option<Arc<[LinkedStep]>> {
        let written = self.lock();
        let found = written.documents.iter().find(|(other, _)| other == path);
        found.map(|(_, steps)| steps.clone())
    }

    pub fn step(&self, (path, line): &Line) -> Option<LinkedStep> {
        let steps = self.steps(path)?;
        let step = steps.iter().find(|step| step.link.start.line == *line);
        step.cloned()
    }

    pub fn remove_all(&self) {
        *self.lock() = Written::default();
    }

    pub fn remove_abandoned(&self) {
        if let Some(parent) = &self.parent {
            remove_unused(parent, ABANDONED);
        }
    }

    fn create_dir(&self) -> io::Result<TempDir> {
        let mut builder = tempfile::Builder::new();
        builder.prefix("racelens-");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let in_cache = self.parent.as_ref().and_then(|parent| {
            create_private_dir(parent).ok()?;
            builder.tempdir_in(parent).ok()
        });
        in_cache.map_or_else(|| builder.tempdir(), Ok)
    }

    fn lock(&self) -> MutexGuard<'_, Written> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
