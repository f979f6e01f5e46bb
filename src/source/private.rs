//! Folders that only the current user can read.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io};

/// The user's cache folder for racelens, which may not exist yet.
pub(crate) fn cache_dir() -> Option<PathBuf> {
    let absolute = |name| Some(PathBuf::from(env::var_os(name)?)).filter(|dir| dir.is_absolute());
    let in_home = if cfg!(target_os = "macos") {
        "Library/Caches"
    } else {
        ".cache"
    };
    let base = absolute("XDG_CACHE_HOME")
        .or_else(|| absolute("LOCALAPPDATA"))
        .or_else(|| Some(absolute("HOME")?.join(in_home)))?;
    Some(base.join("racelens"))
}

/// Creates `dir` and its missing parents, closed to other users.
pub(crate) fn create_private_dir(dir: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(dir)
}

/// Removes each folder in `parent` that has not been modified for `unused`.
pub(crate) fn remove_unused(parent: &Path, unused: Duration) {
    for dir in children(parent) {
        let used = fs::metadata(&dir).and_then(|metadata| metadata.modified());
        if used.is_ok_and(|used| used.elapsed().is_ok_and(|age| age > unused)) {
            fs::remove_dir_all(dir).ok();
        }
    }
}

pub(super) fn children(dir: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}
