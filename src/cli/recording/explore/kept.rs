//! The traces of steered runs. `app.explored-1.trace` lasts as long as the `app.trace` beside it.

use std::path::{Path, PathBuf};
use std::{fs, io, process};

use tempfile::TempDir;

use crate::report::Outcomes;

const INFIX: &str = ".explored-";
const EXTENSION: &str = "trace";
/// Followed by the id of the process that uses the folder.
const SCRATCH: &str = ".exploring-";

/// A free name for a steered trace of the program that `first` is a trace of.
pub fn next_path(first: &Path) -> PathBuf {
    let mut paths = (1..).map(|number| {
        let mut name = first.file_stem().unwrap_or_default().to_owned();
        name.push(format!("{INFIX}{number}.{EXTENSION}"));
        first.with_file_name(name)
    });
    paths
        .find(|it| !it.exists())
        .expect("there are names enough")
}

/// Where steered traces wait until they are known to show a race. Workspaces skip hidden folders.
pub fn scratch(folder: &Path) -> io::Result<TempDir> {
    TempDir::with_prefix_in(format!("{SCRATCH}{}-", process::id()), folder)
}

/// Removes the steered traces whose first trace is gone or has just been `written` anew, and the
/// scratch folder of a racelens that was killed.
pub fn remove_outdated(folder: &Path, written: &[PathBuf]) {
    let written = Vec::from_iter(written.iter().filter_map(|it| it.canonicalize().ok()));
    let is_new = |path: &Path| path.canonicalize().is_ok_and(|it| written.contains(&it));
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, name) = (entry.path(), entry.file_name());
        let name = name.to_string_lossy();
        if let Some(first) = first_name(&name).map(|it| folder.join(it)) {
            if (!first.exists() || is_new(&first)) && !is_new(&path) {
                fs::remove_file(&path).ok();
                Outcomes::forget(&path).ok();
            }
        } else if let Some((id, _)) = name.strip_prefix(SCRATCH).and_then(|it| it.split_once('-'))
            && !Path::new("/proc").join(id).exists()
        {
            fs::remove_dir_all(&path).ok();
        }
    }
}

/// `app.trace` for `app.explored-1.trace`.
fn first_name(name: &str) -> Option<String> {
    let (stem, rest) = name.rsplit_once(INFIX)?;
    let (number, extension) = rest.split_once('.')?;
    (number.parse::<u32>().is_ok() && extension == EXTENSION).then(|| format!("{stem}.{EXTENSION}"))
}
