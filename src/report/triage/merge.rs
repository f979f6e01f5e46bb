//! One report from several traces.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::finding::{DeadlockEntry, Entry, Finding};
use super::judge::Triage;
use crate::report::model::{Analysis, Deadlock, Race};

/// The races and deadlocks of several traces: each set of lines once, with unique ids. What has
/// really happened comes first, and otherwise the lists are sorted by file and line.
#[derive(Debug)]
pub struct Report {
    pub races: Vec<Entry>,
    pub suppressed: Vec<Entry>,
    /// Pairs that some trace left undecided and none proved.
    pub undecided: Vec<Entry>,
    /// For each trace, its share of those three lists.
    pub counts: Vec<Counts>,
    /// Empty unless they were looked for.
    pub deadlocks: Merged<DeadlockEntry>,
    pub seeks_deadlocks: bool,
    /// The [suspects](Analysis::suspected_deadlocks) that no trace has decided and nothing suppresses.
    pub suspected_deadlocks: Vec<DeadlockEntry>,
    /// Whether the repair of some trace may hide a race, or a search for cycles gave up.
    has_gaps: bool,
}

/// The findings of one kind.
#[derive(Debug)]
pub struct Merged<E> {
    pub reported: Vec<E>,
    pub suppressed: Vec<E>,
    pub undecided: Vec<E>,
    pub counts: Vec<Counts>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub reported: usize,
    pub suppressed: usize,
    pub undecided: usize,
}

impl Report {
    /// Whether everything that is neither reported nor suppressed was refuted.
    pub fn is_complete(&self) -> bool {
        self.undecided.is_empty() && self.deadlocks.undecided.is_empty() && !self.has_gaps
    }

    /// Whether a race or a deadlock is reported.
    pub fn has_findings(&self) -> bool {
        !self.races.is_empty() || !self.deadlocks.reported.is_empty()
    }
}

/// Where traces share some lines, the first to prove them with an example that is not suppressed
/// supplies that example, unless a later one has seen it happen.
pub fn merge(analyses: &[&Analysis], triage: &mut Triage) -> Report {
    let mut races = merge_kind::<Race>(analyses, triage);
    let mut deadlocks = merge_kind::<Deadlock>(analyses, triage);
    races.reported.sort_by_key(|it| !it.race.has_happened());
    (deadlocks.reported).sort_by_key(|it| !it.deadlock.has_happened());
    Report {
        races: races.reported,
        suppressed: races.suppressed,
        undecided: races.undecided,
        counts: races.counts,
        deadlocks,
        suspected_deadlocks: suspects(analyses, triage),
        seeks_deadlocks: analyses.iter().any(|it| it.seeks_deadlocks),
        has_gaps: (analyses.iter()).any(|it| !it.trace.is_exact() || it.unsearched_lines > 0),
    }
}

fn suspects(analyses: &[&Analysis], triage: &mut Triage) -> Vec<DeadlockEntry> {
    let known = analyses.iter().flat_map(|it| &it.deadlocks);
    let (mut seen, mut suspects) = (BTreeSet::from_iter(known.map(Finding::lines)), Vec::new());
    for (trace, analysis) in analyses.iter().enumerate() {
        for deadlock in &analysis.suspected_deadlocks {
            if deadlock.judge(triage, &deadlock.id).is_none() && seen.insert(deadlock.lines()) {
                suspects.push(deadlock.entry(trace, deadlock.id.clone(), Default::default(), None));
            }
        }
    }
    suspects
}

fn merge_kind<F: Finding>(analyses: &[&Analysis], triage: &mut Triage) -> Merged<F::Entry> {
    let mut merged = Merged {
        reported: Vec::new(),
        suppressed: Vec::new(),
        undecided: Vec::new(),
        counts: vec![Counts::default(); analyses.len()],
    };
    let mut by_lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (trace, analysis) in analyses.iter().enumerate() {
        for finding in F::all(analysis) {
            let scope = finding.is_opaque().then_some(trace);
            let examples = by_lines.entry((scope, finding.lines())).or_default();
            examples.push((trace, finding));
        }
    }

    let mut uses: HashMap<&str, usize> = HashMap::new();
    for mut examples in by_lines.into_values() {
        let is_proved = examples.iter().any(|it| it.1.is_proved());
        examples.retain(|it| it.1.is_proved() == is_proved);
        let first = examples[0].1.id();
        let id = match *uses.entry(first).and_modify(|n| *n += 1).or_insert(1) {
            1 => first.to_owned(),
            uses => format!("{first}-{uses}"),
        };
        let judged = Vec::from_iter(examples.iter().map(|&(trace, finding)| {
            let suppression = is_proved.then(|| finding.judge(triage, &id));
            (trace, finding, suppression.flatten())
        }));
        // Prefer an example that is not suppressed, then one that only the baseline suppresses:
        // a rule or comment must cover every example to hide the lines.
        let best = (judged.into_iter())
            .min_by_key(|it| (it.2.as_ref().map(|it| it.kind), !it.1.has_happened()));
        let (trace, finding, suppression) = best.expect("the lines have an example");
        for trace in BTreeSet::from_iter(examples.iter().map(|it| it.0)) {
            let counts = &mut merged.counts[trace];
            counts.reported += usize::from(is_proved && suppression.is_none());
            counts.suppressed += usize::from(suppression.is_some());
            counts.undecided += usize::from(!is_proved);
        }
        let list = match suppression {
            Some(_) => &mut merged.suppressed,
            None if is_proved => &mut merged.reported,
            None => &mut merged.undecided,
        };
        let outcomes = examples.iter().filter_map(|it| it.1.steering().0);
        let outcome = outcomes.min_by_key(|it| !it.is_confirmed()).cloned();
        let crashes = examples.iter().flat_map(|it| it.1.steering().1).cloned();
        list.push(finding.entry(trace, id, (outcome, crashes.collect()), suppression));
    }
    merged
}
