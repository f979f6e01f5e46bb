//! Walks through one variable's accesses, and pairs each with the earlier ones it may race with.
//!
//! A pair is skipped if locks keep its accesses apart, if the earlier access is in the cone of the
//! later one, or if an earlier refutation covers it. The rest are candidates, for a [`Judge`].

use super::cutoffs::Cutoffs;
use super::history::{History, NodeId};
use super::lock_facts::LockContext;
use crate::control::Cancelled;
use crate::predict::index::{BaseOrder, Cone, Index, Point};
use crate::trace::{Event, EventId, LineId, LockId, Op, ThreadId};

/// What became of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judged {
    /// The earlier access races neither with the later one, nor with any access whose cone contains
    /// the cone of the later one. Those accesses will skip it.
    Retire,
    /// The earlier access stays a candidate for accesses to come. The present later access skips
    /// the accesses of the earlier one's thread from `since` up to the earlier one.
    Keep { since: EventId },
    /// No more pairs of these two lines are wanted.
    LinesDone,
    /// No more pairs of this variable are wanted.
    Stop,
}

/// Decides the candidates that a [`Sweep`] finds.
pub trait Judge {
    /// Whether pairs of these two lines are still wanted.
    fn wants(&self, a: LineId, b: LineId) -> bool;

    fn judge(&mut self, pair: [EventId; 2]) -> Result<Judged, Cancelled>;
}

/// Up to this many children, visiting all is cheaper than keeping a cutoff.
const FEW: u32 = 4;

/// The history is regrouped only after more than this many pairs were judged [`Judged::Keep`], and
/// more than it has accesses. Regrouping then costs no more than judging them did.
const REGROUP_AFTER: usize = 64;
const MOST_DEEP_GUARDS: usize = 8;
/// Finished lines are looked for only in a history with at most this many.
const FEW_LINES: u32 = 32;

/// Scratch space that is reused from variable to variable.
#[derive(Default)]
pub struct Sweep {
    history: History,
    cutoffs: Cutoffs,
    /// Locks that were found to guard the variable, but are held too deep in a nest for the lock
    /// facts to list them unasked.
    deep_guards: Vec<LockId>,
    /// Kinds of access and their lines, for which the judge wants no more pairs with any line in
    /// the history. Such accesses are added to the history only when another access needs them, so
    /// a hot racy counter costs next to nothing.
    finished: Vec<(Op, LineId)>,
}

impl Sweep {
    /// Offers the judge the candidates among one variable's accesses, in the order of their later
    /// access. Returns false if the judge said stop.
    pub fn run(
        &mut self,
        index: &Index,
        accesses: &[EventId],
        judge: &mut impl Judge,
    ) -> Result<bool, Cancelled> {
        self.history.clear();
        self.cutoffs.clear();
        self.deep_guards.clear();
        self.finished.clear();
        let (mut kept_pairs, mut entered) = (0, 0);
        for (count, &id) in accesses.iter().enumerate() {
            index.control.check_often()?;
            let (access, line) = (index.trace.get(id), index.trace.line(id));
            if self.finished.contains(&(access.op, line)) {
                continue;
            }
            self.enter(index, &accesses[entered..count])?;
            entered = count + 1;
            let locks = LockContext::new(index, access, &self.deep_guards);
            let mut visit = Visit {
                base: &index.base,
                history: &self.history,
                cutoffs: &mut self.cutoffs,
                access,
                line,
                cone: None,
                kept_pairs: &mut kept_pairs,
                last_kept: None,
            };
            for group in self
                .history
                .groups
                .iter()
                .filter(|g| g.op.conflicts_with(access.op))
            {
                let excluded = group
                    .facts
                    .iter()
                    .any(|&fact| locks.is_excluded_by(index, fact));
                if !excluded && !visit.group(group.node, judge)? {
                    return Ok(false);
                }
            }
            let (last_kept, lines) = (visit.last_kept, self.history.line_count());
            self.history
                .push(id, access.op, &locks.facts, line, access.thread);
            if self.history.line_count() > lines {
                self.finished.clear();
            } else if lines <= FEW_LINES && self.is_finished(access.op, line, judge) {
                self.finished.push((access.op, line));
            }
            if let Some(other) = last_kept.filter(|_| kept_pairs > count.max(REGROUP_AFTER)) {
                kept_pairs = 0;
                if let Some(lock) = locks.common_lock(index, other) {
                    self.regroup(index, &accesses[..=count], lock)?;
                }
            }
        }
        Ok(true)
    }

