//! What tests leave in the copy of a project. If that is a target of make, the test would not run
//! again, and would pass for one that is gone.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ignore::WalkBuilder;

use super::built::Built;
use super::copy::LONG_AGO;

/// Lists what the copy held when the tests began, and has that time.
const LIST: &str = ".before-tests";

/// Does nothing if earlier tests have begun since the last [`clear`].
pub fn begin(copy: &Path) {
    if let Ok(list) = File::create_new(copy.join(LIST)) {
        let names = content(copy).into_iter();
        let names = BTreeSet::from_iter(names.map(|it| it.to_string_lossy().into_owned()));
        serde_json::to_writer(std::io::BufWriter::new(list), &names).ok();
    }
}

/// Removes what the tests have made, and dates back what they have changed. What they have
/// compiled stays.
pub fn clear(copy: &Path) -> Option<()> {
    let time = |file: &Path| file.symlink_metadata().and_then(|it| it.modified()).ok();
    let list = copy.join(LIST);
    let (began, names) = (time(&list)?, fs::read(&list).ok()?);
    fs::remove_file(list).ok()?;
    let before: BTreeSet<String> = serde_json::from_slice(&names).ok()?;
    // Backwards, so that a folder comes after its files.
    for path in content(copy).iter().rev() {
        let is_file = path.symlink_metadata().is_ok_and(|it| it.is_file());
        let is_compiled =
            || path.extension().is_some_and(|it| it == "d") || Built::of(path).is_some();
        if time(path) < Some(began) || is_file && is_compiled() {
            continue;
        }
        if !before.contains(&*path.to_string_lossy()) {
            fs::remove_file(path).or_else(|_| fs::remove_dir(path)).ok();
        } else if is_file {
            let long_ago = SystemTime::UNIX_EPOCH + LONG_AGO;
            (File::open(path).and_then(|it| it.set_modified(long_ago))).ok();
        }
    }
    Some(())
}

/// Links are not followed.
fn content(copy: &Path) -> Vec<PathBuf> {
    let walk = WalkBuilder::new(copy).standard_filters(false).build();
    walk.flatten().map(|it| it.into_path()).collect()
}
