//! Decides the acquires of each cycle of groups, and keeps one result for each set of lines.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::components::Component;
use super::findings::{Cycle, Doubt, Wait};
use super::groups::Groups;
use super::path::{Step, narrow};
use crate::control::Cancelled;
use crate::predict::decision::{Decider, Decision, Options, Round};
use crate::predict::index::{Index, rival_keys};
use crate::predict::m2::STEP;
use crate::trace::{EventId, LineId};

/// After this many cycles of the same lines have used up the effort, the others get only a little.
const FULL_FAILURES: usize = 4;
/// The work that one decision counts for, beside what the solver counts.
const DECISION_WORK: u64 = 64;
/// A set of lines may take this much work for each acquire of its component, and the effort.
const WORK_PER_ACQUIRE: u64 = 500;
/// With more lines than this, a component has too many sets of them to look each one up.
const MOST_LINES_ENUMERATED: usize = 10;
const MOST_RULED_OUT: usize = 8;

/// What is known about one set of lines.
#[derive(Default)]
struct Known {
    /// A proved cycle, or else the first that is undecided.
    example: Option<Cycle>,
    /// Whether no more of its cycles are to be tried.
    is_closed: bool,
    failures: usize,
    work: u64,
}

pub struct Verdicts<'a> {
    index: &'a Index<'a>,
    groups: &'a Groups,
    decider: Decider<'a>,
    options: &'a Options,
    /// By the sorted lines of the blocked acquires.
    by_lines: BTreeMap<Vec<LineId>, Known>,
}

impl<'a> Verdicts<'a> {
    pub fn new(index: &'a Index<'a>, groups: &'a Groups, options: &'a Options) -> Self {
        Self {
            index,
            groups,
            decider: Decider::new(index),
            options,
            by_lines: BTreeMap::new(),
        }
    }

    /// Tries the acquires of a cycle until one choice is proved. `acquires` counts those of its
    /// component. Returns the work done, and whether that has closed the set of lines.
    pub fn try_cycle(&mut self, cycle: &[Step], acquires: usize) -> Result<(u64, bool), Cancelled> {
        let mut lines = Vec::from_iter(cycle.iter().map(|it| self.groups.key(it.group).line));
        lines.sort_unstable();
        lines.dedup();
        if self.by_lines.get(&lines).is_some_and(|it| it.is_closed) {
            return Ok((cycle.len() as u64, false));
        }
        let mut known = self.by_lines.remove(&lines).unwrap_or_default();
        let (before, limit) = (known.work, allowance(self.options));
        self.choose(
            cycle,
            &mut known,
            limit.saturating_add(WORK_PER_ACQUIRE * acquires as u64),
        )?;
        let outcome = (known.work - before, known.is_closed);
        self.by_lines.insert(lines, known);
        Ok(outcome)
    }

    /// Goes through the acquires of the first step that still has several.
    fn choose(&mut self, cycle: &[Step], known: &mut Known, limit: u64) -> Result<(), Cancelled> {
        let Some(at) = cycle.iter().position(|it| it.acquires.len() > 1) else {
            return self.try_acquires(&Vec::from_iter(cycle.iter().map(Step::first)), known, limit);
        };
        for acquire in cycle[at].acquires.chunks(1) {
            let mut chosen = cycle.to_vec();
            chosen[at].acquires = acquire;
            if narrow(self.index, &mut chosen, at, &mut known.work) {
                self.choose(&chosen, known, limit)?;
            }
            if known.is_closed {
                break;
            }
        }
        Ok(())
    }

    fn try_acquires(
        &mut self,
        acquires: &[EventId],
        known: &mut Known,
        limit: u64,
    ) -> Result<(), Cancelled> {
        let Some(waits) = waits(self.index, acquires) else {
            return Ok(());
        };
        let (start, is_over) = (self.decider.work(), known.work > limit);
        let proof = match is_over {
            true => Some(Err(Doubt::Effort)),
            false => decide(
                &mut self.decider,
                &waits,
                self.options,
                known.failures < FULL_FAILURES,
            )?,
        };
        known.work += DECISION_WORK + self.decider.work() - start;
        let Some(proof) = proof else { return Ok(()) };
        known.failures += 1;
        known.is_closed = is_over || matches!(proof, Ok(_) | Err(Doubt::Tries));
        if let Err(Doubt::Repair) = proof {
            // The solver has not counted the replay, which may be long.
            known.work += limit / 16;
        }
        if proof.is_ok() || known.example.is_none() {
            known.example = Some(Cycle { waits, proof });
        }
        Ok(())
    }

