//! From a file name in a trace to a file on this machine.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use super::java::{IN_ARCHIVE, JavaSources};

/// Why a recorded file name has no local file. The message is meant to follow the file's name.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unresolved {
    #[error("was not found in the workspace")]
    Missing,
    /// Holds the candidates, relative to the workspace root and sorted.
    #[error("is ambiguous: it could be {}", list(.0))]
    Ambiguous(Vec<PathBuf>),
    #[error("cannot be read: {0}")]
    Unreadable(String),
}

fn list(candidates: &[PathBuf]) -> String {
    const SHOWN: usize = 3;
    let shown = candidates.iter().take(SHOWN);
    let mut names: Vec<_> = shown.map(|path| path.display().to_string()).collect();
    if candidates.len() > SHOWN {
        names.push(format!("{} more", candidates.len() - SHOWN));
    }
    names.join(" or ")
}

/// Resolves recorded file names within one workspace folder.
///
/// The folder is walked at most once, and only if some name needs a search by suffix.
#[derive(Debug)]
pub(crate) struct Resolver {
    root: PathBuf,
    /// Longest recorded prefix first.
    prefixes: Vec<(String, PathBuf)>,
    /// Paths relative to the root, by file name.
    files: OnceLock<HashMap<String, Vec<PathBuf>>>,
    java: JavaSources,
}

impl Resolver {
    /// `prefixes` is the `[paths]` table; a relative local prefix starts at `root`.
    pub(crate) fn new(root: &Path, prefixes: impl IntoIterator<Item = (String, PathBuf)>) -> Self {
        let mut prefixes: Vec<_> = prefixes.into_iter().collect();
        prefixes.sort_by_key(|(recorded, _)| std::cmp::Reverse(parts(recorded).len()));
        Self {
            root: normalize(root),
            prefixes,
            files: OnceLock::new(),
            java: JavaSources::new(root),
        }
    }

    /// The absolute path of the file that the trace at `trace` calls `recorded`.
    ///
    /// Tries `[paths]`, then the name as it stands, then the one file that ends in the same way.
    /// A file in a Java archive is looked for by its package.
    pub(crate) fn resolve(&self, recorded: &str, trace: &Path) -> Result<PathBuf, Unresolved> {
        if let Some(mapped) = self.by_prefix(recorded) {
            return Ok(mapped);
        }
        match self.only(self.as_written(recorded, trace)) {
            Err(Unresolved::Missing) => match recorded.rsplit_once(IN_ARCHIVE) {
                Some((_, inside)) => self.only(self.by_package(inside)),
                None => self.only(self.by_suffix(recorded)),
            },
            found => found,
        }
    }

    fn by_prefix(&self, recorded: &str) -> Option<PathBuf> {
        let whole = parts(recorded);
        self.prefixes.iter().find_map(|(prefix, local)| {
            if is_absolute(prefix) != is_absolute(recorded) {
                return None;
            }
            let rest = whole.strip_prefix(parts(prefix).as_slice())?;
            existing(&self.root.join(local).join(PathBuf::from_iter(rest)))
        })
    }

    fn as_written(&self, recorded: &str, trace: &Path) -> Vec<PathBuf> {
        if is_absolute(recorded) {
            let path = Path::new(recorded);
            return Vec::from_iter(path.is_absolute().then(|| existing(path)).flatten());
        }
        let trace = normalize(trace);
        let beside = trace.parent();
        let project = beside.filter(|dir| dir.ends_with(".racelens"));
        let relative = PathBuf::from_iter(parts(recorded));
        [Some(&*self.root), beside, project.and_then(Path::parent)]
            .into_iter()
            .filter_map(|base| existing(&base?.join(&relative)))
            .collect()
    }

    fn by_package(&self, path: &str) -> Vec<PathBuf> {
        let (package, name) = path.rsplit_once('/').unwrap_or(("", path));
        let files = self.java.declaring(package, name);
        files.map(Path::to_owned).collect()
    }

    /// The files that share the longest ending with `recorded`.
    ///
    /// A shared file name alone is no match when both paths go on with different folders:
    /// `/usr/include/sys/queue.h` is not `src/queue.h`.
    fn by_suffix(&self, recorded: &str) -> Vec<PathBuf> {
        let mut wanted = parts(recorded);
        wanted.retain(|&part| part != "..");
        let Some(&name) = wanted.last() else {
            return Vec::new();
        };
        let listed = self.files().get(name).into_iter().flatten().cloned();
        // The list of files leaves out what git ignores, such as generated sources, so each ending
        // is also tried directly below the root.
        let direct = (0..wanted.len())
            .map(|skip| PathBuf::from_iter(&wanted[skip..]))
            .filter(|path| path.is_relative() && self.root.join(path).is_file());
        let scored: Vec<_> = listed
            .chain(direct)
            .filter_map(|path| {
                let pairs = path.iter().rev().zip(wanted.iter().rev());
                let shared = pairs.take_while(|(local, part)| local == *part).count();
                let whole = shared == wanted.len() || shared == path.iter().count();
                (whole || shared > 1).then_some((shared, path))
            })
            .collect();
        let best = scored.iter().map(|&(shared, _)| shared).max();
        let best = scored.iter().filter(|&&(shared, _)| Some(shared) == best);
        best.map(|(_, path)| self.root.join(path)).collect()
    }

