//! Where traces go, and what they are called.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tempfile::NamedTempFile;

use crate::trace::recorded::MAGIC;
use crate::workspace::TRACE_DIR;

const EXTENSION: &str = "trace";

pub struct Destination {
    folder: PathBuf,
    /// The name that the user gave the first trace.
    chosen: Option<OsString>,
    /// How many traces have each stem.
    counts: HashMap<OsString, usize>,
}

impl Destination {
    /// Fails now, not after the program has run, if no trace can be written.
    pub fn prepare(root: &Path, output: Option<&Path>) -> anyhow::Result<Self> {
        let folder = match output {
            Some(output) => {
                let is_file = fs::metadata(output).map_or(true, |it| it.is_file());
                ensure!(
                    is_file && !output.as_os_str().as_encoded_bytes().ends_with(b"/"),
                    "cannot write a trace to {}: it is not a regular file",
                    output.display()
                );
                output.parent().unwrap_or(Path::new("")).to_owned()
            }
            None => root.join(TRACE_DIR),
        };
        let destination = Self {
            folder,
            chosen: output.and_then(Path::file_name).map(Into::into),
            counts: HashMap::new(),
        };
        let folder = Path::new(".").join(&destination.folder);
        let create = || {
            fs::create_dir_all(&folder)?;
            if folder.ends_with(TRACE_DIR) {
                ignore_in_git(&folder)?;
            }
            destination.draft()
        };
        let shown = output.unwrap_or(&destination.folder).display();
        create().with_context(|| format!("cannot write a trace to {shown}"))?;
        Ok(destination)
    }

    /// A file on the same disk as the traces, which vanishes when it is closed.
    pub fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(Path::new(".").join(&self.folder))
    }

    /// A hidden file beside the traces, which can replace one atomically.
    pub fn draft(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new()
            .prefix(".recording-")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(Path::new(".").join(&self.folder))
    }

    /// `app.trace`, then `app.2.trace`. After a chosen `run.x` come `run.2.x` and so on.
    pub fn next_path(&mut self, program: &Path) -> PathBuf {
        let name = self.chosen.clone().unwrap_or_else(|| {
            // The workspace would skip a hidden file.
            let name = program.file_name().unwrap_or_default().to_string_lossy();
            format!("{}.{EXTENSION}", name.trim_start_matches('.')).into()
        });
        let count = self.counts.entry(name.clone()).or_default();
        *count += 1;
        numbered(&self.folder.join(name), *count)
    }

    /// Removes the traces of processes that an earlier recording of these programs had more.
    pub fn remove_leftovers(&self, written: &[PathBuf]) {
        let written: HashSet<_> = written.iter().collect();
        // The neighbours of a chosen name may be the user's own.
        for (name, count) in self.counts.iter().filter(|_| self.chosen.is_none()) {
            let first = self.folder.join(name);
            fs::remove_file(partial(&first)).ok();
            let later = (count + 1..).map(|number| numbered(&first, number));
            for path in later.take_while(|path| is_recorded(path) && !written.contains(path)) {
                fs::remove_file(path).ok();
            }
        }
    }
}

/// The name for an incomplete trace, which the workspace does not take for one of its own.
pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

fn numbered(first: &Path, number: usize) -> PathBuf {
    if number == 1 {
        return first.to_owned();
    }
    let mut extension = OsString::from(number.to_string());
    extension.extend(
        first
            .extension()
            .into_iter()
            .flat_map(|it| [".".as_ref(), it]),
    );
    first.with_extension(extension)
}

fn is_recorded(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok()) && start == *MAGIC
}

fn ignore_in_git(folder: &Path) -> io::Result<()> {
    match File::create_new(folder.join(".gitignore")) {
        Ok(mut file) => file.write_all(b"# Traces that racelens recorded.\n*\n"),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        Err(error) => Err(error),
    }
}
