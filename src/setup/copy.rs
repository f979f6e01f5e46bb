//! A copy of the project, for builds that write among their sources.
//!
//! Links would not do: a build that regenerates a file would write through them. What the user's own
//! builds made is left out, or dated so far back that it is made again.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::Context;
use ignore::WalkBuilder;

use super::built::Built;
use super::recipe::MAKEFILES;
use super::stale;
use crate::source::real_path;
use crate::workspace::{BUILD_DIR, CONFIG_FILE, TRACE_DIR};

/// Lists the copied files. Only those that changed are copied again, so that builds stay short.
const LIST: &str = ".copied";
/// By relative path: the size and the time that the original had.
type List = BTreeMap<String, (u64, i64, i64)>;

/// Makes a file older than anything that it is made from.
pub(super) const LONG_AGO: Duration = Duration::from_secs(1);

const NEVER: [&str; 8] = [
    BUILD_DIR,
    CONFIG_FILE,
    TRACE_DIR,
    ".git",
    ".gitignore",
    ".hg",
    ".svn",
    "CMakeFiles",
];
/// What `configure` leaves, besides a file `X` for each `X.in`.
const CONFIGURED: [&str; 7] = [
    "config.status",
    "config.log",
    "config.cache",
    "libtool",
    "stamp-h1",
    ".deps",
    ".libs",
];
const HUGE: u64 = 1 << 30;
/// A folder with one of these is another build's.
const BUILD_MARKS: [&str; 4] = ["CMakeCache.txt", "meson-info", "CACHEDIR.TAG", "pyvenv.cfg"];

pub fn exists(copy: &Path) -> bool {
    copy.join(LIST).exists()
}

pub fn update(root: &Path, copy: &Path) -> anyhow::Result<()> {
    let list = copy.join(LIST);
    let old = fs::read(&list).ok();
    let old: Option<List> = old.and_then(|it| serde_json::from_slice(&it).ok());
    let mut copier = Copier {
        root,
        copy,
        is_first: old.is_none(),
        is_configured: root.join("config.status").exists(),
        old: old.unwrap_or_default(),
        new: List::new(),
        changed: HashSet::new(),
    };
    copier.folder(Path::new(""))?;
    for gone in copier.old.keys() {
        let file = copy.join(gone);
        // A folder on the way may have become a link to the user's own files.
        let folder = Path::new(gone).parent().unwrap_or(Path::new(""));
        if real_path(&copy.join(folder)) == real_path(copy).join(folder) {
            fs::remove_file(file).ok();
        }
        copier
            .changed
            .extend(Path::new(gone).file_name().map(Into::into));
    }
    if !copier.is_first && !copier.changed.is_empty() {
        let made = copier.made();
        stale::results(&made, &copier.changed)
            .into_iter()
            .for_each(remove);
    }
    fs::write(&list, serde_json::to_vec(&copier.new)?)
        .with_context(|| format!("cannot write {}", list.display()))
}

struct Copier<'a> {
    root: &'a Path,
    copy: &'a Path,
    is_first: bool,
    /// Whether the user has run `configure` in the original.
    is_configured: bool,
    /// The files of the last update that this one has not met yet.
    old: List,
    new: List,
    /// The names, without folders, of the files that have come, changed or gone since then.
    changed: HashSet<OsString>,
}

