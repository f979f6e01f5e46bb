//! What the analyses found, tied to source files but not yet to their current text.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::protocol::TraceState;
use super::settings::Settings;
use super::sources::{Site, Sources};
use crate::report::{Analysis, Explanation, Race, Row, Step, short};
use crate::trace::{Trace, TraceError};
use crate::workspace::{ConfigError, Workspace};

/// Everything the session knows, at one moment.
#[derive(Default)]
pub(super) struct Snapshot {
    pub(super) traces: Vec<TraceResults>,
    pub(super) problems: Vec<Problem>,
    pub(super) settings: Settings,
    /// False until the first search for traces.
    pub(super) searched: bool,
}

pub(super) struct TraceResults {
    pub(super) path: PathBuf,
    pub(super) name: String,
    pub(super) state: TraceState,
    /// The folder whose rules apply.
    pub(super) workspace: Arc<Workspace>,
    /// Those of an unfinished analysis, then the last good ones.
    pub(super) results: Vec<Arc<Results>>,
}

impl Snapshot {
    pub(super) fn results(&self) -> impl Iterator<Item = &Results> {
        let all = self.traces.iter().flat_map(|trace| &trace.results);
        all.map(Arc::as_ref)
    }

    /// Whether there is a trace, and all were analysed to their end.
    pub(super) fn is_done(&self) -> bool {
        !self.traces.is_empty() && self.traces.iter().all(|it| it.state == TraceState::Done)
    }

    /// The source files that races stand in.
    pub(super) fn sources(&self) -> BTreeSet<&Path> {
        let findings = self.results().flat_map(|results| &results.findings);
        let sites = findings.flat_map(|finding| &finding.sites);
        sites.filter_map(Site::path).collect()
    }

    /// Whether `path` is a trace, or a file with an error.
    pub(super) fn is_about(&self, path: &Path) -> bool {
        self.traces.iter().any(|trace| trace.path == path)
            || self.problems.iter().any(|problem| problem.path == path)
    }
}

pub(super) struct Results {
    pub(super) analysis: Analysis,
    pub(super) sources: Arc<Sources>,
    pub(super) findings: Vec<Arc<Finding>>,
}

impl Results {
    /// Keeps those findings of `earlier`, a part of the same analysis, that are still the examples.
    pub(super) fn new(analysis: Analysis, sources: Arc<Sources>, earlier: Option<&Self>) -> Self {
        let events = |race: &Race| race.accesses.each_ref().map(|step| step.event);
        let earlier = earlier.into_iter().flat_map(|earlier| &earlier.findings);
        let known: HashMap<_, _> = earlier.map(|it| (events(&it.race), it)).collect();
        let finding = |race: &Race| match known.get(&events(race)) {
            Some(&known) if known.race.witness == race.witness => known.clone(),
            _ => Arc::new(Finding::new(race, &analysis.trace, &sources)),
        };
        let races = analysis.races.iter().chain(&analysis.undecided);
        let findings = races.map(finding).collect();
        Self {
            analysis,
            sources,
            findings,
        }
    }
}

/// A race or an undecided pair. Its own text is printable.
pub(super) struct Finding {
    pub(super) race: Race,
    pub(super) undecided: bool,
    pub(super) variable: String,
    pub(super) sites: [Site; 2],
    /// "write by T1, holding `m`".
    pub(super) descriptions: [String; 2],
    pub(super) trace: Arc<Trace>,
    pub(super) sources: Arc<Sources>,
    explained: OnceLock<Option<Explained>>,
}

pub(super) struct Explained {
    pub(super) explanation: Explanation,
    /// One for each step among the rows.
    pub(super) sites: Vec<Site>,
}

impl Finding {
    fn new(race: &Race, trace: &Arc<Trace>, sources: &Arc<Sources>) -> Self {
        let steps = race.accesses.each_ref();
        let sites = steps.map(|step| sources.site(trace, step));
        let mut identified = race.clone();
        identified.identify(sites.each_ref().map(|site| sources.source_file(site)));
        Self {
            race: identified,
            undecided: race.witness.is_none(),
            variable: short(&race.variable),
            sites,
            descriptions: steps.map(|step| step.describe(trace)),
            trace: trace.clone(),
            sources: sources.clone(),
            explained: OnceLock::new(),
        }
    }

    pub(super) fn site(&self, step: &Step) -> Site {
        self.sources.site(&self.trace, step)
    }

    /// `None` if undecided. The first call may walk the whole trace.
    pub(super) fn explained(&self) -> Option<&Explained> {
        let explain = || {
            let explanation = Explanation::new(&self.trace, &self.race)?;
            let sites = explanation.rows.iter().filter_map(|row| match row {
                Row::Step { step, .. } => Some(self.site(step)),
                Row::Fold(_) => None,
            });
            let sites = sites.collect();
            Some(Explained { explanation, sites })
        };
        self.explained.get_or_init(explain).as_ref()
    }
}

/// Why a trace or a configuration file cannot be used.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    /// That of its diagnostic.
    pub(super) code: &'static str,
    pub(super) path: PathBuf,
    /// Counted from 1.
    pub(super) line: Option<u64>,
    pub(super) cause: String,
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