    /// Tries no more cycles of the lines that have an example, whether it is proved or not.
    pub fn close_all(&mut self) {
        (self.by_lines.values_mut()).for_each(|it| it.is_closed |= it.example.is_some());
    }

    /// A line of the component such that every set that it could be part of is closed.
    pub fn finished_line(&self, component: &Component) -> Option<LineId> {
        let lines = &component.lines;
        let sets = (lines.len() <= MOST_LINES_ENUMERATED).then(|| 1..1_u32 << lines.len())?;
        let members = |set: u32| {
            Vec::from_iter(
                (0..lines.len())
                    .filter(|at| set >> at & 1 == 1)
                    .map(|at| lines[at]),
            )
        };
        let is_closed = |&set: &u32| {
            self.by_lines
                .get(&members(set))
                .is_some_and(|it| it.is_closed)
        };
        let sets = sets.filter(|set| set.count_ones() as usize <= component.longest);
        let is_finished = |at: &usize| {
            let own = sets.clone().filter(|set| set >> at & 1 == 1);
            // Ruling a set out takes a pass over the component, so only the last few are.
            let open = Vec::from_iter(
                own.clone()
                    .filter(|set| !is_closed(set))
                    .take(MOST_RULED_OUT + 1),
            );
            let is_possible =
                |&set: &u32| component.may_have(self.index, self.groups, members(set));
            open.len() <= MOST_RULED_OUT
                && open.len() < own.count()
                && !open.iter().any(is_possible)
        };
        (0..lines.len()).find(is_finished).map(|at| lines[at])
    }

    pub fn into_cycles(self) -> Vec<Cycle> {
        self.by_lines
            .into_values()
            .filter_map(|it| it.example)
            .collect()
    }
}

/// The work that the options allow. A low `--effort` limits only the search for one schedule.
pub fn allowance(options: &Options) -> u64 {
    (options.effort.max(Options::default().effort)).saturating_mul(STEP / 4)
}

/// `None` unless each acquire wants a lock that the thread of the next one holds.
pub fn waits(index: &Index, acquires: &[EventId]) -> Option<Vec<Wait>> {
    let pairs = acquires.iter().zip(acquires.iter().cycle().skip(1));
    pairs
        .map(|(&acquire, &next)| wait(index, acquire, next))
        .collect()
}

pub fn wait(index: &Index, acquire: EventId, next: EventId) -> Option<Wait> {
    let (request, thread) = (index.trace.request(acquire)?, index.trace.thread(next));
    let mut keys = rival_keys(request.lock, request.shared);
    let holder = keys.find_map(|key| index.held_section(key, thread, next))?;
    Some(Wait {
        acquire,
        shared: request.shared,
        holder: holder.acquire,
    })
}

/// A witness, or why there is none.
type Proof = Result<Arc<crate::predict::Witness>, Doubt>;

/// `None` if the cycle is refuted.
pub fn decide(
    decider: &mut Decider,
    waits: &[Wait],
    options: &Options,
    in_full: bool,
) -> Result<Option<Proof>, Cancelled> {
    let (trace, acquires) = (
        decider.trace(),
        Vec::from_iter(waits.iter().map(|it| it.acquire)),
    );
    let mut decision = decider.decide_all(&acquires, Round::Brief, options)?;
    if in_full && matches!(decision, Decision::Undecided) {
        decision = decider.decide_all(&acquires, Round::Full, options)?;
    }
    Ok(Some(match decision {
        Decision::NoRaceFromHereOn | Decision::NoRace { .. } => return Ok(None),
        Decision::Undecided => Err(Doubt::Effort),
        Decision::Rejected => Err(Doubt::Rejected),
        Decision::Race(_) if !trace.tells_tries() => Err(Doubt::Tries),
        Decision::Race(_) if waits.iter().any(|it| trace.is_guessed(it.holder)) => {
            Err(Doubt::Repair)
        }
        Decision::Race(witness) => Ok(Arc::new(witness)),
    }))
}
