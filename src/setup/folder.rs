//! The folder in which a project is built for recording.

use std::ffi::OsString;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

use super::flags::ORIGINAL_VARIABLE;
use super::{built, compilers, copy, test_results};
use crate::workspace::BUILD_DIR;

/// Holds the root that the folder was made for. Builds are full of absolute paths.
const ROOT_FILE: &str = ".root";
const STAND_INS: &str = ".compilers";

pub struct BuildFolder {
    root: PathBuf,
    path: PathBuf,
}

impl BuildFolder {
    /// Creates it if need be, and empties one that came along when the project was moved or copied.
    pub fn open(root: &Path) -> anyhow::Result<Self> {
        let (root, path) = (root.to_owned(), root.join(BUILD_DIR));
        ensure!(
            !root.as_os_str().as_bytes().contains(&b':'),
            "cannot build in {}, since PATH cannot name a folder with a colon; rename the folder",
            root.display()
        );
        let folder = Self { root, path };
        let cannot = || format!("cannot prepare {}", folder.path.display());
        folder.claim().with_context(cannot)?;
        Ok(folder)
    }

    fn claim(&self) -> io::Result<()> {
        let (file, root) = (self.path.join(ROOT_FILE), self.root.as_os_str().as_bytes());
        match fs::read(&file) {
            Ok(owner) if owner == root => return Ok(()),
            Ok(_) => fs::remove_dir_all(&self.path)?,
            Err(_) => {}
        }
        fs::create_dir_all(&self.path)?;
        let ignore = "# racelens builds here. It is safe to delete this folder.\n*\n";
        fs::write(self.path.join(".gitignore"), ignore)?;
        fs::write(file, root)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Brings the folder's copy of the project up to date.
    pub fn copy_sources(&self) -> anyhow::Result<()> {
        test_results::clear(&self.path);
        copy::update(&self.root, &self.path)
    }

    /// Notes that the tests start, so that the next build of a copy has them run again.
    pub fn begin_tests(&self) {
        if copy::exists(&self.path) {
            test_results::begin(&self.path);
        }
    }

    /// A command that runs in `folder`, and whose compilers add the flags for recording.
    pub fn command(&self, call: &[OsString], folder: &Path) -> anyhow::Result<Command> {
        let mut command = Command::new(&call[0]);
        // Compilers and build tools take the name of their folder from PWD.
        (command.args(&call[1..]).current_dir(folder)).env("PWD", folder);
        if copy::exists(&self.path) {
            command.env(ORIGINAL_VARIABLE, &self.root);
        }
        let stand_ins = self.path.join(STAND_INS);
        compilers::stand_in(&stand_ins, &mut command)
            .with_context(|| format!("cannot write to {}", stand_ins.display()))?;
        Ok(command)
    }

    /// The instrumented programs that have been built, relative to the folder and sorted.
    pub fn programs(&self) -> Vec<PathBuf> {
        built::programs(&self.path)
    }
}
