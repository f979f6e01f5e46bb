//! One place where traces are looked for: a file, a folder or a glob.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use ignore::{DirEntry, WalkBuilder};

use super::{Discovery, WatchRoot};
use crate::source::normalize;

/// Extensions of files that accompany a trace or describe it.
const COMPANIONS: [&str; 6] = ["locations", "races", "json", "md", "sarif", "toml"];
/// Extensions of unfinished files and of editors' backups.
const TEMPORARY: [&str; 8] = [
    "tmp",
    "temp",
    "part",
    "partial",
    "crdownload",
    "swp",
    "bak",
    "orig",
];

#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    /// The absolute path up to the first wildcard. Nothing outside it is searched.
    base: PathBuf,
    rest: Rest,
}

#[derive(Clone, Debug)]
enum Rest {
    /// Every trace below the base.
    Folder,
    /// The base itself if it is a file, and otherwise as `Folder`.
    FileOrFolder,
    Glob {
        matcher: GlobMatcher,
        /// How many levels below the base a match can lie; `None` with `**`.
        depth: Option<usize>,
    },
}

impl Pattern {
    pub fn folder(root: &Path, name: &str) -> Self {
        Self {
            text: format!("{name}/"),
            base: root.join(name),
            rest: Rest::Folder,
        }
    }

    pub fn new(root: &Path, text: &str) -> Result<Self, String> {
        if text.is_empty() {
            return Err("it is empty".into());
        }
        if text.starts_with('!') {
            return Err("a pattern cannot exclude files".into());
        }
        let text = &text.replace('\\', "/")[..];
        let (literal, rest) = match text.find(['*', '?', '[', '{']) {
            None if text.ends_with('/') => (text, Rest::Folder),
            None => (text, Rest::FileOrFolder),
            Some(wildcard) => {
                let split = text[..wildcard].rfind('/').map_or(0, |slash| slash + 1);
                let (literal, glob) = text.split_at(split);
                let matcher = GlobBuilder::new(glob)
                    .literal_separator(true)
                    .build()
                    .map_err(|error| error.kind().to_string())?
                    .compile_matcher();
                let depth = (!glob.contains("**")).then(|| glob.split('/').count());
                (literal, Rest::Glob { matcher, depth })
            }
        };
        Ok(Self {
            text: text.to_owned(),
            base: normalize(&root.join(literal)),
            rest,
        })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether a file at this absolute, normalised path is a trace.
    pub fn matches(&self, path: &Path) -> bool {
        let Ok(below) = path.strip_prefix(&self.base) else {
            return false;
        };
        match &self.rest {
            Rest::FileOrFolder if below.as_os_str().is_empty() => true,
            Rest::Folder | Rest::FileOrFolder => could_be_trace(below) && !below.iter().any(hidden),
            Rest::Glob { matcher, .. } => could_be_trace(below) && matcher.is_match(below),
        }
    }

    pub fn watch_root(&self) -> WatchRoot {
        let (dir, recursive) = match &self.rest {
            Rest::FileOrFolder if !self.base.is_dir() => {
                (self.base.parent().unwrap_or(&self.base), false)
            }
            Rest::Glob { depth: Some(1), .. } => (self.base.as_path(), false),
            _ => (self.base.as_path(), true),
        };
        let dir = dir.to_owned();
        WatchRoot { dir, recursive }
    }

    pub fn search(&self, found: &mut Discovery) {
        let depth = match self.rest {
            Rest::Glob { depth, .. } => depth,
            Rest::Folder | Rest::FileOrFolder => None,
        };
        // As in a shell, `*` follows links to folders and `**` does not.
        let walk = WalkBuilder::new(&self.base)
            .standard_filters(false)
            .max_depth(depth)
            .follow_links(depth.is_some())
            .filter_entry(|entry| entry.file_name() != ".git")
            .build();
        for entry in walk {
            match entry {
                Ok(entry) if self.matches(entry.path()) && entry.path().is_file() => {
                    found.traces.push(entry.into_path());
                }
                Ok(entry) if self.matches(entry.path()) && is_broken_link(&entry) => {
                    let path = entry.path().display();
                    found.warnings.push(format!("{path} is a broken link"));
                }
                Ok(_) => {}
                Err(error) if is_not_found(&error) => {}
                Err(error) => found
                    .warnings
                    .push(format!("cannot look for traces: {error}")),
            }
        }
    }
}

fn is_broken_link(entry: &DirEntry) -> bool {
    entry.path_is_symlink() && !entry.path().exists()
}

fn is_not_found(error: &ignore::Error) -> bool {
    error.io_error().map(io::Error::kind) == Some(io::ErrorKind::NotFound)
}

fn hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

fn could_be_trace(path: &Path) -> bool {
    let Some(name) = path.file_name() else {
        return false;
    };
    let backup = matches!(name.as_encoded_bytes(), [.., b'~'] | [b'#', .., b'#']);
    let extension = path.extension().unwrap_or_default();
    let mut excluded = COMPANIONS.iter().chain(&TEMPORARY);
    !hidden(name) && !backup && !excluded.any(|e| extension.eq_ignore_ascii_case(e))
}
