//! Splits a component by time. A program may nest its locks one way in one phase, and the other way
//! in the next. A **phase** ends where all the acquires so far precede all the later ones.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::components::{Component, split};
use super::groups::{GroupId, Groups};
use super::path::bound_at;
use crate::control::Cancelled;
use crate::predict::index::{Index, Point};
use crate::trace::{EventId, ThreadId};

/// The components of the groups that are on a cycle within some phase. `None` if finding the phases
/// would take more than `limit` work.
pub fn split_by_phase(
    index: &Index,
    groups: &Groups,
    component: &Component,
    limit: u64,
) -> Result<Option<Vec<Component>>, Cancelled> {
    let mut all = Vec::from_iter(component.groups.iter().flat_map(|&group| {
        let acquires = groups.all[group as usize].acquires.iter();
        acquires.map(move |&acquire| (acquire, group))
    }));
    all.sort_unstable();
    let mut by_thread = BTreeMap::<ThreadId, Vec<EventId>>::new();
    for &(acquire, group) in &all {
        by_thread
            .entry(groups.key(group).thread)
            .or_default()
            .push(acquire);
    }

    // Going backwards, `reach` is the earliest acquire that one of those passed does not follow.
    let (mut reach, mut end, mut work) = (EventId(u32::MAX), all.len(), 0);
    let (mut earliest, mut kept) = (FxHashMap::default(), Vec::<GroupId>::new());
    for (at, &(acquire, group)) in all.iter().enumerate().rev() {
        index.control.check_often()?;
        let own = groups.key(group).thread;
        let clock = index.base.cone(Point::before(index.trace, acquire)).clock;
        // An acquire with the clock of its thread's next one adds nothing.
        if earliest.insert(own, clock) != Some(clock) {
            work += 2 * by_thread.len() as u64;
            for (&thread, acquires) in by_thread.iter().filter(|it| *it.0 != own) {
                let passed = bound_at(index, acquire, thread);
                let first = acquires.get(acquires.partition_point(|it| it.0 < passed));
                reach = first.map_or(reach, |&first| reach.min(first));
            }
        }
        if work > limit {
            return Ok(None);
        } else if reach >= acquire {
            let mut phase = Vec::from_iter(all[at..end].iter().map(|it| it.1));
            phase.sort_unstable();
            phase.dedup();
            if phase.len() > 1 {
                let parts = split(index, groups, &phase, &FxHashMap::default());
                kept.extend(parts.into_iter().flat_map(|it| it.groups));
            }
            end = at;
        }
    }
    kept.sort_unstable();
    kept.dedup();
    Ok(Some(split(index, groups, &kept, &FxHashMap::default())))
}
