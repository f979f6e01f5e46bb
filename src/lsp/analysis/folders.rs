//! The workspace folders, and which traces each of them has.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::results::Problem;
use crate::lsp::editor::Settings;
use crate::source::{Stamp, normalize};
use crate::workspace::{CONFIG_FILE, WatchRoot, Workspace};

/// What the results for a trace depend on, besides the trace.
#[derive(Clone)]
pub struct Inputs {
    pub effort: Option<u64>,
    /// Where to look for sources. Never empty; the trace's own folder comes first.
    pub workspaces: Vec<Workspace>,
}

impl Inputs {
    pub fn give_the_same_analysis(&self, other: &Self) -> bool {
        self.effort == other.effort
            && self.workspaces[0].max_memory() == other.workspaces[0].max_memory()
            && self.workspaces[0].deadlocks() == other.workspaces[0].deadlocks()
            && self.folders().next() == other.folders().next()
            && self.workspaces[0].rules_key() == other.workspaces[0].rules_key()
    }

    pub fn give_the_same_results(&self, other: &Self) -> bool {
        self.give_the_same_analysis(other) && self.folders().eq(other.folders())
    }

    fn folders(&self) -> impl Iterator<Item = (&Path, &[(String, PathBuf)])> {
        self.workspaces.iter().map(|it| (it.root(), it.paths()))
    }
}

struct Folder {
    /// From the last `racelens.toml` that could be read.
    configured: Workspace,
    /// The same with the editor's traces added.
    workspace: Workspace,
    /// The files that the settings came from, as they were then. Empty before the first reading.
    stamps: Vec<(PathBuf, Option<Stamp>)>,
    problem: Option<Problem>,
}

impl Folder {
    fn has_changed(&self) -> bool {
        let mut stamps = self.stamps.iter();
        self.stamps.is_empty() || stamps.any(|(path, stamp)| Stamp::of(path) != *stamp)
    }

    fn load(&mut self, root: &Path) {
        // A file is stamped before it is read, so that no change is missed. One that the settings
        // name for the first time gets no stamp, and so is read once more.
        let known = self.stamps.drain(..).map(|(path, _)| path);
        let known = known.chain([root.join(CONFIG_FILE)]);
        let known = BTreeMap::from_iter(known.map(|path| (path.clone(), Stamp::of(&path))));
        self.problem = None;
        match Workspace::load(root) {
            Ok(workspace) => self.configured = workspace,
            Err(error) => self.problem = Some(Problem::from(error)),
        }
        let files = self.configured.suppression_files().iter().cloned();
        let files = files.chain([root.join(CONFIG_FILE)]);
        self.stamps =
            Vec::from_iter(files.map(|it| (it.clone(), known.get(&it).copied().flatten())));
    }
}

#[derive(Default)]
pub struct Folders {
    folders: BTreeMap<PathBuf, Folder>,
    /// Traces named in `racelens.analyze`.
    chosen: BTreeSet<PathBuf>,
    settings: Settings,
}

impl Folders {
    pub fn add(&mut self, root: PathBuf) {
        let workspace = Workspace::with_defaults(&root);
        self.folders.entry(root).or_insert(Folder {
            configured: workspace.clone(),
            workspace,
            stamps: Vec::new(),
            problem: None,
        });
    }

    pub fn remove(&mut self, root: &Path) {
        self.folders.remove(root);
    }

