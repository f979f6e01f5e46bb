//! Finds the racing pairs of source lines, with one example for each.
//!
//! This is M2 (Algorithm 6), run over the variables in parallel and stopped at the first proof for
//! each pair of lines. A line pair that is neither proved nor refuted is listed as undecided, which
//! is the paper's dynamic check of completeness (Section 5).

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::findings::{Findings, Hidden, Partial};
use super::proof_table::{ANY_RANK, BEST_RANK, Lines, ProofTable, Rank, lines};
use crate::control::{Cancelled, Control, Stage};
use crate::predict::candidates::{Judge, Judged, Sweep};
use crate::predict::decision::{Decider, Decision, Options, Round};
use crate::predict::index::Index;
use crate::trace::{EventId, LineId, Trace};
use crate::workers;

/// The preview leaves a variable after this many pairs that it could not prove.
const PREVIEW_FAILURES: usize = 64;

/// A line pair is left undecided after this many of its event pairs have used up the effort.
const FULL_FAILURES: usize = 4;

type Pair = [EventId; 2];

/// Decides every pair of source lines by M2. Passing `partial` adds a first round for cheap proofs.
pub fn line_pairs(
    trace: &Trace,
    options: &Options,
    control: &Control,
    partial: Option<Partial>,
) -> Result<Findings, Cancelled> {
    let mut index = Index::new(trace, control)?;
    predicted(&mut index, options, partial, &mut |_| false)
}

/// As [`line_pairs`]. An example has a `hidden` access only if the lines have been refuted for all
/// other accesses.
pub(super) fn predicted(
    index: &mut Index,
    options: &Options,
    partial: Option<Partial>,
    hidden: Hidden,
) -> Result<Findings, Cancelled> {
    let (trace, table) = (index.trace, ProofTable::new(partial));
    index.suspects.put_hidden_last(hidden);
    if partial.is_some() {
        sweep_all(index, options, &table, Round::Preview)?;
        table.publish(Duration::ZERO);
    }
    let mut is_hidden = |pair: Pair| pair.into_iter().any(&mut *hidden);
    let lines_of = |pair: Pair| lines(trace.line(pair[0]), trace.line(pair[1]));
    let [mut shown, mut others] = [BTreeMap::<Lines, Vec<Pair>>::new(), BTreeMap::new()];
    for pair in sweep_all(index, options, &table, Round::Brief)? {
        let lines = lines_of(pair);
        if is_hidden(pair) {
            others.entry(lines).or_default().push(pair);
        } else if table.example(lines).is_none_or(&mut is_hidden) {
            shown.entry(lines).or_default().push(pair);
        }
    }
    let mut undecided = finish_hard(index, options, &table, shown)?;
    let open = FxHashSet::from_iter(undecided.iter().map(|&(pair, _)| lines_of(pair)));
    others.retain(|lines, _| !open.contains(lines) && table.example(*lines).is_none());
    undecided.extend(finish_hard(index, options, &table, others)?);
    undecided.sort_unstable();
    let mut races = table.proofs();
    races.retain(|proof| !open.contains(&lines_of([proof.first, proof.second])));
    Ok(Findings {
        races,
        rejected: undecided.iter().filter(|(_, rejected)| *rejected).count(),
        undecided: Vec::from_iter(undecided.into_iter().map(|(pair, _)| pair.into())),
    })
}

