//! Reads build files just well enough to tell how their tests are run. Nothing is executed.

use std::fs;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

/// A build file without its comments. Empty if it cannot be read.
pub fn read(file: &Path) -> String {
    // Reading a pipe would never end.
    let bytes = file.is_file().then(|| fs::read(file).ok());
    let bytes = bytes.flatten().unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines = (text.lines()).map(|line| line.split('#').next().unwrap_or_default());
    Vec::from_iter(lines).join("\n")
}

/// The project's own build files, outermost first: the relative path and the text of each.
pub fn read_all(root: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<(PathBuf, String)> {
    let foreign =
        "third_party third-party thirdparty 3rdparty extern external vendor deps subprojects";
    let walk = WalkBuilder::new(root)
        .parents(false)
        .filter_entry(move |entry| {
            !foreign.split(' ').any(|it| entry.file_name() == it)
                && !entry.path().join("CMakeCache.txt").exists()
        })
        .build();
    let wanted = (walk.flatten()).filter(|it| it.file_name().to_str().is_some_and(&is_wanted));
    let mut files = Vec::from_iter(wanted.filter_map(|it| {
        Some((
            it.path().strip_prefix(root).ok()?.to_owned(),
            read(it.path()),
        ))
    }));
    files.sort_by_key(|(path, _): &(PathBuf, _)| (path.iter().count(), path.clone()));
    files
}

/// Each call in a CMake or Meson file: its name in lower case, and its text up to the first `)`.
pub fn calls(text: &str) -> impl Iterator<Item = (String, &str)> {
    text.match_indices('(').map(|(at, _)| {
        let mut words = (text[..at].trim_end()).rsplit(|c: char| !is_in_name(c) && c != '.');
        let arguments = text[at + 1..].split(')').next().unwrap_or_default();
        let name = words.next().unwrap_or_default();
        (name.to_ascii_lowercase(), arguments.trim())
    })
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether a project's option of this name turns its ordinary tests on.
pub fn is_test_switch(option: &str) -> bool {
    let name = option.to_ascii_lowercase().replace('-', "_");
    let mut words = name.rsplit('_');
    let (last, before) = (words.next().unwrap_or_default(), words.next());
    name.chars().all(is_in_name)
        && ["test", "tests", "testing"].contains(&last)
        && before.is_none_or(|it| ["build", "enable", "with", "unit"].contains(&it))
}
