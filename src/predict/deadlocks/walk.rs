//! Finds the cycles of a component: from each group, on to those that hold the lock that it wants.

use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};

use super::components::{Component, split};
use super::groups::{GroupId, Groups};
use super::holders::Holders;
use super::path::{Step, bound_at, can_meet, narrow, time_beside};
use super::verdicts::{Verdicts, wait};
use crate::control::Cancelled;
use crate::predict::decision::Options;
use crate::predict::index::{Index, Point};
use crate::trace::{EventId, ThreadId};

/// With many lines that take a few locks in any order, nearly every set of them is a deadlock. A
/// component is left once it has given this many of more than two threads.
const MOST_LONG_CYCLES: usize = 500;

/// Why a walk ends early.
pub enum Stop {
    /// A line needs no more cycles, so a smaller component is left.
    LineFinished,
    OutOfSteps,
    TooManyCycles,
    Cancelled,
}

impl From<Cancelled> for Stop {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

pub struct Walker<'a> {
    index: &'a Index<'a>,
    groups: &'a Groups,
    pub verdicts: Verdicts<'a>,
    holders: Holders<'a>,
    /// By thread: whether it is in the present path.
    is_in_path: Vec<bool>,
    /// Of the present walk.
    pub work: u64,
    limit: u64,
}

/// One walk over a component.
struct Walk<'a> {
    component: &'a Component,
    members: FxHashSet<GroupId>,
    /// The numbers of threads in the cycles that it tries.
    lengths: RangeInclusive<usize>,
    /// Whether some path could have gone on to a longer cycle.
    was_cut: bool,
    long_cycles: usize,
}

impl<'a> Walker<'a> {
    pub fn new(index: &'a Index<'a>, groups: &'a Groups, options: &'a Options) -> Self {
        Self {
            index,
            groups,
            verdicts: Verdicts::new(index, groups, options),
            holders: Holders::new(index, groups),
            is_in_path: vec![false; index.trace.thread_count()],
            work: 0,
            limit: 0,
        }
    }

    /// Tries the cycles of these lengths, earliest first. Returns whether there may be longer ones.
    pub fn walk(
        &mut self,
        component: &Component,
        lengths: RangeInclusive<usize>,
        limit: u64,
    ) -> Result<bool, Stop> {
        (self.work, self.limit) = (0, limit);
        let mut walk = Walk {
            component,
            members: component.groups.iter().copied().collect(),
            lengths,
            was_cut: false,
            long_cycles: 0,
        };
        for start in self.starts(component) {
            self.visit(&mut walk, &[start])?;
        }
        Ok(walk.was_cut)
    }

    /// The groups, each cut wherever its thread learns of another. Threads that share much data thus
    /// start from single acquires, which few others fit. Threads that share none start from whole groups.
    fn starts(&self, component: &Component) -> Vec<Step<'a>> {
        let (index, groups) = (self.index, self.groups);
        let clock = |&acquire: &EventId| index.base.cone(Point::before(index.trace, acquire)).clock;
        let mut starts = Vec::from_iter(component.groups.iter().flat_map(|&group| {
            let runs = groups.all[group as usize]
                .acquires
                .chunk_by(|a, b| clock(a) == clock(b));
            runs.map(move |acquires| Step {
                group,
                thread: groups.key(group).thread,
                acquires,
            })
        }));
        starts.sort_unstable_by_key(Step::first);
        starts
    }

    fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.work += work as u64;
        self.index.control.check_often()?;
        if self.work > self.limit {
            return Err(Stop::OutOfSteps);
        }
        Ok(())
    }

    fn visit(&mut self, walk: &mut Walk, path: &[Step<'a>]) -> Result<(), Stop> {
        let last = path[path.len() - 1];
        if walk.lengths.contains(&path.len())
            && wait(self.index, last.first(), path[0].first()).is_some()
        {
            let (work, has_closed) = self.verdicts.try_cycle(path, walk.component.acquires)?;
            self.work += work;
            if has_closed && self.verdicts.finished_line(walk.component).is_some() {
                return Err(Stop::LineFinished);
            }
            walk.long_cycles += usize::from(has_closed && path.len() > 2);
            if walk.long_cycles == MOST_LONG_CYCLES {
                return Err(Stop::TooManyCycles);
            }
        }
        let is_longest = path.len() == *walk.lengths.end();
        if path.len() == walk.component.longest || is_longest && walk.was_cut {
            return Ok(());
        }
        self.is_in_path[last.thread.index()] = true;
        let outcome = self.go_on(walk, path);
        self.is_in_path[last.thread.index()] = false;
        outcome
    }

    fn go_on(&mut self, walk: &mut Walk, path: &[Step<'a>]) -> Result<(), Stop> {
        let groups = self.groups;
        for group in self.holders(path)? {
            self.spend(1)?;
            if !walk.members.contains(&group) {
                continue;
            }
            let mut longer = [path, &[Step::of(groups, group)]].concat();
            if !narrow(self.index, &mut longer, path.len(), &mut self.work)
                || path
                    .iter()
                    .any(|it| groups.exclude_each_other(it.group, group))
            {
                continue;
            }
            if path.len() == *walk.lengths.end() {
                walk.was_cut = true;
                break;
            }
            self.visit(walk, &longer)?;
        }
        Ok(())
    }

    /// The groups of other threads that hold the lock which the last step wants. Most of those that
    /// come too early or too late for the path are left out.
    fn holders(&mut self, path: &[Step]) -> Result<Vec<GroupId>, Stop> {
        let (first, last) = (path[0], path[path.len() - 1]);
        let time = |thread: ThreadId| {
            let passed = |step: Step| bound_at(self.index, step.first(), thread);
            match self.is_in_path[thread.index()] {
                true => 0..0,
                false => passed(first).max(passed(last))..first.last().0,
            }
        };
        let request = self.groups.key(last.group).request;
        let found = self
            .holders
            .find(request, time, (&mut self.work, self.limit));
        found.ok_or(Stop::OutOfSteps)
    }

    /// Splits a component further, by the groups that each can really wait for: those that could be
    /// next at the same time. A group for which finding them takes more than `each` work keeps all.
    pub fn refine(
        &mut self,
        component: &Component,
        each: u64,
        total: u64,
    ) -> Result<Vec<Component>, Cancelled> {
        let (index, groups) = (self.index, self.groups);
        let (mut work, mut known) = (0, FxHashMap::default());
        for &group in &component.groups {
            index.control.check_often()?;
            let own = Step::of(groups, group);
            let time = |thread: ThreadId| match thread == own.thread {
                true => 0..0,
                false => time_beside(index, own, thread, &groups.by_thread[thread.index()]),
            };
            let limit = total.min(work + each);
            if let Some(mut found) =
                self.holders
                    .find(groups.key(group).request, time, (&mut work, limit))
            {
                work += found.len() as u64;
                found.retain(|&it| {
                    can_meet(index, own, Step::of(groups, it))
                        && !groups.exclude_each_other(group, it)
                });
                known.insert(group, found);
            }
        }
        Ok(split(index, groups, &component.groups, &known))
    }
}
