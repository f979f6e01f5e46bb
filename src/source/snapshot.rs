//! Remembers each source file as it was first seen with a trace, so that later edits can be
//! followed even if they were made while no server ran.
//!
//! The cache holds `sources-v1/<trace path hash>/<trace stamp hash>/<source path hash>.<kind>`.
//! It is only an aid: whatever cannot be read or written falls back to modification times.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{fs, io};

use super::SourceText;
use super::private::{children, create_private_dir, remove_unused};
use crate::trace::Trace;
use crate::trace::recorded::Fingerprint;

const FOLDER: &str = "sources-v1";
const KEEP_UNUSED: Duration = Duration::from_secs(30 * 24 * 60 * 60);
/// A source may be this much newer than its trace and still count as unchanged, because a checkout
/// or a copy writes both in any order, moments apart.
const CLOCK_SLACK: Duration = Duration::from_secs(2);

/// Tells one version of a file from the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Stamp {
    pub(crate) len: u64,
    pub(crate) modified: SystemTime,
    inode: u64,
}

impl Stamp {
    /// `None` unless `path` is a regular file.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(&metadata);
        #[cfg(not(unix))]
        let inode = 0;
        Some(Self {
            len: metadata.len(),
            modified: metadata.modified().ok()?,
            inode,
        })
    }
}

/// The text that a source file had when the trace was recorded, as far as that is known.
#[derive(Debug)]
pub(crate) struct Baseline {
    pub(crate) text: SourceText,
    /// False if the file was already newer than the trace when it was first seen.
    pub(crate) exact: bool,
}

/// Whether the local file has the content that the trace's fingerprint of `recorded` stands for.
/// `None` if the trace has no such fingerprint.
pub(crate) fn is_as_recorded(trace: &Trace, recorded: &str, local: &Path) -> Option<bool> {
    let fingerprint = trace.recorded()?.fingerprint(recorded)?;
    Some(Fingerprint::of(&fs::read(local).ok()?) == fingerprint)
}

/// The sources that belong to one version of one trace.
#[derive(Debug)]
pub(crate) struct Snapshots {
    dir: Option<PathBuf>,
    recorded_at: SystemTime,
}

impl Snapshots {
    /// Opens the copies for this version of the trace, and deletes those of its other versions.
    pub(crate) fn open(cache: Option<&Path>, trace: &Path, stamp: Stamp) -> Self {
        let dir = cache.map(|cache| {
            let versions = cache.join(FOLDER).join(hash(trace));
            let dir = versions.join(hash((stamp.len, stamp.modified)));
            for other in children(&versions).filter(|other| *other != dir) {
                fs::remove_dir_all(other).ok();
            }
            let touch = |dir: fs::File| dir.set_modified(SystemTime::now());
            fs::File::open(&versions).and_then(touch).ok();
            dir
        });
        Self {
            dir,
            recorded_at: stamp.modified,
        }
    }

    /// Forgets the traces that have not been opened for a month.
    pub(crate) fn prune(cache: &Path) {
        remove_unused(&cache.join(FOLDER), KEEP_UNUSED);
    }

    /// The remembered text of `source`; the first call remembers what is on disk.
    /// `unchanged` comes from [`is_as_recorded`], and overrules the modification times.
    pub(crate) fn baseline(&self, source: &Path, unchanged: Option<bool>) -> io::Result<Baseline> {
        for exact in [true, false]
            .into_iter()
            .filter(|_| unchanged != Some(true))
        {
            if let Some(Ok(text)) = self.entry(source, exact).map(|e| SourceText::read(&e)) {
                return Ok(Baseline { text, exact });
            }
        }
        let text = SourceText::read(source)?;
        let is_older = fs::metadata(source)?.modified()? <= self.recorded_at + CLOCK_SLACK;
        let exact = unchanged.unwrap_or(is_older);
        if let Some(entry) = self.entry(source, exact) {
            store(&entry, &text).ok();
        }
        Ok(Baseline { text, exact })
    }

    fn entry(&self, source: &Path, exact: bool) -> Option<PathBuf> {
        let kind = if exact { "exact" } else { "late" };
        Some(self.dir.as_ref()?.join(hash(source)).with_extension(kind))
    }
}

/// Writes atomically, because several editors may share the cache.
fn store(entry: &Path, text: &SourceText) -> io::Result<()> {
    let dir = entry.parent().ok_or(io::ErrorKind::InvalidInput)?;
    create_private_dir(dir)?;
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(text.as_str().as_bytes())?;
    file.persist(entry)?;
    Ok(())
}

fn hash(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_seen(dir: &Path, recorded_at: SystemTime) -> (String, bool) {
        let stamp = Stamp {
            len: 1,
            modified: recorded_at,
            inode: 0,
        };
        let snapshots = Snapshots::open(Some(dir), Path::new("a.std"), stamp);
        let baseline = snapshots.baseline(&dir.join("a.c"), None).unwrap();
        (baseline.text.as_str().to_owned(), baseline.exact)
    }

    #[test]
    fn keeps_the_first_text_until_the_trace_changes() {
        let dir = tempfile::tempdir().unwrap();
        let (dir, now) = (dir.path(), SystemTime::now());
        let (later, earlier) = (now + KEEP_UNUSED, now - KEEP_UNUSED);
        fs::write(dir.join("a.c"), "one").unwrap();
        assert_eq!(first_seen(dir, later), ("one".into(), true));
        fs::write(dir.join("a.c"), "two").unwrap();
        assert_eq!(first_seen(dir, later), ("one".into(), true));
        assert_eq!(first_seen(dir, earlier), ("two".into(), false));
        assert_eq!(first_seen(dir, later), ("two".into(), true));
    }

    #[cfg(unix)]
    #[test]
    fn prunes_only_what_is_long_unused() {
        let dir = tempfile::tempdir().unwrap();
        let [old, new] = ["old", "new"].map(|name| dir.path().join(FOLDER).join(name));
        create_private_dir(&old).unwrap();
        create_private_dir(&new).unwrap();
        let long_ago = SystemTime::now() - 2 * KEEP_UNUSED;
        let folder = fs::File::open(&old).unwrap();
        folder.set_modified(long_ago).unwrap();
        Snapshots::prune(dir.path());
        assert_eq!((old.exists(), new.exists()), (false, true));
    }
}