/// Goes through the candidates of every suspect variable. Gives the pairs left undecided, sorted.
fn sweep_all(
    index: &Index,
    options: &Options,
    table: &ProofTable,
    round: Round,
) -> Result<Vec<Pair>, Cancelled> {
    let (suspects, next, done) = (&index.suspects, AtomicUsize::new(0), AtomicUsize::new(0));
    let results = workers::run(|| {
        let mut sweep = Sweep::default();
        let mut worker = Worker {
            decider: Decider::new(index),
            options,
            table,
            round,
            rank: ANY_RANK,
            proved: FxHashSet::default(),
            undecided: Vec::new(),
        };
        loop {
            let suspect = next.fetch_add(1, Relaxed);
            if suspect >= suspects.count() {
                return Ok(worker.undecided);
            }
            let accesses = suspects.accesses(suspect);
            if round == Round::Preview {
                worker.undecided.clear();
            } else {
                worker.rank = suspect;
                let done = done.fetch_add(accesses.len(), Relaxed);
                let total = suspects.total_accesses();
                index
                    .control
                    .advance(Stage::Deciding, done as u64, total as u64);
            }
            sweep.run(index, accesses, &mut worker)?;
            table.publish_if_due();
        }
    });
    let mut undecided = results.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    undecided.sort_unstable();
    Ok(undecided)
}

struct Worker<'a> {
    decider: Decider<'a>,
    options: &'a Options,
    table: &'a ProofTable<'a>,
    round: Round,
    /// The rank of the present variable.
    rank: Rank,
    /// Line pairs that need no proof of this rank, kept here to spare look-ups in the shared table.
    /// A worker's rank only grows, so they never need one again.
    proved: FxHashSet<Lines>,
    undecided: Vec<Pair>,
}

impl Judge for Worker<'_> {
    #[inline]
    fn wants(&self, a: LineId, b: LineId) -> bool {
        !self.proved.contains(&lines(a, b))
    }

    fn judge(&mut self, pair: Pair) -> Result<Judged, Cancelled> {
        let trace = self.decider.trace();
        let lines = lines(trace.line(pair[0]), trace.line(pair[1]));
        self.table.publish_if_due();
        if !self.table.is_proved(lines, self.rank) {
            match self.decider.decide(pair, self.round, self.options)? {
                Decision::Race(witness) => self.table.add(lines, self.rank, pair, witness),
                Decision::NoRaceFromHereOn => return Ok(Judged::Retire),
                Decision::NoRace { since } => return Ok(Judged::Keep { since }),
                Decision::Undecided | Decision::Rejected => {
                    self.undecided.push(pair);
                    let enough =
                        self.round == Round::Preview && self.undecided.len() >= PREVIEW_FAILURES;
                    return Ok(if enough {
                        Judged::Stop
                    } else {
                        Judged::Keep { since: pair[0] }
                    });
                }
            }
        }
        self.proved.insert(lines);
        Ok(Judged::LinesDone)
    }
}

/// Spends the full effort on the pairs that the brief round left undecided. Gives an example of
/// each line pair that stays undecided, and whether the replay rejected its witness.
fn finish_hard(
    index: &Index,
    options: &Options,
    table: &ProofTable,
    hard: BTreeMap<Lines, Vec<Pair>>,
) -> Result<Vec<(Pair, bool)>, Cancelled> {
    if hard.is_empty() {
        return Ok(Vec::new());
    }
    table.publish(Duration::ZERO);
    let (hard, next) = (Vec::from_iter(hard), AtomicUsize::new(0));
    let results = workers::run(|| {
        let (mut decider, mut undecided) = (Decider::new(index), Vec::new());
        while let Some((lines, pairs)) = hard.get(next.fetch_add(1, Relaxed)) {
            let mut failures = Vec::new();
            for &pair in pairs {
                match decider.decide(pair, Round::Full, options)? {
                    Decision::Race(witness) => {
                        table.add(*lines, BEST_RANK, pair, witness);
                        failures.clear();
                        break;
                    }
                    Decision::NoRaceFromHereOn | Decision::NoRace { .. } => {}
                    Decision::Undecided => failures.push((pair, false)),
                    Decision::Rejected => failures.insert(0, (pair, true)),
                }
                if failures.len() == FULL_FAILURES {
                    break;
                }
            }
            undecided.extend(failures.first());
            table.publish_if_due();
        }
        Ok(undecided)
    });
    Ok(results.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}
