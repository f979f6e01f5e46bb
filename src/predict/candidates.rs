//! Finds the pairs of one variable's accesses that have to be decided.
//!
//! A pair is skipped if its accesses exclude each other by their locks, if the earlier one is in
//! the cone of the later, or if it is known never to race with anything that has such a cone.

use super::base::{Base, Cone};
use super::clock::Point;
use super::floors::Floors;
use super::history::{History, NodeId};
use super::index::Index;
use super::marks::Marked;
use crate::control::Cancelled;
use crate::trace::{Event, EventId, LineId, LockId, Op, ThreadId};

/// What became of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judged {
    /// The earlier access races with nothing whose cone holds the cone of the later one.
    NeverAgain,
    /// Later accesses may still race with the earlier one. This one needs no judging against
    /// those of the same thread from `since` up to it.
    Open { since: EventId },
    /// No more pairs of these two lines are wanted.
    LinesDone,
    /// No more pairs of this variable are wanted.
    Stop,
}

pub trait Judge {
    /// Whether pairs of these two lines are still wanted.
    fn wants(&self, a: LineId, b: LineId) -> bool;

    fn judge(&mut self, pair: [EventId; 2]) -> Result<Judged, Cancelled>;
}

/// Up to this many children, visiting all is cheaper than keeping a floor.
const FEW: u32 = 4;

/// Regrouping waits for this many open pairs, and for as many as there are accesses to regroup.
const PATIENCE: usize = 64;
const MOST_KEY_LOCKS: usize = 8;
/// Finished lines are looked for only in a history with at most this many.
const FEW_LINES: u32 = 32;

/// Scratch space that is reused from variable to variable.
#[derive(Default)]
pub struct Sweep {
    history: History,
    floors: Floors,
    /// Locks that guard the variable from too deep in a nest for the marks to have noticed.
    key_locks: Vec<LockId>,
    /// Kinds and lines that have no pair left to offer with any line in the history. Their accesses
    /// enter it only when another access needs them, so a hot racy counter costs next to nothing.
    finished: Vec<(Op, LineId)>,
}

