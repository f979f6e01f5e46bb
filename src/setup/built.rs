//! Tells what a compiler made from what people wrote.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use super::shell::is_executable;

/// Folders in which build systems keep programs of their own.
const PRIVATE: [&str; 4] = ["CMakeFiles", "_deps", "meson-private", "subprojects"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Built {
    /// An object file or a precompiled header.
    Object,
    Library,
    Program,
}

impl Built {
    pub fn of(file: &Path) -> Option<Self> {
        let name = file.file_name()?.to_string_lossy();
        let extension = name.rsplit_once('.').map_or("", |it| it.1);
        if ["o", "lo", "gch", "pch"].contains(&extension) {
            return Some(Self::Object);
        }
        let mut start = [0; 4];
        File::open(file).ok()?.read_exact(&mut start).ok()?;
        match &start {
            b"!<ar" | b"!<th" => Some(Self::Library),
            b"\x7fELF" if extension == "so" || name.contains(".so.") => Some(Self::Library),
            b"\x7fELF" if is_executable(file) => Some(Self::Program),
            _ => None,
        }
    }
}

/// The instrumented programs below `folder`, relative to it and sorted.
pub fn programs(folder: &Path) -> Vec<PathBuf> {
    let walk = WalkBuilder::new(folder)
        .standard_filters(false)
        .filter_entry(|entry| !PRIVATE.iter().any(|it| entry.file_name() == *it))
        .sort_by_file_path(Path::cmp)
        .build();
    let is_instrumented = |file: &Path| {
        fs::read(file).is_ok_and(|it| memchr::memmem::find(&it, b"__tsan_init").is_some())
    };
    let files = (walk.flatten()).filter(|it| it.file_type().is_some_and(|it| it.is_file()));
    let files = files.map(|it| it.into_path());
    let found = files.filter(|it| Built::of(it) == Some(Built::Program) && is_instrumented(it));
    // libtool keeps the real program in `.libs`, and a script that starts it in its place.
    let outside_libs = |it: &Path| it.iter().filter(|part| *part != ".libs").collect();
    (found.filter_map(|it| it.strip_prefix(folder).ok().map(outside_libs))).collect()
}
