//! What the analyses found, tied to source files but not yet to their current text.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::defect::Defect;
use super::finding::Finding;
use super::recordings::Recordings;
use super::sources::{Site, Sources};
use super::trace_version::TraceVersion;
use super::words::Counts;
use crate::lsp::editor::Settings;
use crate::lsp::editor::protocol::TraceState;
use crate::report::{Analysis, Outcomes, Race, capitalized};
use crate::source::Stamp;
use crate::trace::TraceError;
use crate::workspace::{ConfigError, Workspace};

/// Everything the scheduler knows, at one moment.
#[derive(Default)]
pub struct WorkspaceResults {
    pub traces: Vec<TraceResults>,
    pub problems: Vec<Problem>,
    pub settings: Settings,
    pub folders: Vec<Workspace>,
    pub recordings: Recordings,
    /// False until the first search for traces.
    pub searched: bool,
}

pub struct TraceResults {
    pub path: PathBuf,
    pub name: String,
    /// It belongs to the workspace even without the editor's settings.
    pub is_configured: bool,
    pub state: TraceState,
    /// The folder whose rules apply.
    pub workspace: Arc<Workspace>,
    /// The partial results of an unfinished analysis, if any, then those of the last finished one.
    pub results: Vec<Arc<Results>>,
}

impl WorkspaceResults {
    pub fn results(&self) -> impl Iterator<Item = &Results> {
        let all = self.traces.iter().flat_map(|trace| &trace.results);
        all.map(Arc::as_ref)
    }

    /// Whether there is a trace, and all were analysed to their end.
    pub fn is_done(&self) -> bool {
        !self.traces.is_empty() && self.traces.iter().all(|it| it.state == TraceState::Done)
    }

    /// Whether an analysis is running, or the first is yet to start.
    pub fn is_busy(&self) -> bool {
        !self.searched || (self.traces.iter()).any(|it| it.state == TraceState::Analyzing)
    }

    /// The source files that races and deadlocks stand in.
    pub fn sources(&self) -> BTreeSet<&Path> {
        let findings = self.results().flat_map(|results| &results.findings);
        let sites = findings.flat_map(|finding| finding.sites.iter().chain(&finding.held));
        sites.filter_map(Site::path).collect()
    }

    /// Whether `path` is a trace, or a file with an error.
    pub fn is_about(&self, path: &Path) -> bool {
        self.traces.iter().any(|trace| trace.path == path)
            || self.problems.iter().any(|problem| problem.path == path)
    }
}

pub struct Results {
    pub analysis: Arc<Analysis>,
    pub sources: Arc<Sources>,
    pub findings: Vec<Arc<Finding>>,
    /// The file of the outcomes of `racelens confirm`, as it was when `findings` were marked.
    outcomes: Option<Stamp>,
    /// Why that file cannot be used.
    pub fault: Option<String>,
    /// How the program crashed under steering, as printable sentences.
    pub crashes: Vec<String>,
}

impl Results {
    /// `earlier` holds partial results of the same analysis. Its findings are reused where the race
    /// has the same events and witness, so that they are not explained twice.
    pub fn new(analysis: Arc<Analysis>, sources: Arc<Sources>, earlier: Option<&Self>) -> Self {
        let events = |race: &Race| race.accesses.each_ref().map(|step| step.event);
        let earlier = earlier.into_iter().flat_map(|earlier| &earlier.findings);
        let known = earlier.filter_map(|it| Some((events(it.defect.as_race()?), it)));
        let known = HashMap::<_, _>::from_iter(known);
        let new = |defect| Arc::new(Finding::new(defect, &analysis.trace, &sources));
        let of_race = |race: &Race| match known.get(&events(race)) {
            Some(&known) if known.defect.witness() == race.witness.as_deref() => known.clone(),
            _ => new(Defect::Race(race.clone().into())),
        };
        let races = analysis
            .races
            .iter()
            .chain(&analysis.undecided)
            .map(of_race);
        let deadlocks =
            (analysis.deadlocks.iter()).map(|it| new(Defect::Deadlock(it.clone().into())));
        let findings = races.chain(deadlocks).collect();
        Self {
            analysis,
            sources,
            findings,
            outcomes: None,
            fault: None,
            crashes: Vec::new(),
        }
    }

    pub fn counts(&self) -> Counts {
        Counts::of(self.findings.iter().map(Arc::as_ref))
    }

    pub fn misses_outcomes(&self) -> bool {
        Stamp::of(&Outcomes::path(&self.sources.trace)) != self.outcomes
    }

    /// The same results, with the outcomes that are on disk now.
    pub fn with_outcomes(&self) -> Self {
        let trace = &self.sources.trace;
        // The file is stamped before it is read, so that no change is missed.
        let stamp = Stamp::of(&Outcomes::path(trace));
        let (outcomes, fault) = match Outcomes::read(trace) {
            // They may be about a recording that has replaced this one.
            _ if TraceVersion::of(trace) != Some(self.sources.version) => Default::default(),
            Ok(outcomes) => (outcomes, None),
            Err(error) => (Outcomes::default(), Some(error.to_string())),
        };
        let crashes = outcomes.crashes().iter();
        let marked = self.findings.iter().map(|it| it.with_outcomes(&outcomes));
        Self {
            analysis: self.analysis.clone(),
            sources: self.sources.clone(),
            findings: marked.map(Arc::new).collect(),
            outcomes: stamp,
            fault,
            crashes: crashes.map(|it| capitalized(&it.describe())).collect(),
        }
    }
}

/// Why a trace or a configuration file cannot be used.
#[derive(Debug, Clone)]
pub struct Problem {
    /// The `code` of the diagnostic that reports it.
    pub code: &'static str,
    pub path: PathBuf,
    /// Counted from 1.
    pub line: Option<u64>,
    pub cause: String,
}

impl From<TraceError> for Problem {
    fn from(TraceError { path, line, cause }: TraceError) -> Self {
        Self {
            code: "invalid-trace",
            path,
            line,
            cause,
        }
    }
}

impl From<ConfigError> for Problem {
    fn from(ConfigError { path, line, cause }: ConfigError) -> Self {
        Self {
            code: "invalid-config",
            ..TraceError { path, line, cause }.into()
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = Path::new(self.path.file_name().unwrap_or_default()).display();
        match self.line {
            Some(line) => write!(f, "{name}:{line}: {}", self.cause),
            None => write!(f, "{name}: {}", self.cause),
        }
    }
}
