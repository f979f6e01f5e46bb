//! A chain of groups in which each waits for the next, with the acquires of each that are still
//! possible.
//!
//! Two acquires can both be next only if neither is in the cone of the other. Also, the first step
//! has the acquire that was recorded last, so that each cycle of acquires is found just once.

use super::groups::GroupId;
use crate::predict::index::{Index, Point};
use crate::trace::{EventId, ThreadId};

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub group: GroupId,
    pub thread: ThreadId,
    /// Never empty.
    pub acquires: &'a [EventId],
}

impl Step<'_> {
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
