//! One report from several traces.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::judge::{Suppression, Triage};
use crate::report::model::{Analysis, Race};

/// The races of several traces: each line pair once, with unique ids. Confirmed races come first,
/// and otherwise the lists are sorted by file and line.
#[derive(Debug, Default)]
pub struct Report {
    pub races: Vec<Entry>,
    pub suppressed: Vec<Entry>,
    /// Pairs that some trace left undecided and none proved.
    pub undecided: Vec<Entry>,
    /// For each trace, its share of those three lists.
    pub counts: Vec<Counts>,
    /// Whether the repair of some trace may hide a race.
    is_repaired: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub races: usize,
    pub suppressed: usize,
    pub undecided: usize,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// The index of the analysis that supplies the example.
    pub trace: usize,
    pub race: Race,
    pub suppression: Option<Suppression>,
}

impl Report {
    /// Whether every line pair that is neither reported nor suppressed was refuted.
    pub fn is_complete(&self) -> bool {
        self.undecided.is_empty() && !self.is_repaired
    }
}

/// Where traces share a line pair, the first to prove it with an example that is not suppressed
/// supplies that example, unless a later one has it confirmed.
pub fn merge(analyses: &[&Analysis], triage: &mut Triage) -> Report {
    let mut report = Report {
        counts: vec![Counts::default(); analyses.len()],
        is_repaired: analyses.iter().any(|it| !it.trace.is_exact()),
        ..Report::default()
    };
    let mut pairs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (trace, analysis) in analyses.iter().enumerate() {
        for race in analysis.races.iter().chain(&analysis.undecided) {
            let scope = race.lines.is_opaque().then_some(trace);
            let examples = pairs.entry((scope, &race.lines)).or_default();
            examples.push((trace, race));
        }
    }

    let mut uses: HashMap<&str, usize> = HashMap::new();
    for mut examples in pairs.into_values() {
        let is_proved = examples.iter().any(|(_, race)| race.witness.is_some());
        examples.retain(|(_, race)| race.witness.is_some() == is_proved);
        let first = &examples[0].1.id;
        let id = match *uses.entry(first).and_modify(|n| *n += 1).or_insert(1) {
            1 => first.clone(),
            uses => format!("{first}-{uses}"),
        };
        let judged = Vec::from_iter(examples.iter().map(|&(trace, race)| {
            let suppression = is_proved.then(|| triage.judge(race, &id, race.comment.as_deref()));
            (trace, race, suppression.flatten())
        }));
        // Prefer an example that is not suppressed, then one that only the baseline suppresses:
        // a rule or comment must cover every example to hide the pair.
        let best = judged
            .iter()
            .min_by_key(|it| (it.2.as_ref().map(|it| it.kind), !it.1.is_confirmed()));
        let (trace, race, suppression) = best.expect("a pair has an example").clone();
        for trace in BTreeSet::from_iter(examples.iter().map(|it| it.0)) {
            let counts = &mut report.counts[trace];
            counts.races += usize::from(is_proved && suppression.is_none());
            counts.suppressed += usize::from(suppression.is_some());
            counts.undecided += usize::from(!is_proved);
        }
        let list = match suppression {
            Some(_) => &mut report.suppressed,
            None if is_proved => &mut report.races,
            None => &mut report.undecided,
        };
        let outcomes = examples.iter().filter_map(|it| it.1.outcome.as_ref());
        let race = Race {
            id,
            outcome: outcomes.min_by_key(|it| !it.is_confirmed()).cloned(),
            crashes: Vec::from_iter(examples.iter().flat_map(|it| it.1.crashes.clone())),
            ..race.clone()
        };
        list.push(Entry {
            trace,
            race,
            suppression,
        });
    }
    report.races.sort_by_key(|it| !it.race.is_confirmed());
    report
}
