//! The workspace that a command runs in, and the flags that override its settings.

use std::collections::HashSet;
use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::console;
use crate::predict::Options;
use crate::source::real_path;
use crate::workspace::{CONFIG_FILE, TRACE_DIR, Workspace};

#[derive(clap::Args)]
pub struct Search {
    /// Steps the search may spend on one event pair before leaving it undecided
    #[arg(long, value_name = "N", long_help = effort_help())]
    effort: Option<u64>,

    /// Use M2 alone, and leave undecided what it cannot decide
    #[arg(long)]
    no_search: bool,
}

fn effort_help() -> String {
    format!(
        "Steps the search may spend on one event pair before leaving it undecided\n\n\
         [default: `effort` in {CONFIG_FILE}, or else {}]",
        Options::default().effort
    )
}

pub struct Project {
    pub workspace: Workspace,
    pub options: Options,
    /// The current directory.
    pub here: PathBuf,
}

pub fn current_folder() -> anyhow::Result<PathBuf> {
    env::current_dir().context("cannot tell the current directory")
}

/// The workspace around the current directory, and that directory.
pub fn current_workspace() -> anyhow::Result<(Workspace, PathBuf)> {
    let here = current_folder()?;
    Ok((Workspace::around(&here)?, here))
}

impl Project {
    pub fn open(search: &Search) -> anyhow::Result<Self> {
        let (mut workspace, here) = current_workspace()?;
        workspace.add_suppressions_from_environment(&here);
        let effort = search.effort.or(workspace.effort());
        let options = Options {
            effort: effort.unwrap_or(Options::default().effort),
            search: !search.no_search,
        };
        Ok(Self {
            workspace,
            options,
            here,
        })
    }

    /// The traces that were named, or else those of the workspace. Never none, and no file twice.
    pub fn traces(&self, named: &[PathBuf]) -> anyhow::Result<Vec<PathBuf>> {
        let mut traces = match named {
            [] => self.discover()?,
            _ => named.to_vec(),
        };
        let mut seen = HashSet::new();
        traces.retain(|path| seen.insert(real_path(path)));
        Ok(traces)
    }

    /// Fails, saying where they are, if a subfolder such as `build` has traces of its own.
    fn mention_old_traces(&self) -> anyhow::Result<()> {
        let folders = std::fs::read_dir(self.workspace.root())
            .into_iter()
            .flatten();
        let folders = folders.flatten().map(|it| it.path());
        let has_traces = |it: &PathBuf| !Workspace::with_defaults(it).discover().traces.is_empty();
        let Some(folder) = folders.filter(has_traces).min() else {
            return Ok(());
        };
        bail!(
            "no trace found in {}, but {} has some; run `racelens check` there, or record again",
            self.workspace.root().display(),
            folder.display()
        )
    }

    fn discover(&self) -> anyhow::Result<Vec<PathBuf>> {
        let found = self.workspace.discover();
        found.warnings.iter().for_each(console::warning);
        if found.traces.is_empty() {
            self.mention_old_traces()?;
            let root = self.workspace.root().display();
            let places = Vec::from_iter(self.workspace.patterns());
            let advice = if places == [format!("{TRACE_DIR}/")] {
                format!("put one in {TRACE_DIR}/, or set `traces` in {CONFIG_FILE}")
            } else {
                format!("or change `traces` in {CONFIG_FILE}, which is {places:?}")
            };
            let record = match self.workspace.record_command() {
                Some(_) => "racelens run",
                None => "racelens init, then racelens run",
            };
            bail!(
                "no trace found in {root}; record one ({record}), \
                 name one (racelens check TRACE), {advice}"
            );
        }
        let nearby = |path: &Path| path.strip_prefix(&self.here).unwrap_or(path).to_owned();
        Ok(found.traces.iter().map(|path| nearby(path)).collect())
    }
}
