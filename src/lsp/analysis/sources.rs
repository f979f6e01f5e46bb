//! The source files of one version of one trace.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;

use super::trace_version::TraceVersion;
use crate::report::{SourceFile, Step};
use crate::source::{Access, Resolver, Snapshots, Tracked, Unresolved, is_as_recorded, real_path};
use crate::trace::Trace;
use crate::workspace::Workspace;

type Lookup = Result<Arc<Tracked>, Unresolved>;

/// All that is needed to place a step in the current text. It does not keep the trace in memory.
#[derive(Clone)]
pub struct Site {
    pub step: Step,
    /// `None` for an opaque location.
    pub file: Option<Lookup>,
    /// A real path.
    pub trace: Arc<Path>,
    /// The step's line of the trace file.
    pub trace_text: String,
}

impl Site {
    pub fn access(&self) -> Access<'_> {
        Access {
            name: &self.step.name,
            column: self.step.place.as_ref().and_then(|place| place.column),
            writes: self.step.op.writes(),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        Some(self.file.as_ref()?.as_ref().ok()?.path())
    }
}

pub struct Sources {
    pub trace: PathBuf,
    pub real_trace: Arc<Path>,
    pub version: TraceVersion,
    /// One for each workspace folder, the trace's own first.
    resolvers: Vec<Resolver>,
    workspace: Workspace,
    snapshots: Snapshots,
    /// By recorded name.
    files: DashMap<String, Lookup>,
}

impl Sources {
    pub fn new(
        trace: &Path,
        version: TraceVersion,
        workspaces: &[Workspace],
        cache: Option<&Path>,
    ) -> Self {
        let resolver = |it: &Workspace| Resolver::new(it.root(), it.paths().to_vec());
        Self {
            trace: trace.into(),
            real_trace: real_path(trace).into(),
            version,
            resolvers: workspaces.iter().map(resolver).collect(),
            workspace: workspaces[0].clone(),
            snapshots: Snapshots::open(cache, trace, version.trace),
            files: DashMap::new(),
        }
    }

    pub fn site(&self, trace: &Trace, step: &Step) -> Site {
        let mut line = Vec::new();
        trace.write_std(step.event, &mut line).ok();
        Site {
            step: step.clone(),
            file: step
                .place
                .as_ref()
                .map(|place| self.file(trace, &place.file)),
            trace: self.real_trace.clone(),
            trace_text: String::from_utf8_lossy(line.trim_ascii_end()).into_owned(),
        }
    }

    pub fn source_file<'a>(&self, site: &'a Site) -> Option<SourceFile<'a>> {
        let file = site.file.as_ref()?.as_ref().ok()?;
        Some(SourceFile {
            name: self.workspace.local_name(file.path()),
            outline: file.outline(),
        })
    }

    /// Whether a file with the name of `source` was looked for in vain.
    pub fn misses(&self, source: &Path) -> bool {
        self.files.iter().any(|file| {
            let name = file.key().rsplit(['/', '\\']).next().unwrap_or_default();
            matches!(file.value(), Err(Unresolved::Missing)) && source.ends_with(name)
        })
    }

    fn file(&self, trace: &Trace, recorded: &str) -> Lookup {
        if let Some(known) = self.files.get(recorded) {
            return known.clone();
        }
        let file = self.resolve(recorded).and_then(|path| {
            let path = real_path(&path);
            match self
                .snapshots
                .baseline(&path, is_as_recorded(trace, recorded, &path))
            {
                Ok(baseline) => Ok(Arc::new(Tracked::new(path, baseline))),
                Err(error) => Err(Unresolved::Unreadable(error.to_string())),
            }
        });
        self.files.entry(recorded.into()).or_insert(file).clone()
    }

    /// Looks in the trace's own folder, and only then in all the others.
    fn resolve(&self, recorded: &str) -> Result<PathBuf, Unresolved> {
        let mut answers = self
            .resolvers
            .iter()
            .map(|it| it.resolve(recorded, &self.trace));
        let found = |answer: &Result<_, _>| *answer != Err(Unresolved::Missing);
        if let Some(own) = answers.next().filter(found) {
            return own;
        }
        let others: Result<Vec<_>, _> = answers.filter(found).collect();
        let mut others = others?;
        others.dedup();
        match others.len() {
            0 | 1 => others.pop().ok_or(Unresolved::Missing),
            _ => Err(Unresolved::Ambiguous(others)),
        }
    }
}
