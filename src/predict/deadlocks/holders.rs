//! Finds the groups that hold a lock at about the right time.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::groups::{GroupId, Groups};
use crate::predict::index::{Acquire, Index, in_range, rival_keys};
use crate::trace::{Request, ThreadId};

/// Looking at this many sections and acquires is cheaper than listing all the groups under a lock.
/// The tests have a lower limit, so that their small traces take both ways.
const FEW: usize = if cfg!(test) { 2 } else { 16 };

pub struct Holders<'a> {
    index: &'a Index<'a>,
    groups: &'a Groups,
    /// By lock key and thread: all the groups that hold that lock.
    under_lock: FxHashMap<(usize, ThreadId), Vec<GroupId>>,
}

impl<'a> Holders<'a> {
    pub fn new(index: &'a Index<'a>, groups: &'a Groups) -> Self {
        Self {
            index,
            groups,
            under_lock: FxHashMap::default(),
        }
    }

    /// The groups that would block a request, with at least those that have an acquire in the
    /// indices that `time` gives for their thread. `None` if finding them takes `work` past `limit`.
    pub fn find(
        &mut self,
        request: Request,
        time: impl Fn(ThreadId) -> Range<u32>,
        (work, limit): (&mut u64, u64),
    ) -> Option<Vec<GroupId>> {
        let (index, groups, mut found) = (self.index, self.groups, Vec::new());
        for key in rival_keys(request.lock, request.shared) {
            for (thread, sections) in index.locks.all(key) {
                *work += 2;
                let time = time(thread);
                if *work > limit {
                    return None;
                } else if time.is_empty() || groups.by_thread[thread.index()].is_empty() {
                    continue;
                }
                let mut near = within(index, groups, (thread, sections), time).peekable();
                found.extend(near.by_ref().take(FEW).flatten());
                if near.peek().is_none() {
                    continue;
                }
                let all = match self.under_lock.entry((key, thread)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(unknown) => {
                        // Listing them pays off over many calls, unless locks nest very deeply.
                        let most = (limit - *work) as usize + FEW * sections.len();
                        let mut all = within(index, groups, (thread, sections), 0..u32::MAX);
                        let listed = Vec::from_iter(all.by_ref().take(most));
                        if all.next().is_some() {
                            *work += most as u64;
                            return None;
                        }
                        *work +=
                            (listed.len() as u64).saturating_sub((FEW * sections.len()) as u64);
                        unknown.insert(distinct(listed.into_iter().flatten().collect()))
                    }
                };
                let most = all.len().min(limit.saturating_sub(*work) as usize);
                found.extend(near.by_ref().take(most).inspect(|_| *work += 1).flatten());
                if near.peek().is_some() && most < all.len() {
                    return None;
                }
                found.extend(near.peek().map_or(&[][..], |_| all));
            }
        }
        Some(distinct(found))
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
