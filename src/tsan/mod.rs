//! What a team has already told ThreadSanitizer: its options, and its lists of suppressions.

mod options;
mod suppressions;

pub use options::{OPTIONS_VARIABLE, Options};
pub use suppressions::{Entry, Kind, Suppressions};

use std::path::Path;
use std::{fs, io};

/// Refuses a pipe or a device, which might never end.
pub fn read(path: &Path) -> io::Result<String> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(crate::encoding::decode(&fs::read(path)?).into_owned())
}

/// The names by which people know a library's file: for `libz.so.1.2`, also `libz.so.1` and
/// `libz.so`.
pub fn library_names(file: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(file), |name| {
        let (stem, version) = name.rsplit_once('.')?;
        (stem.contains(".so") && version.parse::<u32>().is_ok()).then_some(stem)
    })
}