    pub fn choose(&mut self, trace: PathBuf) {
        self.chosen.insert(trace);
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn configure(&mut self, settings: Settings) {
        self.settings = settings;
    }

    /// Reads each `racelens.toml` whose text or suppression lists changed, and returns what the user should be warned of.
    pub fn reload(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (root, folder) in &mut self.folders {
            if folder.has_changed() {
                folder.load(root);
            }
            folder.workspace = folder.configured.clone();
            warnings.extend(folder.problem.iter().map(Problem::to_string));
            warnings.extend_from_slice(folder.workspace.warnings());
            for pattern in &self.settings.traces {
                if let Err(cause) = folder.workspace.add_traces(pattern) {
                    warnings.push(format!("ignoring {pattern:?} in racelens.traces: {cause}"));
                }
            }
        }
        warnings
    }

    pub fn has_changed_config(&self) -> bool {
        self.folders.values().any(Folder::has_changed)
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        self.folders.values().filter_map(|it| it.problem.clone())
    }

    /// Searches the disk for traces.
    pub fn discover(&self, warnings: &mut Vec<String>) -> BTreeSet<PathBuf> {
        let chosen = self.chosen.iter().filter(|trace| trace.is_file());
        let mut traces: BTreeSet<_> = chosen.cloned().collect();
        for workspace in self.workspaces() {
            let found = workspace.discover();
            traces.extend(found.traces);
            warnings.extend(found.warnings);
        }
        traces
    }

    pub fn watch_roots(&self) -> Vec<WatchRoot> {
        let beside_chosen = self.chosen.iter().filter_map(|trace| trace.parent());
        let flat = beside_chosen.chain(self.workspaces().map(Workspace::root));
        let flat = flat.map(|dir| WatchRoot {
            dir: dir.to_owned(),
            recursive: false,
        });
        flat.chain(self.workspaces().flat_map(Workspace::watch_roots))
            .collect()
    }

    /// Whether a change to the file at `path` can change the results.
    pub fn depend_on(&self, path: &Path) -> bool {
        let mut settings = self.folders.values().flat_map(|it| &it.stamps);
        path.extension().is_some_and(|it| it == "locations")
            || self.chosen.contains(path)
            || self.workspaces().any(|it| it.is_trace(path))
            || settings.any(|(file, _)| file == path)
    }

    pub fn inputs(&self, trace: &Path) -> Inputs {
        let owner = self.owner(trace);
        let is_owner = |it: &&Workspace| owner.is_some_and(|owner| owner.root() == it.root());
        let others = self.workspaces().filter(|it| !is_owner(it));
        let mut workspaces = Vec::from_iter(owner.into_iter().chain(others).cloned());
        if workspaces.is_empty() {
            let root = Workspace::find_root(trace.parent().unwrap_or(trace));
            workspaces.push(Workspace::with_defaults(root));
        }
        let effort = self.settings.effort.or_else(|| owner?.effort());
        Inputs { effort, workspaces }
    }

    /// Whether the command line finds `trace` too, which knows nothing of the editor's settings.
    pub fn is_configured(&self, trace: &Path) -> bool {
        (self.folders.values()).any(|it| it.configured.is_trace(trace))
    }

    /// What to call `trace`: its path within its folder, which is named too if there are several.
    pub fn name(&self, trace: &Path) -> String {
        let root = self.owner(trace).map(Workspace::root);
        let base = match self.folders.len() {
            1 => root,
            _ => root.and_then(Path::parent),
        };
        let below = base.and_then(|base| trace.strip_prefix(base).ok());
        below.unwrap_or(trace).display().to_string()
    }

    /// The innermost folder that holds `trace`, or else one that lists it, or else any.
    fn owner(&self, trace: &Path) -> Option<&Workspace> {
        let mut innermost_first = self.workspaces().rev();
        innermost_first
            .find(|it| trace.starts_with(it.root()))
            .or_else(|| self.workspaces().find(|it| it.is_trace(trace)))
            .or_else(|| self.workspaces().next())
    }

    pub fn workspaces(&self) -> impl DoubleEndedIterator<Item = &Workspace> {
        self.folders.values().map(|folder| &folder.workspace)
    }

    /// The file that `path` names in `racelens.analyze`: itself, or the only one in some folder.
    pub fn find(&self, path: &Path) -> Result<PathBuf, String> {
        let mut found: BTreeSet<_> = self.folders.keys().map(|root| root.join(path)).collect();
        if found.is_empty() {
            found.insert(path.to_owned());
        }
        found.retain(|path| path.is_file());
        let shown = path.display();
        match (found.pop_first(), found.first()) {
            (Some(trace), None) => Ok(normalize(&trace)),
            (None, _) => Err(format!("{shown} is not a file")),
            _ => Err(format!(
                "{shown} is in several workspace folders; give its full path"
            )),
        }
    }
}
