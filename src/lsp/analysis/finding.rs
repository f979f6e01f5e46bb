//! One race or deadlock of one trace, and what is costly to work out about it.

use std::sync::{Arc, OnceLock};

use super::defect::Defect;
use super::sources::{Site, Sources};
use super::words::some_of;
use crate::report::{Details, Explanation, Outcomes, Race, Row, Step, short};
use crate::trace::Trace;

/// `name`, `descriptions` and `locks` are escaped for display. The lists have an entry for each of
/// [`Defect::steps`].
#[derive(Clone)]
pub struct Finding {
    pub defect: Defect,
    pub undecided: bool,
    /// What the source calls the memory, or the locks.
    pub name: String,
    pub sites: Arc<[Site]>,
    /// Of [`Defect::held`], so a race has none.
    pub held: Vec<Site>,
    pub descriptions: Vec<String>,
    pub locks: Vec<Vec<String>>,
    pub trace: Arc<Trace>,
    pub sources: Arc<Sources>,
    /// Shared with the copies that [`Self::with_outcomes`] makes.
    cache: Arc<Cache>,
}

#[derive(Default)]
struct Cache {
    is_observed: OnceLock<Option<bool>>,
    explanation: OnceLock<Option<Explanation>>,
    details: OnceLock<Details>,
}

impl Finding {
    pub fn new(mut defect: Defect, trace: &Arc<Trace>, sources: &Arc<Sources>) -> Self {
        let site = |step| sources.site(trace, step);
        let sites = Arc::<[Site]>::from_iter(defect.steps().into_iter().map(site));
        let held = defect.held().into_iter().map(site).collect();
        defect.identify(|side| sources.source_file(&sites[side]));
        let locks = |step: &Step| step.locks(trace).iter().map(|it| short(&it.name)).collect();
        Self {
            undecided: defect.witness().is_none(),
            name: some_of(&defect.names()),
            sites,
            held,
            descriptions: defect.descriptions(trace),
            locks: defect.steps().into_iter().map(locks).collect(),
            trace: trace.clone(),
            sources: sources.clone(),
            cache: Arc::default(),
            defect,
        }
    }

    pub fn with_outcomes(&self, outcomes: &Outcomes) -> Self {
        let mut marked = self.clone();
        marked.defect.mark(outcomes);
        marked
    }

    pub fn site(&self, step: &Step) -> Site {
        self.sources.site(&self.trace, step)
    }

    pub fn step(&self, side: usize) -> &Step {
        &self.sites[side].step
    }

    /// "observed" or "predicted". `None` if undecided, and for a race before [`Self::classify`].
    pub fn evidence(&self) -> Option<&'static str> {
        if let Defect::Deadlock(deadlock) = &self.defect {
            return (!self.undecided).then(|| deadlock.verdict());
        }
        let is_observed = (*self.cache.is_observed.get()?)?;
        Some(if is_observed { "observed" } else { "predicted" })
    }

    /// Works out [`Self::evidence`] for the races of `trace`, which share their scans of it.
    pub fn classify(trace: &Trace, findings: &[Arc<Self>]) {
        let (findings, races) = races_among(findings.iter());
        let found = Explanation::observed_of_each(trace, &races);
        for (finding, found) in findings.into_iter().zip(found) {
            finding.cache.is_observed.get_or_init(|| found);
        }
    }

    /// `None` if undecided. The first call may walk the whole trace.
    pub fn explanation(&self) -> Option<&Explanation> {
        let explain = || {
            let explanation = self.defect.explanation(&self.trace)?;
            self.snapshot(explanation.rows.iter().filter_map(|row| match row {
                Row::Step { step, .. } => Some(step),
                Row::Fold(_) => None,
            }));
            Some(explanation)
        };
        self.cache.explanation.get_or_init(explain).as_ref()
    }

    /// The first call walks the whole trace, unless [`Self::prepare_details`] came before it.
    pub fn details(&self) -> &Details {
        (self.cache.details).get_or_init(|| self.with_snapshots(self.defect.details(&self.trace)))
    }

    /// Works out [`Self::details`] for the races of `trace`, in one walk for all.
    pub fn prepare_details(trace: &Trace, findings: &[Arc<Self>]) {
        let lacking = findings
            .iter()
            .filter(|it| it.cache.details.get().is_none());
        let (lacking, races) = races_among(lacking);
        if races.is_empty() {
            return;
        }
        for (finding, details) in lacking.into_iter().zip(Details::of_each(trace, &races)) {
            (finding.cache.details).get_or_init(|| finding.with_snapshots(details));
        }
    }

    fn with_snapshots(&self, details: Details) -> Details {
        let calls = details.stacks.iter().flat_map(|stack| &stack.calls);
        self.snapshot(calls.filter_map(|call| call.step.as_ref()));
        details
    }

    /// Remembers the files of `steps` as they are now, so that later edits can be followed.
    fn snapshot<'a>(&self, steps: impl Iterator<Item = &'a Step>) {
        steps.for_each(|step| drop(self.site(step)));
    }
}

fn races_among<'a>(
    findings: impl Iterator<Item = &'a Arc<Finding>>,
) -> (Vec<&'a Finding>, Vec<&'a Race>) {
    let races = findings.filter_map(|it| Some((&**it, it.defect.as_race()?)));
    races.unzip()
}
