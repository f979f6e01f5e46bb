//! Watches folders, including ones that do not exist yet. Neovim does not watch files for servers.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::workspace::WatchRoot;

/// How often known files are looked at anyway, in case a watch says nothing.
pub(super) const POLL: Duration = Duration::from_secs(2);

/// Something happened to these paths; none at all means that events were lost.
pub(super) struct Change {
    pub(super) paths: Vec<PathBuf>,
    /// Something was created, removed or renamed, rather than only written.
    pub(super) structural: bool,
}

pub(super) struct Watcher {
    report: Arc<dyn Fn(Change) + Send + Sync>,
    watcher: Option<RecommendedWatcher>,
    /// Each watched folder, and whether its subfolders are watched too.
    watched: BTreeMap<PathBuf, bool>,
    wanted: Vec<WatchRoot>,
    stale: bool,
    reliable: bool,
}

impl Watcher {
    pub(super) fn new(report: impl Fn(Change) + Send + Sync + 'static) -> Self {
        Self {
            report: Arc::new(report),
            watcher: None,
            watched: BTreeMap::new(),
            wanted: Vec::new(),
            stale: false,
            reliable: true,
        }
    }

    /// False if the system refused a watch, so that the caller has to poll.
    pub(super) fn is_reliable(&self) -> bool {
        self.reliable
    }

    /// Whether `change` may have made, removed or replaced a wanted folder. If so, the next
    /// [`Self::watch`] starts afresh, since a watch dies with its folder.
    pub(super) fn is_upset_by(&mut self, change: &Change) -> bool {
        let leads_to_root = |path: &PathBuf| self.wanted.iter().any(|r| r.dir.starts_with(path));
        let upset =
            change.paths.is_empty() || change.structural && change.paths.iter().any(leads_to_root);
        self.stale |= upset;
        upset
    }

    /// Watches exactly `wanted`. Look at the disk after this call, not before, to miss nothing.
    pub(super) fn watch(&mut self, wanted: Vec<WatchRoot>) {
        self.wanted = wanted;
        // A missing folder can appear between the plan and the watch on its parent.
        loop {
            let plan = self.plan();
            if plan == self.watched && !self.stale {
                return;
            }
            self.stale = false;
            self.watched = plan;
            self.start();
        }
    }

    fn plan(&self) -> BTreeMap<PathBuf, bool> {
        let mut plan = BTreeMap::new();
        for root in &self.wanted {
            if let Some(dir) = root.dir.ancestors().find(|dir| dir.is_dir()) {
                *plan.entry(dir.to_owned()).or_default() |= root.recursive && dir == root.dir;
            }
        }
        let covered = |dir: &Path| {
            let mut above = dir.ancestors().skip(1);
            above.any(|above| plan.get(above) == Some(&true)) && !dir.is_symlink()
        };
        let needed = plan.iter().filter(|(dir, _)| !covered(dir));
        needed.map(|(dir, &deep)| (dir.clone(), deep)).collect()
    }

    fn start(&mut self) {
        let report = self.report.clone();
        let handler = move |event: notify::Result<notify::Event>| {
            let Ok(event) = event else { return };
            let structural = match event.kind {
                EventKind::Access(AccessKind::Close(AccessMode::Write)) => false,
                EventKind::Access(_) => return,
                EventKind::Modify(kind) => matches!(kind, ModifyKind::Name(_)),
                _ => true,
            };
            let paths = event.paths;
            report(Change { paths, structural });
        };
        let config = notify::Config::default().with_follow_symlinks(false);
        let mut watcher = RecommendedWatcher::new(handler, config).ok();
        self.reliable = true;
        for (dir, &recursive) in &self.watched {
            let mode = match recursive {
                true => RecursiveMode::Recursive,
                false => RecursiveMode::NonRecursive,
            };
            self.reliable &= watcher.as_mut().is_some_and(|w| w.watch(dir, mode).is_ok());
        }
        self.watcher = watcher;
    }
}
