//! Finds the cycles of a component: from each group, on to those that hold the lock that it wants.

use std::ops::{Range, RangeInclusive};

use rustc_hash::{FxHashMap, FxHashSet};

use super::components::Component;
use super::groups::{GroupId, Groups};
use super::path::{Step, bound_at, narrow};
use super::verdicts::{Verdicts, allowance, wait};
use crate::control::Cancelled;
use crate::predict::decision::Options;
use crate::predict::index::{Acquire, Index, Point, in_range, rival_keys};
use crate::trace::{EventId, ThreadId};

/// Each walk may take this much work for each acquire of its component, even once the effort is
/// used up. So a long trace needs no more effort, and one component cannot starve the others.
const WORK_PER_ACQUIRE: u64 = 1000;
/// Looking at this many sections and acquires is cheaper than listing all the groups under a lock.
const FEW: usize = 16;

/// Why a walk ends early.
pub enum Stop {
    /// A line needs no more cycles, so a smaller component is left.
    LineFinished,
    OutOfSteps,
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
    /// By lock key and thread: all the groups that hold that lock.
    under_lock: FxHashMap<(usize, ThreadId), Vec<GroupId>>,
    /// By thread: whether it is in the present path.
    is_in_path: Vec<bool>,
    work: u64,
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
}

impl<'a> Walker<'a> {
    pub fn new(index: &'a Index<'a>, groups: &'a Groups, options: &'a Options) -> Self {
        Self {
            index,
            groups,
            verdicts: Verdicts::new(index, options),
            under_lock: FxHashMap::default(),
            is_in_path: vec![false; index.trace.thread_count()],
            work: 0,
            limit: allowance(options),
        }
    }

    /// Tries the cycles of these lengths, earliest first. Returns whether there may be longer ones.
    pub fn walk(
        &mut self,
        component: &Component,
        lengths: RangeInclusive<usize>,
    ) -> Result<bool, Stop> {
        let own = self.work + WORK_PER_ACQUIRE * component.acquires as u64;
        self.limit = self.limit.max(own);
        let mut walk = Walk {
            component,
            members: component.groups.iter().copied().collect(),
            lengths,
            was_cut: false,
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
            let step = Step {
                group,
                thread: groups.key(group).thread,
                acquires: &groups.all[group as usize].acquires,
            };
            let mut longer = [path, &[step]].concat();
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
        let (index, groups, last) = (self.index, self.groups, path[path.len() - 1]);
        let (request, mut found) = (groups.key(last.group).request, Vec::new());
        for key in rival_keys(request.lock, request.shared) {
            for (thread, sections) in index.locks.all(key) {
                self.spend(2)?;
                if self.is_in_path[thread.index()] || groups.by_thread[thread.index()].is_empty() {
                    continue;
                }
                let passed = |step: Step| bound_at(index, step.first(), thread);
                let time = passed(path[0]).max(passed(last))..path[0].last().0;
                let mut near = within(index, groups, (thread, sections), time).peekable();
                found.extend(near.by_ref().take(FEW).flatten());
                if near.peek().is_none() {
                    continue;
                }
                let all = self.under_lock.entry((key, thread)).or_insert_with(|| {
                    let all = within(index, groups, (thread, sections), 0..u32::MAX);
                    distinct(all.inspect(|_| self.work += 1).flatten().collect())
                });
                found.extend(near.by_ref().take(all.len()).flatten());
                found.extend(near.peek().map_or(&[][..], |_| all));
                self.work += all.len() as u64;
            }
        }
        Ok(distinct(found))
    }
}

fn distinct(mut groups: Vec<GroupId>) -> Vec<GroupId> {
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// The group of each acquire that a thread makes within some of its sections and within `time`.
/// Each section also gives one `None`, so that every item takes about the same work.
fn within<'a>(
    index: &'a Index,
    groups: &'a Groups,
    (thread, sections): (ThreadId, &'a [Acquire]),
    time: Range<u32>,
) -> impl Iterator<Item = Option<GroupId>> {
    let Range { start, end } = time;
    // The last section that starts before the time may reach into it.
    let first = sections
        .partition_point(|it| it.acquire.0 < start)
        .saturating_sub(1);
    let sections = sections[first..]
        .iter()
        .take_while(move |it| it.acquire.0 < end);
    sections.flat_map(move |entry| {
        let release = index.trace.sections().get(entry.section).release;
        let (from, to) = (
            start.max(entry.acquire.0 + 1),
            release.map_or(end, |it| end.min(it.0)),
        );
        let inside = in_range(&groups.by_thread[thread.index()], from, to, |it| it.0);
        inside.iter().map(|it| Some(it.1)).chain([None])
    })
}
