//! The command `record` of `racelens.toml`.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, fs};

use anyhow::Context;
use tempfile::TempDir;

use super::outcome::Outcome;
use crate::record;
use crate::setup::quoted;
use crate::workspace::{CONFIG_FILE, TRACE_DIR, Workspace};

/// Names the file in which `racelens build` and `racelens exec` tell the recording why they failed.
pub const FAILURE_VARIABLE: &str = "RACELENS_FAILURE";
const FAILURE_FILE: &str = "failure";
/// Beside that file: the programs that ran with threads in a build.
const UNRECORDED_FILE: &str = "unrecorded";

/// Beside the traces: those that the command has written, each with its time.
const LIST: &str = ".configured";

pub struct Configured {
    pub command: [OsString; 3],
    /// Holds a link to this racelens, which an editor may have started from outside `PATH`.
    folder: TempDir,
}

impl Configured {
    pub fn load(root: &Path) -> anyhow::Result<Self> {
        let workspace = Workspace::load(root)?;
        let lines = workspace.record_command().with_context(|| {
            let add = root.join(CONFIG_FILE).exists().then_some(" --add");
            format!(
                "nothing says what to run; type `racelens init{}` to set this project up, \
                 or name a program: racelens run -- ./app",
                add.unwrap_or_default()
            )
        })?;
        let temporary = std::path::absolute(env::temp_dir())?;
        let cannot = || format!("cannot write to {} (TMPDIR)", temporary.display());
        let folder = TempDir::with_prefix_in("racelens-", &temporary).with_context(cannot)?;
        symlink(env::current_exe()?, folder.path().join("racelens")).with_context(cannot)?;
        fs::write(folder.path().join(UNRECORDED_FILE), []).with_context(cannot)?;
        let name = folder.path().to_string_lossy();
        let name = quoted(&name);
        let lines = lines.replace("\r\n", "\n");
        let script = format!(
            "export PATH={name}:\"$PATH\" {FAILURE_VARIABLE}={name}/{FAILURE_FILE}; {lines}"
        );
        let command = ["sh", "-c", &script].map(OsString::from);
        Ok(Self { command, folder })
    }

    /// What the command's last step of racelens has reported, if it failed.
    pub fn failure(&self) -> Option<Outcome> {
        Outcome::read(&self.folder.path().join(FAILURE_FILE))
    }

    /// The programs that have run with threads in a build. They may be tests that nothing else runs.
    pub fn unrecorded(&self) -> BTreeSet<PathBuf> {
        record::programs_with_threads(&self.folder.path().join(UNRECORDED_FILE))
    }
}

/// The file behind [`Configured::unrecorded`], if this process is a step of a recording.
pub fn unrecorded_list() -> Option<PathBuf> {
    Some(Path::new(&env::var_os(FAILURE_VARIABLE)?).with_file_name(UNRECORDED_FILE))
}

/// Deals with the traces that the command wrote earlier but not this time, and counts them. If it
/// ran to its end, their tests are gone and they are removed; otherwise they stay. Traces that were
/// recorded by hand are never touched.
pub fn retire_traces(root: &Path, written: &[PathBuf], ran_in_full: bool) -> usize {
    let folder = root.join(TRACE_DIR);
    let time = |file: &Path| file.metadata().and_then(|it| it.modified()).ok();
    let entry = |file: &Path| Some((file.file_name()?.to_str()?.to_owned(), time(file)?));
    let mut list = BTreeMap::from_iter(written.iter().filter_map(|it| entry(it)));

    let old = fs::read(folder.join(LIST)).unwrap_or_default();
    let old: BTreeMap<String, SystemTime> = serde_json::from_slice(&old).unwrap_or_default();
    let files = fs::read_dir(&folder).into_iter().flatten().flatten();
    let left = Vec::from_iter(
        (files.filter_map(|it| entry(&it.path())))
            .filter(|(name, time)| old.get(name) == Some(time) && !list.contains_key(name)),
    );
    let count = left.len();
    for (name, time) in left {
        if !ran_in_full || fs::remove_file(folder.join(&name)).is_err() {
            list.insert(name, time);
        }
    }
    // Without the list, old traces only stay longer.
    fs::write(
        folder.join(LIST),
        serde_json::to_vec(&list).unwrap_or_default(),
    )
    .ok();
    count
}
