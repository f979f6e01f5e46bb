//! Which results of an earlier build must go once the project has changed.
//!
//! Many makefiles do not know all that an object depends on, and a stale one would hide a new race.
//! So an object stays only if the compiler's own list of what it read names no changed file.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::built::Built;

type Names = HashSet<OsString>;

/// Those of the `made` files that may be out of date. `changed` has file names without folders.
pub fn results<'a>(made: &'a [PathBuf], changed: &Names) -> Vec<&'a Path> {
    let (mut stale, mut kept, mut listed) = (Vec::new(), Vec::new(), Names::new());
    let mut wrappers = HashSet::new();
    for file in made {
        match Built::of(file) {
            Some(Built::Object) => {
                let inputs = inputs(file);
                match !inputs.is_empty() && inputs.is_disjoint(changed) {
                    true => kept.push(&**file),
                    false => stale.push(&**file),
                }
                listed.extend(inputs);
            }
            Some(_) => {
                wrappers.insert(outside_libs(file));
                stale.push(file);
            }
            None => {}
        }
    }
    // What no list names, such as a makefile, may bear on every object.
    if !changed.is_subset(&listed) {
        stale.extend(kept);
    }
    // With libtool, make's targets are `.la` files and scripts that stand for what is in `.libs`.
    let stands_in =
        |file: &&PathBuf| wrappers.contains(*file) || file.extension().is_some_and(|it| it == "la");
    stale.extend(made.iter().filter(stands_in).map(PathBuf::as_path));
    stale
}

/// The file names in an object's dependency file. Empty if it has none.
fn inputs(object: &Path) -> Names {
    let object = outside_libs(object);
    let name = object.file_name().unwrap_or_default();
    let automake = object.with_file_name(".deps").join(name);
    let lists = [
        object.with_extension("d"),
        automake.with_extension("Po"),
        automake.with_extension("Plo"),
    ];
    let texts = lists.iter().filter_map(|it| fs::read_to_string(it).ok());
    // automake starts with lists that hold only a comment.
    let text = Vec::from_iter(texts.filter(|it| it.contains(':'))).join("\n");
    let names = (text.split_whitespace()).filter_map(|it| Path::new(it).file_name());
    names.map(Into::into).collect()
}

fn outside_libs(file: &Path) -> PathBuf {
    file.iter().filter(|part| *part != ".libs").collect()
}