impl Copier<'_> {
    fn folder(&mut self, folder: &Path) -> anyhow::Result<()> {
        let cannot = |name: &Path| format!("cannot copy ./{} to {BUILD_DIR}", name.display());
        let copy = self.copy.join(folder);
        if self.old.remove(&*folder.to_string_lossy()).is_some() {
            // It was a file or a link.
            remove(&copy);
        }
        fs::create_dir_all(copy).with_context(|| cannot(folder))?;
        // What the user cannot read, their build cannot need.
        let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten();
        for entry in entries.flatten() {
            let (name, original) = (folder.join(entry.file_name()), entry.path());
            if self.is_left_out(&original) {
                continue;
            }
            match (self.link_target(&original), original.metadata()) {
                (Some(target), _) => self.link(&name, &target).with_context(|| cannot(&name))?,
                (_, Ok(found)) if found.is_dir() => self.folder(&name)?,
                (_, Ok(found)) if found.is_file() && File::open(&original).is_ok() => {
                    self.file(&name, &found).with_context(|| cannot(&name))?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn is_left_out(&self, original: &Path) -> bool {
        let is_any = |names: &[&str]| names.iter().any(|it| original.ends_with(it));
        let extension = original.extension().unwrap_or_default();
        let mut template = original.as_os_str().to_owned();
        template.push(".in");
        let has_template = || Path::new(&template).exists() && !original.ends_with("configure");
        let is_configured = || is_any(&CONFIGURED) || extension == "la" || has_template();
        is_any(&NEVER)
            || is_any(&BUILD_MARKS)
            || BUILD_MARKS.iter().any(|it| original.join(it).exists())
            || extension == "d" && original.with_extension("o").exists()
            || self.is_configured && is_configured()
    }

    /// Where the copy of a link points. `None` for what is copied by content: all but links within
    /// the project, and links to huge folders, which are taken for data.
    fn link_target(&self, original: &Path) -> Option<PathBuf> {
        let written = fs::read_link(original).ok()?;
        let target = real_path(&real_path(original.parent()?).join(written));
        if let Ok(inside) = target.strip_prefix(self.root) {
            return Some(self.copy.join(inside));
        }
        // The way here may have led through other links.
        let is_loop = (original.ancestors().skip(1)).any(|it| real_path(it).starts_with(&target));
        (is_loop || is_huge(&target)).then_some(target)
    }

    fn link(&mut self, name: &Path, target: &Path) -> io::Result<()> {
        let (key, link) = (name.to_string_lossy().into_owned(), self.copy.join(name));
        self.old.remove(&key);
        self.new.insert(key, Default::default());
        if fs::read_link(&link).is_ok_and(|it| it == target) {
            return Ok(());
        }
        self.changed.extend(name.file_name().map(Into::into));
        remove(&link);
        symlink(target, link)
    }

    fn file(&mut self, name: &Path, found: &Metadata) -> io::Result<()> {
        let (original, copy) = (self.root.join(name), self.copy.join(name));
        let key = name.to_string_lossy().into_owned();
        let state = (found.len(), found.mtime(), found.mtime_nsec());
        let is_same = self.old.remove(&key) == Some(state);
        if is_same && copy.exists() {
            self.new.insert(key, state);
            return Ok(());
        }
        let beside_makefile = || (MAKEFILES.iter()).any(|it| original.with_file_name(it).exists());
        let is_at_root = original.parent() == Some(self.root);
        let time = match Built::of(&original) {
            Some(Built::Object) => return Ok(()),
            Some(Built::Program) if beside_makefile() => return Ok(()),
            Some(Built::Library) if beside_makefile() && !is_at_root => return Ok(()),
            // It may have come ready-made. If make has a rule for it, it is out of date.
            Some(_) => SystemTime::UNIX_EPOCH + LONG_AGO,
            // Generated files that are shipped must stay newer than their sources.
            None if self.is_first => found.modified()?,
            // An edit may bring back an older file, which must be compiled all the same.
            None => SystemTime::now(),
        };
        remove(&copy);
        fs::copy(&original, &copy)?;
        File::open(&copy)?.set_modified(time)?;
        self.new.insert(key, state);
        if !is_same {
            self.changed.extend(name.file_name().map(Into::into));
        }
        Ok(())
    }

    /// The files in the copy that builds have made.
    fn made(&self) -> Vec<PathBuf> {
        let walk = WalkBuilder::new(self.copy).standard_filters(false).build();
        let files = walk.flatten().filter(|it| {
            let name = it.path().strip_prefix(self.copy).unwrap_or(it.path());
            it.file_type().is_some_and(|it| it.is_file())
                && !self.new.contains_key(&*name.to_string_lossy())
        });
        files.map(|it| it.into_path()).collect()
    }
}

fn is_huge(path: &Path) -> bool {
    let walk = WalkBuilder::new(path).standard_filters(false).build();
    let mut size = 0;
    walk.flatten().any(|entry| {
        // Each file takes a block at least, so that very many small ones count too.
        size += entry.metadata().map_or(0, |it| it.len()).max(4096);
        size > HUGE
    })
}

/// Whatever is there. A failure shows when the place is written.
fn remove(path: &Path) {
    fs::remove_file(path)
        .or_else(|_| fs::remove_dir_all(path))
        .ok();
}
