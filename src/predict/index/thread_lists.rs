//! For each key, such as a variable or a lock, a list of each thread's items in program order.
//!
//! A binary search in these lists replaces the paper's maps After and Before, which take
//! variables × events of space.

use crate::control::{Cancelled, Control};
use crate::trace::{EventId, ThreadId};

#[derive(Debug)]
pub struct ThreadLists<T> {
    /// By key: where its part of `lists` starts. A last entry marks the end.
    first_lists: Vec<u32>,
    /// Each list's thread, and where its part of `items` starts. A last entry marks the end.
    lists: Vec<(ThreadId, u32)>,
    items: Vec<T>,
}

/// Serves one key while the lists are built. In the first pass it counts the lists and items of the
/// key, and in the second it says where the next ones go.
#[derive(Clone, Copy)]
struct Cursor {
    list: u32,
    item: u32,
    thread: Option<ThreadId>,
}

impl<T: Copy + Default> ThreadLists<T> {
    /// `source` gives keys below `keys`, thread by thread and in program order.
    pub fn new(
        keys: usize,
        source: impl Iterator<Item = (usize, ThreadId, T)> + Clone,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let mut end = Cursor {
            list: 0,
            item: 0,
            thread: None,
        };
        let mut cursors = vec![end; keys];
        for (round, (key, thread, _)) in source.clone().enumerate() {
            control.poll(round)?;
            let size = &mut cursors[key];
            size.list += u32::from(size.thread.replace(thread) != Some(thread));
            size.item += 1;
        }
        for cursor in &mut cursors {
            let size = std::mem::replace(cursor, end);
            end.list += size.list;
            end.item += size.item;
        }
        let mut built = Self {
            first_lists: cursors
                .iter()
                .chain([&end])
                .map(|cursor| cursor.list)
                .collect(),
            lists: vec![(ThreadId(0), end.item); end.list as usize + 1],
            items: vec![T::default(); end.item as usize],
        };
        for (round, (key, thread, item)) in source.enumerate() {
            control.poll(round)?;
            let next = &mut cursors[key];
            if next.thread.replace(thread) != Some(thread) {
                built.lists[next.list as usize] = (thread, next.item);
                next.list += 1;
            }
            built.items[next.item as usize] = item;
            next.item += 1;
        }
        Ok(built)
    }

    /// How many threads have items under the key.
    #[inline]
    pub fn count(&self, key: usize) -> usize {
        (self.first_lists[key + 1] - self.first_lists[key]) as usize
    }

    /// The key's lists. The youngest thread comes first, as it is the likeliest to have a recent
    /// item.
    #[inline]
    pub fn all(&self, key: usize) -> impl Iterator<Item = (ThreadId, &[T])> {
        (self.first_lists[key] as usize..self.first_lists[key + 1] as usize)
            .rev()
            .map(|list| (self.lists[list].0, self.items(list)))
    }

    pub fn of_thread(&self, key: usize, thread: ThreadId) -> &[T] {
        let first = self.first_lists[key] as usize;
        let lists = &self.lists[first..first + self.count(key)];
        let found = lists.binary_search_by_key(&thread, |list| list.0);
        found.map_or(&[], |list| self.items(first + list))
    }

    #[inline]
    fn items(&self, list: usize) -> &[T] {
        &self.items[self.lists[list].1 as usize..self.lists[list + 1].1 as usize]
    }
}

/// The items of a list whose events have an index in `from..to`.
pub fn in_range<T>(list: &[T], from: u32, to: u32, event: impl Fn(&T) -> EventId) -> &[T] {
    if to <= from {
        return &[];
    }
    let list = &list[list.partition_point(|item| event(item).0 < from)..];
    &list[..list.partition_point(|item| event(item).0 < to)]
}

/// The first item of a list that passes a test. All items after it must pass the test too.
pub fn first_that<T>(items: &[T], test: impl Fn(&T) -> bool) -> Option<&T> {
    items.last().filter(|last| test(last))?;
    items.get(items.partition_point(|item| !test(item)))
}
