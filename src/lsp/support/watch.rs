//! Watches folders, including ones that do not exist yet. Neovim does not watch files for servers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::source::real_path;
use crate::workspace::WatchRoot;

/// How often known files are looked at anyway, in case a watch says nothing.
pub const POLL: Duration = Duration::from_secs(2);

/// A change on disk to these paths. An empty list means that the system lost events.
pub struct Change {
    pub paths: Vec<PathBuf>,
    /// Something was created, removed or renamed, rather than only written.
    pub structural: bool,
}

/// The watches that cover the wanted folders. A missing folder is watched through its nearest
/// existing ancestor.
#[derive(Default, PartialEq)]
struct Plan {
    /// The real path of each folder, and whether its subfolders are watched too.
    dirs: BTreeMap<PathBuf, bool>,
    /// For each folder that was asked for through a link: its real path, and the name asked for.
    links: BTreeSet<(PathBuf, PathBuf)>,
}

pub struct Watcher {
    report: Arc<dyn Fn(Change) + Send + Sync>,
    watcher: Option<RecommendedWatcher>,
    watched: Plan,
    wanted: Vec<WatchRoot>,
    stale: bool,
    reliable: bool,
}

impl Watcher {
    pub fn new(report: impl Fn(Change) + Send + Sync + 'static) -> Self {
        Self {
            report: Arc::new(report),
            watcher: None,
            watched: Plan::default(),
            wanted: Vec::new(),
            stale: false,
            reliable: true,
        }
    }

    /// False if the system refused a watch, so that the caller has to poll.
    pub fn is_reliable(&self) -> bool {
        self.reliable
    }

    /// Whether `change` may have made, removed or replaced a wanted folder. If so, the next
    /// [`Self::watch`] starts afresh, since a watch dies with its folder.
    pub fn needs_restart_after(&mut self, change: &Change) -> bool {
        let leads_to_root = |path: &PathBuf| self.wanted.iter().any(|r| r.dir.starts_with(path));
        let upset =
            change.paths.is_empty() || change.structural && change.paths.iter().any(leads_to_root);
        self.stale |= upset;
        upset
    }

    /// Watches exactly `wanted`. Look at the disk after this call, not before, to miss nothing.
    pub fn watch(&mut self, wanted: Vec<WatchRoot>) {
        self.wanted = wanted;
        // Plan again after each start: a missing folder may have appeared just before the watch on
        // its parent began, and no event would tell of it.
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

    fn plan(&self) -> Plan {
        let (mut dirs, mut links) = (BTreeMap::new(), BTreeSet::new());
        for root in &self.wanted {
            if let Some(dir) = root.dir.ancestors().find(|dir| dir.is_dir()) {
                let real = real_path(dir);
                *dirs.entry(real.clone()).or_default() |= root.recursive && dir == root.dir;
                if real != dir {
                    links.insert((real, dir.to_owned()));
                }
            }
        }
        let covered = |dir: &Path| {
            dir.ancestors()
                .skip(1)
                .any(|it| dirs.get(it) == Some(&true))
        };
        let needed = dirs.iter().filter(|(dir, _)| !covered(dir));
        let dirs = needed.map(|(dir, &deep)| (dir.clone(), deep)).collect();
        Plan { dirs, links }
    }

    fn start(&mut self) {
        let links = self.watched.links.clone();
        let report = self.report.clone();
        let handler = move |event: notify::Result<notify::Event>| {
            let Ok(event) = event else { return };
            let structural = match event.kind {
                EventKind::Access(AccessKind::Close(AccessMode::Write)) => false,
                EventKind::Access(_) => return,
                EventKind::Modify(kind) => matches!(kind, ModifyKind::Name(_)),
                _ => true,
            };
            let mut paths = event.paths.clone();
            for (real, spelled) in &links {
                let below = event.paths.iter().flat_map(|path| path.strip_prefix(real));
                paths.extend(below.map(|below| spelled.join(below)));
            }
            report(Change { paths, structural });
        };
        let config = notify::Config::default().with_follow_symlinks(false);
        let mut watcher = RecommendedWatcher::new(handler, config).ok();
        self.reliable = true;
        for (dir, &recursive) in &self.watched.dirs {
            let mode = match recursive {
                true => RecursiveMode::Recursive,
                false => RecursiveMode::NonRecursive,
            };
            self.reliable &= watcher.as_mut().is_some_and(|w| w.watch(dir, mode).is_ok());
        }
        self.watcher = watcher;
    }
}
