//! Finds the pairs of one variable's accesses that have to be decided.
//!
//! A pair is skipped if its accesses exclude each other by their locks, if the earlier one is in
//! the cone of the later, or if it is known never to race with anything that has such a cone.

use rustc_hash::FxHashMap;

use super::base::{Base, Cone};
use super::clock::Point;
use super::history::{History, NodeId};
use super::index::Index;
use super::marks::Marked;
use crate::control::Cancelled;
use crate::trace::{Event, EventId, LineId, ThreadId};

/// What became of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judged {
    /// The earlier access races with nothing whose cone holds the cone of the later one.
    NeverAgain,
    /// Later accesses may still race with the earlier one.
    Open,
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

/// A node's accesses below `floor` race with nothing whose cone holds `point`.
#[derive(Clone, Copy, Debug, Default)]
struct Floor {
    point: Point,
    floor: u32,
}

/// What earlier accesses have learnt about the nodes of a history. This is what keeps the work for
/// an access independent of the number of accesses and threads before it.
#[derive(Default)]
struct Floors {
    /// By node: from the latest read, and from the latest write.
    latest: Vec<[Floor; 2]>,
    by_thread: FxHashMap<(NodeId, ThreadId), u32>,
}

impl Floors {
    fn get(&self, base: &Base, node: NodeId, cone: Cone) -> u32 {
        let Some(latest) = self.latest.get(node as usize) else {
            return 0;
        };
        let own = self.by_thread.get(&(node, cone.point.thread));
        let applies = |known: &&Floor| base.bound(cone, known.point.thread) >= known.point.bound;
        let floors = latest.iter().filter(applies).map(|known| known.floor);
        floors.fold(own.copied().unwrap_or(0), u32::max)
    }

    /// `costly` says that the floor is worth keeping for the thread when others come in between.
    fn set(&mut self, node: NodeId, access: Event, floor: u32, costly: bool) {
        if self.latest.len() <= node as usize {
            self.latest.resize(node as usize + 1, Default::default());
        }
        let point = Point {
            thread: access.thread,
            bound: access.id.0,
        };
        self.latest[node as usize][usize::from(access.op.writes())] = Floor { point, floor };
        if costly {
            self.by_thread.insert((node, access.thread), floor);
        }
    }
}

/// Up to this many children, visiting all is cheaper than keeping a floor.
const FEW: u32 = 4;

/// Scratch space that is reused from variable to variable.
#[derive(Default)]
pub struct Sweep {
    history: History,
    floors: Floors,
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
        self.floors.latest.clear();
        self.floors.by_thread.clear();
        self.floors.by_thread.shrink_to(256);
        for &id in accesses {
            index.control.check()?;
            let (access, line) = (index.trace.get(id), index.trace.line(id));
            let marked = Marked::new(index, access);
            let mut visit = Visit {
                base: &index.base,
                history: &self.history,
                floors: &mut self.floors,
                accesses,
                access,
                line,
                cone: None,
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
            self.history
                .push(id, access.op, &marked.marks, line, access.thread);
        }
        Ok(true)
    }
}

/// One access looking through the history.
struct Visit<'a> {
    base: &'a Base,
    history: &'a History,
    floors: &'a mut Floors,
    accesses: &'a [EventId],
    access: Event,
    line: LineId,
    cone: Option<Cone>,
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
            let earlier = history
                .positions(thread)
                .map(|position| self.accesses[position]);
            for first in earlier.take_while(|first| first.0 >= from) {
                cost += FEW;
                match judge.judge([first, self.access.id])? {
                    Judged::NeverAgain => {}
                    Judged::Open => lowest_open = lowest_open.min(first.0),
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
