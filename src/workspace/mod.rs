//! A project's settings and the traces that belong to it, for the command line and the server alike.

mod config;
#[cfg(recorder)]
mod old_traces;
mod pattern;
mod root;
mod rule;
mod spelling;

use std::path::{Path, PathBuf};

pub use config::{Config, ConfigError};
use pattern::Pattern;
pub use rule::{DEADLOCK_ID_PREFIX, Rule, Whereabouts};

use crate::source::{normalize, real_path};

/// The name of the optional settings file at the workspace root.
pub const CONFIG_FILE: &str = "racelens.toml";
/// The JSON Schema of that file.
pub const CONFIG_SCHEMA: &str = include_str!("racelens.schema.json");
/// The folder at the workspace root that holds traces unless the settings name other places.
pub const TRACE_DIR: &str = ".racelens";
/// The folder at the workspace root in which racelens builds. It is never searched for traces.
pub const BUILD_DIR: &str = ".racelens-build";

/// A snapshot of a workspace's settings. Load it again when `racelens.toml` changes.
#[derive(Clone, Debug)]
pub struct Workspace {
    root: PathBuf,
    config: Config,
    /// The user's build folder, if the command was typed in one.
    build_folder: Option<PathBuf>,
}

/// A folder in which traces can appear. It may not exist yet.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WatchRoot {
    pub dir: PathBuf,
    /// Whether traces can also appear in its subfolders.
    pub recursive: bool,
}

/// The outcome of a search for traces.
#[derive(Debug, Default)]
pub struct Discovery {
    /// Sorted, without duplicates.
    pub traces: Vec<PathBuf>,
    /// The places that could not be searched, and why.
    pub warnings: Vec<String>,
}

impl Workspace {
    /// Reads `racelens.toml` in the absolute folder `root`. A missing file gives the defaults.
    pub fn load(root: &Path) -> Result<Self, ConfigError> {
        let mut workspace = Self::with_defaults(root);
        workspace.config = Config::read(&workspace.root)?;
        Ok(workspace)
    }

    /// The workspace as it would be without `racelens.toml`.
    pub fn with_defaults(root: &Path) -> Self {
        let root = normalize(root);
        Self {
            config: Config::defaults(&root),
            root,
            build_folder: None,
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Adds a file, folder or glob to the places that hold traces, or says what is wrong with it.
    pub fn add_traces(&mut self, pattern: &str) -> Result<(), String> {
        self.config.traces.push(Pattern::new(&self.root, pattern)?);
        Ok(())
    }

    /// Searches the disk for the workspace's traces. Ignore files such as `.gitignore` play no part.
    pub fn discover(&self) -> Discovery {
        let mut found = Discovery::default();
        for pattern in &self.config.traces {
            pattern.search(&mut found);
        }
        found.traces.retain(|it| !self.is_in_build_dir(it));
        found.traces.sort();
        found.traces.dedup();
        found
    }

    /// Whether a file at this absolute path is one of the workspace's traces. It need not exist.
    pub fn is_trace(&self, path: &Path) -> bool {
        let path = normalize(path);
        self.config.traces.iter().any(|p| p.matches(&path)) && !self.is_in_build_dir(&path)
    }

    /// That folder may hold a copy of the project, and so of its traces.
    fn is_in_build_dir(&self, path: &Path) -> bool {
        path.starts_with(self.root.join(BUILD_DIR))
    }

    pub fn watch_roots(&self) -> Vec<WatchRoot> {
        let mut roots: Vec<_> = self.config.traces.iter().map(Pattern::watch_root).collect();
        roots.sort();
        roots.dedup();
        roots
    }

    /// Where traces are looked for, as the user wrote it.
    pub fn patterns(&self) -> impl Iterator<Item = &str> {
        self.config.traces.iter().map(Pattern::text)
    }

    /// The `[paths]` table: recorded prefixes, each with its absolute local prefix.
    pub fn paths(&self) -> &[(String, PathBuf)] {
        &self.config.paths
    }

    /// The local name that `[paths]` gives a recorded file, if any of its prefixes applies.
    pub fn mapped_name(&self, recorded: &str) -> Option<String> {
        let recorded = recorded.replace('\\', "/");
        let matches = self.config.paths.iter().filter_map(|(prefix, local)| {
            let prefix = prefix.replace('\\', "/");
            let rest = Path::new(&recorded).strip_prefix(prefix).ok()?;
            rest.is_relative().then_some((rest, local))
        });
        let (rest, local) = matches.min_by_key(|(rest, _)| rest.components().count())?;
        Some(self.name_of(&local.join(rest)))
    }

    /// One name for every spelling of a recorded file, the same in every checkout.
    ///
    /// It does not depend on what is on the disk.
    pub fn source_name(&self, recorded: &str) -> String {
        self.mapped_name(recorded).unwrap_or_else(|| {
            let path = PathBuf::from(recorded.replace('\\', "/"));
            if path.starts_with("..") {
                // Joining it to the root would bring the checkout's place into the name.
                return path.to_string_lossy().into_owned();
            }
            self.name_of(&self.root.join(path))
        })
    }

    /// [`Self::source_name`], if the file lies inside the workspace.
    pub fn name_inside(&self, recorded: &str) -> Option<String> {
        let name = self.source_name(recorded);
        (!name.starts_with('/') && !name.starts_with("../")).then_some(name)
    }

    /// The name of a file on disk relative to the root, if it lies inside once links are followed.
    pub fn local_name(&self, path: &Path) -> Option<String> {
        let path = real_path(path);
        let name = path.strip_prefix(real_path(&self.root)).ok()?;
        Some(name.to_string_lossy().replace('\\', "/"))
    }

    pub fn rules(&self) -> &[Rule] {
        &self.config.rules
    }

    /// Appends a rule for one race to `racelens.toml`, and returns the line of its reason.
    pub fn add_rule(&self, id: &str, reason: &str) -> Result<u64, String> {
        config::add_rule(&self.root, id, reason)
            .map_err(|cause| format!("cannot add a rule to {CONFIG_FILE}: {cause}"))
    }

    fn name_of(&self, path: &Path) -> String {
        let path = normalize(path);
        let name = path.strip_prefix(&self.root).unwrap_or(&path);
        name.to_string_lossy().replace('\\', "/")
    }

    /// Whether the settings ask for deadlocks too.
    pub fn deadlocks(&self) -> bool {
        self.config.deadlocks == Some(true)
    }

    /// The search budget, if the settings give one.
    pub fn effort(&self) -> Option<u64> {
        self.config.effort
    }

    /// The limit on the memory of one analysis in bytes, if the settings give one.
    pub fn max_memory(&self) -> Option<u64> {
        (self.config.max_memory).map(|mib| mib.saturating_mul(1 << 20))
    }

    /// The shell command that `racelens record` runs when it is given none.
    pub fn record_command(&self) -> Option<&str> {
        self.config.record.as_deref()
    }

    /// What the user should know about the settings, although they loaded.
    pub fn warnings(&self) -> &[String] {
        &self.config.warnings
    }
}

#[cfg(test)]
mod tests;
