//! One race of one trace, and what is costly to work out about it.

use std::sync::{Arc, OnceLock};

use super::sources::{Site, Sources};
use crate::report::{Details, Explanation, Race, Row, Step, short};
use crate::trace::Trace;

/// A race or an undecided pair. `name`, `descriptions` and `locks` are escaped for display.
pub struct Finding {
    pub race: Race,
    pub undecided: bool,
    /// What the source calls the memory.
    pub name: String,
    pub sites: Arc<[Site; 2]>,
    /// "write by T1, holding `m`".
    pub descriptions: [String; 2],
    pub locks: [Vec<String>; 2],
    pub trace: Arc<Trace>,
    pub sources: Arc<Sources>,
    is_observed: OnceLock<Option<bool>>,
    explanation: OnceLock<Option<Explanation>>,
    details: OnceLock<Details>,
}

impl Finding {
    pub fn new(race: &Race, trace: &Arc<Trace>, sources: &Arc<Sources>) -> Self {
        let steps = race.accesses.each_ref();
        let sites = steps.map(|step| sources.site(trace, step));
        let mut identified = race.clone();
        identified.identify(sites.each_ref().map(|site| sources.source_file(site)));
        Self {
            race: identified,
            undecided: race.witness.is_none(),
            name: short(&race.name),
            sites: Arc::new(sites),
            descriptions: steps.map(|step| step.describe(trace)),
            locks: steps.map(|step| step.locks(trace).iter().map(|it| short(&it.name)).collect()),
            trace: trace.clone(),
            sources: sources.clone(),
            is_observed: OnceLock::new(),
            explanation: OnceLock::new(),
            details: OnceLock::new(),
        }
    }

    pub fn site(&self, step: &Step) -> Site {
        self.sources.site(&self.trace, step)
    }

    /// "observed" or "predicted". `None` if undecided, and before [`Self::classify`].
    pub fn evidence(&self) -> Option<&'static str> {
        let is_observed = (*self.is_observed.get()?)?;
        Some(if is_observed { "observed" } else { "predicted" })
    }

    /// Works out [`Self::evidence`] for the findings of `trace`, which share their scans of it.
    pub fn classify(trace: &Trace, findings: &[Arc<Self>]) {
        let races = Vec::from_iter(findings.iter().map(|it| &it.race));
        for (finding, found) in findings
            .iter()
            .zip(Explanation::observed_of_each(trace, &races))
        {
            finding.is_observed.get_or_init(|| found);
        }
    }

    /// `None` if undecided. The first call may walk the whole trace.
    pub fn explanation(&self) -> Option<&Explanation> {
        let explain = || {
            let explanation = Explanation::new(&self.trace, &self.race)?;
            self.snapshot(explanation.rows.iter().filter_map(|row| match row {
                Row::Step { step, .. } => Some(step),
                Row::Fold(_) => None,
            }));
            Some(explanation)
        };
        self.explanation.get_or_init(explain).as_ref()
    }

    /// The first call walks the whole trace, unless [`Self::prepare_details`] came before it.
    pub fn details(&self) -> &Details {
        (self.details).get_or_init(|| self.with_snapshots(Details::new(&self.trace, &self.race)))
    }

    /// Works out [`Self::details`] for the findings of `trace`, in one walk for all.
    pub fn prepare_details(trace: &Trace, findings: &[Arc<Self>]) {
        let lacking = Vec::from_iter(findings.iter().filter(|it| it.details.get().is_none()));
        if lacking.is_empty() {
            return;
        }
        let races = Vec::from_iter(lacking.iter().map(|it| &it.race));
        for (finding, details) in lacking.iter().zip(Details::of_each(trace, &races)) {
            (finding.details).get_or_init(|| finding.with_snapshots(details));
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