    fn only(&self, mut candidates: Vec<PathBuf>) -> Result<PathBuf, Unresolved> {
        candidates.sort();
        candidates.dedup_by_key(|path| real_path(path));
        if candidates.len() < 2 {
            return candidates.pop().ok_or(Unresolved::Missing);
        }
        let relative = |path: &PathBuf| path.strip_prefix(&self.root).unwrap_or(path).to_owned();
        Err(Unresolved::Ambiguous(
            candidates.iter().map(relative).collect(),
        ))
    }

    fn files(&self) -> &HashMap<String, Vec<PathBuf>> {
        self.files.get_or_init(|| {
            let mut files: HashMap<_, Vec<_>> = HashMap::new();
            for entry in ignore::Walk::new(&self.root).flatten() {
                let is_file = entry.file_type().is_some_and(|kind| kind.is_file());
                if let (true, Ok(path)) = (is_file, entry.path().strip_prefix(&self.root)) {
                    let name = entry.file_name().to_string_lossy().into_owned();
                    files.entry(name).or_default().push(path.to_owned());
                }
            }
            files
        })
    }
}

/// Makes `path` absolute and removes `.` and `..`, without following links.
pub(crate) fn normalize(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut normal = PathBuf::new();
    for component in absolute.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(normal.pop()),
            other => normal.push(other),
        }
    }
    normal
}

/// The canonical path of a file. Links are followed in the part of `path` that exists, and the rest
/// is appended as it is.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    let path = normalize(path);
    let real = path.ancestors().find_map(|above| {
        let mut real = dunce::canonicalize(above).ok()?;
        real.extend(path.strip_prefix(above).ok()?);
        Some(real)
    });
    real.unwrap_or(path)
}

fn existing(path: &Path) -> Option<PathBuf> {
    Some(normalize(path)).filter(|path| path.is_file())
}

/// Splits a Unix or Windows path into its parts, and resolves `.` and `..`. Leading `..`s stay.
fn parts(recorded: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    for part in recorded.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts
}

fn is_absolute(recorded: &str) -> bool {
    matches!(
        recorded.as_bytes(),
        [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Resolves `recorded` for the trace `runs/a.std` in a workspace of `files`.
    #[track_caller]
    fn check(files: &[&str], recorded: &str, expected: &str) {
        let root = tempfile::tempdir().unwrap();
        for file in files {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "").unwrap();
        }
        let prefixes = [("/ci", "one"), ("/ci/deep", "two"), ("C:\\work", ".")];
        let prefixes = prefixes.map(|(from, to)| (from.to_owned(), PathBuf::from(to)));
        let recorded = recorded.replace("$ROOT", root.path().to_str().unwrap());
        let resolver = Resolver::new(root.path(), prefixes);
        let found = match resolver.resolve(&recorded, &root.path().join("runs/a.std")) {
            Ok(path) => list(&[path.strip_prefix(root.path()).unwrap().to_owned()]),
            Err(why) => why.to_string(),
        };
        assert_eq!(found, expected);
    }

    const MISSING: &str = "was not found in the workspace";

    #[test]
    fn takes_a_name_as_it_stands() {
        check(&["src/a.c", "old/src/a.c"], "./src/a.c", "src/a.c");
        check(&["src/a.c", "b/a.c"], "$ROOT/b/../src/a.c", "src/a.c");
        check(&["runs/a.c", "b/a.c"], "a.c", "runs/a.c");
        check(&["src/a.c", "b/src/a.c"], "../src/a.c", "src/a.c");
    }

    #[test]
    fn maps_the_longest_whole_prefix() {
        let files = ["one/a.c", "two/a.c", "one/deep/a.c"];
        check(&files, "/ci/a.c", "one/a.c");
        check(&files, "/ci/deep/a.c", "two/a.c");
        check(&files, "C:\\work\\two\\a.c", "two/a.c");
        check(&files, "/city/a.c", MISSING);
    }

    #[test]
    fn finds_a_unique_suffix() {
        check(&["src/a.c", "lib/a.c"], "/build/7/src/a.c", "src/a.c");
        check(&["app/src/a.c", "a.c"], "/build/7/src/a.c", "app/src/a.c");
        check(&["a.c"], "D:\\build\\a.c", "a.c");
        check(&["main/java/Bank.java"], "Bank.java", "main/java/Bank.java");
        check(&[".gen/a.c"], "/build/.gen/a.c", ".gen/a.c");
    }

    #[test]
    fn never_guesses() {
        let ambiguous = "is ambiguous: it could be lib/a.c or src/a.c";
        check(&["src/a.c", "lib/a.c"], "a.c", ambiguous);
        let ambiguous = "is ambiguous: it could be a.c or runs/a.c";
        check(&["a.c", "runs/a.c"], "a.c", ambiguous);
        check(&["src/queue.h"], "/opt/sdk/sys/queue.h", MISSING);
        check(&["src/data.c"], "a.c", MISSING);
        check(&["src/a.c"], "src", MISSING);
        check(&["src/a.c"], "", MISSING);
    }
}
