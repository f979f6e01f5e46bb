//! A chain of groups in which each waits for the next, with the acquires of each that are still
//! possible.
//!
//! Two acquires can both be next only if neither is in the cone of the other. Also, the first step
//! has the acquire that was recorded last, so that each cycle of acquires is found just once.

use std::ops::Range;

use super::groups::{GroupId, Groups};
use crate::predict::index::{Index, Point, first_that};
use crate::trace::{EventId, ThreadId};

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub group: GroupId,
    pub thread: ThreadId,
    /// Never empty.
    pub acquires: &'a [EventId],
}

impl<'a> Step<'a> {
    /// With all the acquires of the group.
    pub fn of(groups: &'a Groups, group: GroupId) -> Self {
        Self {
            group,
            thread: groups.key(group).thread,
            acquires: &groups.all[group as usize].acquires,
        }
    }

    pub fn first(&self) -> EventId {
        self.acquires[0]
    }

    pub fn last(&self) -> EventId {
        self.acquires[self.acquires.len() - 1]
    }
}

/// The thread's events below this index have run whenever `acquire` is next.
#[inline]
pub fn bound_at(index: &Index, acquire: EventId, thread: ThreadId) -> u32 {
    let cone = index.base.cone(Point::before(index.trace, acquire));
    index.base.bound(cone, thread)
}

/// After one step has changed, drops from both ends of every step the acquires that fit none of
/// some other step. False if a step has none left. Otherwise the first acquires all fit each other.
/// Adds the steps that it has compared to `work`.
pub fn narrow(index: &Index, path: &mut [Step], changed: usize, work: &mut u64) -> bool {
    let mut pending = smallvec::SmallVec::<[usize; 8]>::from_slice(&[changed]);
    while let Some(changed) = pending.pop() {
        *work += 4 * path.len() as u64;
        for other in (0..path.len()).filter(|&it| it != changed) {
            for (own, by) in [(changed, other), (other, changed)] {
                let mut left = fitting(index, path[own], path[by]);
                if by == 0 {
                    left = &left[..left.partition_point(|&it| it < path[0].last())];
                } else if own == 0 {
                    left = &left[left.partition_point(|&it| it < path[by].first())..];
                }
                if left.is_empty() {
                    return false;
                }
                if left.len() < path[own].acquires.len() && !pending.contains(&own) {
                    pending.push(own);
                }
                path[own].acquires = left;
            }
        }
    }
    true
}

/// False if every acquire of one step precedes all those of the other.
pub fn can_meet(index: &Index, a: Step, b: Step) -> bool {
    !fitting(index, a, b).is_empty() && !fitting(index, b, a).is_empty()
}

/// The indices of another thread's acquires that neither precede all of a step nor follow all of it.
pub fn time_beside(
    index: &Index,
    step: Step,
    thread: ThreadId,
    acquires: &[(EventId, GroupId)],
) -> Range<u32> {
    let follows = |it: &(EventId, GroupId)| {
        it.0 > step.last() && bound_at(index, it.0, step.thread) > step.last().0
    };
    let end = first_that(acquires, follows).map_or(u32::MAX, |it| it.0.0);
    bound_at(index, step.first(), thread)..end
}

/// The acquires of `own` that neither precede all of `other` nor follow all of them.
fn fitting<'a>(index: &Index, own: Step<'a>, other: Step) -> &'a [EventId] {
    let passed = bound_at(index, other.first(), own.thread);
    let left = &own.acquires[own.acquires.partition_point(|it| it.0 < passed)..];
    let is_in_time = |&acquire: &EventId| {
        acquire < other.last() || bound_at(index, acquire, other.thread) <= other.last().0
    };
    match left.last().is_none_or(is_in_time) {
        true => left,
        false => &left[..left.partition_point(is_in_time)],
    }
}