impl Sweep {
    /// Offers the judge the candidates among one variable's accesses, by the later access.
    /// False if the judge said stop.
    pub fn run(
        &mut self,
        index: &Index,
        accesses: &[EventId],
        judge: &mut impl Judge,
    ) -> Result<bool, Cancelled> {
        self.history.clear();
        self.floors.clear();
        self.key_locks.clear();
        self.finished.clear();
        let (mut open_pairs, mut entered) = (0, 0);
        for (count, &id) in accesses.iter().enumerate() {
            index.control.check()?;
            let (access, line) = (index.trace.get(id), index.trace.line(id));
            if self.finished.contains(&(access.op, line)) {
                continue;
            }
            self.enter(index, &accesses[entered..count])?;
            entered = count + 1;
            let marked = Marked::new(index, access, &self.key_locks);
            let mut visit = Visit {
                base: &index.base,
                history: &self.history,
                floors: &mut self.floors,
                access,
                line,
                cone: None,
                open_pairs: &mut open_pairs,
                last_open: None,
            };
            for group in self
                .history
                .groups
                .iter()
                .filter(|g| g.op.conflicts_with(access.op))
            {
                let excluded = group
                    .marks
                    .iter()
                    .any(|&mark| marked.is_excluded_by(index, mark));
                if !excluded && !visit.group(group.node, judge)? {
                    return Ok(false);
                }
            }
            let (last_open, lines) = (visit.last_open, self.history.line_count());
            self.history
                .push(id, access.op, &marked.marks, line, access.thread);
            if self.history.line_count() > lines {
                self.finished.clear();
            } else if lines <= FEW_LINES && self.is_finished(access.op, line, judge) {
                self.finished.push((access.op, line));
            }
            if let Some(other) = last_open.filter(|_| open_pairs > count.max(PATIENCE)) {
                open_pairs = 0;
                if let Some(lock) = marked.common_lock(index, other) {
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

    /// Many pairs reach the judge although a lock guards them, so the groups are too coarse.
    #[cold]
    fn regroup(
        &mut self,
        index: &Index,
        accesses: &[EventId],
        lock: LockId,
    ) -> Result<(), Cancelled> {
        if self.key_locks.len() < MOST_KEY_LOCKS && !self.key_locks.contains(&lock) {
            self.key_locks.push(lock);
        }
        self.history.widen();
        self.floors.clear();
        self.enter(index, accesses)
    }

    /// Adds accesses to the history without looking for their candidates.
    #[inline]
    fn enter(&mut self, index: &Index, accesses: &[EventId]) -> Result<(), Cancelled> {
        for access in accesses.iter().map(|&id| index.trace.get(id)) {
            index.control.check()?;
            let marks = Marked::new(index, access, &self.key_locks).marks;
            let line = index.trace.line(access.id);
            self.history
                .push(access.id, access.op, &marks, line, access.thread);
        }
        Ok(())
    }
}

/// One access looking through the history.
struct Visit<'a> {
    base: &'a Base,
    history: &'a History,
    floors: &'a mut Floors,
    access: Event,
    line: LineId,
    cone: Option<Cone>,
    open_pairs: &'a mut usize,
    last_open: Option<EventId>,
}

impl Visit<'_> {
    fn cone(&mut self) -> Cone {
        let point = Point {
            thread: self.access.thread,
            bound: self.access.id.0,
        };
        *self.cone.get_or_insert_with(|| self.base.cone(point))
    }

    fn floor(&mut self, node: NodeId) -> u32 {
        let cone = self.cone();
        self.floors.get(self.base, node, cone)
    }

    #[inline]
    fn group(&mut self, group: NodeId, judge: &mut impl Judge) -> Result<bool, Cancelled> {
        let history = self.history;
        let many = history.node(group).child_count > FEW;
        let floor = if many { self.floor(group) } else { 0 };
        let (mut lowest_open, mut visited) = (self.access.id.0, 0);
        for line in history.children_since(group, floor) {
            let node = history.node(line);
            let open = if judge.wants(LineId(node.key), self.line) {
                let Some(open) = self.line(line, floor, judge)? else {
                    return Ok(false);
                };
                open
            } else {
                floor.max(node.first.0)
            };
            lowest_open = lowest_open.min(open);
            visited += 1;
        }
        if many {
            self.floors
                .set(group, self.access, lowest_open, visited > FEW);
        }
        Ok(true)
    }

    /// Gives the new floor of the line, or `None` if the judge said stop.
    fn line(
        &mut self,
        line: NodeId,
        floor: u32,
        judge: &mut impl Judge,
    ) -> Result<Option<u32>, Cancelled> {
        let (history, cone) = (self.history, self.cone());
        let floor = floor.max(self.floor(line));
        let (mut lowest_open, mut cost) = (self.access.id.0, 0);
        for thread in history.children_since(line, floor) {
            cost += 1;
            let from = floor.max(self.base.bound(cone, ThreadId(history.node(thread).key)));
            let mut earlier = history.accesses(thread);
            while let [rest @ .., first] = earlier
                && first.0 >= from
            {
                earlier = rest;
                cost += FEW;
                match judge.judge([*first, self.access.id])? {
                    Judged::NeverAgain => {}
                    Judged::Open { since } => {
                        if since < *first {
                            earlier = &rest[..rest.partition_point(|&access| access < since)];
                        }
                        lowest_open = lowest_open.min(since.0.max(from));
                        *self.open_pairs += 1;
                        self.last_open = Some(*first);
                    }
                    Judged::LinesDone => return Ok(Some(floor.max(history.node(line).first.0))),
                    Judged::Stop => return Ok(None),
                }
            }
        }
        if cost > 1 {
            self.floors.set(line, self.access, lowest_open, cost > FEW);
        }
        Ok(Some(lowest_open))
    }
}
