//! What a shell would do with a name.

use std::borrow::Cow;
use std::env;
use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// `text` as one word of a command.
pub fn quoted(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "+,-./:=@_".contains(c);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.into(),
        false => format!("'{}'", text.replace('\'', r"'\''")).into(),
    }
}

/// The folders of `PATH`.
pub fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

pub fn is_executable(path: &Path) -> bool {
    (path.metadata()).is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
}

/// The file that this command runs.
pub fn which(command: impl AsRef<OsStr>) -> Option<PathBuf> {
    let command = Path::new(&command);
    if command.components().count() > 1 {
        return Some(command.to_owned()).filter(|it| is_executable(it));
    }
    let mut candidates = search_path().into_iter().map(|it| it.join(command));
    candidates.find(|it| is_executable(it))
}
