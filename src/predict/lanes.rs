//! Items by key, then by thread, then in program order.
//!
//! These replace the paper's maps After and Before, which take variables × events of space.

use crate::control::{Cancelled, Control};
use crate::trace::ThreadId;

#[derive(Debug)]
pub struct Lanes<T> {
    /// By key, with one more at the end.
    first_lanes: Vec<u32>,
    /// A thread and its first item, with one more at the end.
    lanes: Vec<(ThreadId, u32)>,
    items: Vec<T>,
}

/// The sizes of one key's part, and later the places where its next lane and item go.
#[derive(Clone, Copy)]
struct Cursor {
    lane: u32,
    item: u32,
    thread: Option<ThreadId>,
}

impl<T: Copy + Default> Lanes<T> {
    /// `source` gives keys below `keys`, thread by thread and in program order.
    pub fn new(
        keys: usize,
        source: impl Iterator<Item = (usize, ThreadId, T)> + Clone,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let mut end = Cursor {
            lane: 0,
            item: 0,
            thread: None,
        };
        let mut cursors = vec![end; keys];
        for (round, (key, thread, _)) in source.clone().enumerate() {
            control.poll(round)?;
            let size = &mut cursors[key];
            size.lane += u32::from(size.thread.replace(thread) != Some(thread));
            size.item += 1;
        }
        for cursor in &mut cursors {
            let size = std::mem::replace(cursor, end);
            end.lane += size.lane;
            end.item += size.item;
        }
        let mut built = Self {
            first_lanes: cursors
                .iter()
                .chain([&end])
                .map(|cursor| cursor.lane)
                .collect(),
            lanes: vec![(ThreadId(0), end.item); end.lane as usize + 1],
            items: vec![T::default(); end.item as usize],
        };
        for (round, (key, thread, item)) in source.enumerate() {
            control.poll(round)?;
            let next = &mut cursors[key];
            if next.thread.replace(thread) != Some(thread) {
                built.lanes[next.lane as usize] = (thread, next.item);
                next.lane += 1;
            }
            built.items[next.item as usize] = item;
            next.item += 1;
        }
        Ok(built)
    }

    /// How many threads have items under the key.
    #[inline]
    pub fn count(&self, key: usize) -> usize {
        (self.first_lanes[key + 1] - self.first_lanes[key]) as usize
    }

    /// The youngest thread first, as it is the likeliest to have a recent item.
    #[inline]
    pub fn all(&self, key: usize) -> impl Iterator<Item = (ThreadId, &[T])> {
        (self.first_lanes[key] as usize..self.first_lanes[key + 1] as usize)
            .rev()
            .map(|lane| (self.lanes[lane].0, self.items(lane)))
    }

    pub fn of_thread(&self, key: usize, thread: ThreadId) -> &[T] {
        let first = self.first_lanes[key] as usize;
        let lanes = &self.lanes[first..first + self.count(key)];
        let found = lanes.binary_search_by_key(&thread, |lane| lane.0);
        found.map_or(&[], |lane| self.items(first + lane))
    }

    #[inline]
    fn items(&self, lane: usize) -> &[T] {
        &self.items[self.lanes[lane].1 as usize..self.lanes[lane + 1].1 as usize]
    }
}