    fn is_finished(&self, op: Op, line: LineId, judge: &impl Judge) -> bool {
        let history = &self.history;
        let groups = history
            .groups
            .iter()
            .filter(|group| group.op.conflicts_with(op));
        let mut others = groups.flat_map(|group| history.children_since(group.node, 0));
        others.all(|other| !judge.wants(LineId(history.node(other).key), line))
    }

    /// Builds the history again with more groups, and with `lock` among the facts. This is called
    /// when many pairs reach the judge although a lock guards them.
    #[cold]
    fn regroup(
        &mut self,
        index: &Index,
        accesses: &[EventId],
        lock: LockId,
    ) -> Result<(), Cancelled> {
        if self.deep_guards.len() < MOST_DEEP_GUARDS && !self.deep_guards.contains(&lock) {
            self.deep_guards.push(lock);
        }
        self.history.widen();
        self.cutoffs.clear();
        self.enter(index, accesses)
    }

    /// Adds accesses to the history without looking for their candidates.
    #[inline]
    fn enter(&mut self, index: &Index, accesses: &[EventId]) -> Result<(), Cancelled> {
        for access in accesses.iter().map(|&id| index.trace.get(id)) {
            index.control.check_often()?;
            let facts = LockContext::new(index, access, &self.deep_guards).facts;
            let line = index.trace.line(access.id);
            self.history
                .push(access.id, access.op, &facts, line, access.thread);
        }
        Ok(())
    }
}

/// One access looking through the history.
struct Visit<'a> {
    base: &'a BaseOrder,
    history: &'a History,
    cutoffs: &'a mut Cutoffs,
    access: Event,
    line: LineId,
    cone: Option<Cone>,
    kept_pairs: &'a mut usize,
    last_kept: Option<EventId>,
}

impl Visit<'_> {
    fn cone(&mut self) -> Cone {
        let point = Point {
            thread: self.access.thread,
            bound: self.access.id.0,
        };
        *self.cone.get_or_insert_with(|| self.base.cone(point))
    }

    fn cutoff(&mut self, node: NodeId) -> u32 {
        let cone = self.cone();
        self.cutoffs.get(self.base, node, cone)
    }

    /// Offers the candidates in one group. Returns false if the judge said stop.
    #[inline]
    fn group(&mut self, group: NodeId, judge: &mut impl Judge) -> Result<bool, Cancelled> {
        let history = self.history;
        let many = history.node(group).child_count > FEW;
        let cutoff = if many { self.cutoff(group) } else { 0 };
        let (mut lowest_kept, mut visited) = (self.access.id.0, 0);
        for line in history.children_since(group, cutoff) {
            let node = history.node(line);
            let kept = if judge.wants(LineId(node.key), self.line) {
                let Some(kept) = self.line(line, cutoff, judge)? else {
                    return Ok(false);
                };
                kept
            } else {
                cutoff.max(node.first.0)
            };
            lowest_kept = lowest_kept.min(kept);
            visited += 1;
        }
        if many {
            self.cutoffs
                .set(group, self.access, lowest_kept, visited > FEW);
        }
        Ok(true)
    }

    /// Offers the candidates in one line of a group. Returns the new cutoff of the line, or `None`
    /// if the judge said stop.
    fn line(
        &mut self,
        line: NodeId,
        cutoff: u32,
        judge: &mut impl Judge,
    ) -> Result<Option<u32>, Cancelled> {
        let (history, cone) = (self.history, self.cone());
        let cutoff = cutoff.max(self.cutoff(line));
        let (mut lowest_kept, mut cost) = (self.access.id.0, 0);
        for thread in history.children_since(line, cutoff) {
            cost += 1;
            let from = cutoff.max(self.base.bound(cone, ThreadId(history.node(thread).key)));
            let mut earlier = history.accesses(thread);
            while let [rest @ .., first] = earlier
                && first.0 >= from
            {
                earlier = rest;
                cost += FEW;
                match judge.judge([*first, self.access.id])? {
                    Judged::Retire => {}
                    Judged::Keep { since } => {
                        if since < *first {
                            earlier = &rest[..rest.partition_point(|&access| access < since)];
                        }
                        lowest_kept = lowest_kept.min(since.0.max(from));
                        *self.kept_pairs += 1;
                        self.last_kept = Some(*first);
                    }
                    Judged::LinesDone => return Ok(Some(cutoff.max(history.node(line).first.0))),
                    Judged::Stop => return Ok(None),
                }
            }
        }
        if cost > 1 {
            self.cutoffs.set(line, self.access, lowest_kept, cost > FEW);
        }
        Ok(Some(lowest_kept))
    }
}
