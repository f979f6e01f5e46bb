//! A witness, kept as a recipe and expanded on demand.

use std::iter;

use crate::trace::{EventId, ThreadId, Trace};

/// Consecutive events of one thread that run later than recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delay {
    pub first: EventId,
    pub last: EventId,
    /// They run just before the events from this index on that are not delayed.
    pub until: u32,
}

/// A correct reordering that leaves two conflicting accesses as the next events of their threads.
///
/// It is the start of the trace as recorded, then some more events of each thread, in recorded
/// order but for a few delays.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(super) prefix: u32,
    /// Each thread that goes on after the prefix runs its events below this index. Sorted.
    pub(super) bounds: Vec<(ThreadId, u32)>,
    /// In the order in which they run.
    pub(super) delays: Vec<Delay>,
    pub(super) racing: [EventId; 2],
    /// The number of steps, as the replay counted them.
    pub(super) len: usize,
}

impl Witness {
    /// How many of the first events of the trace are also the first steps of the witness.
    pub fn prefix(&self) -> usize {
        self.prefix as usize
    }

    /// The number of steps, with the two racing events.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the event runs before the race. The racing events themselves do not.
    pub fn contains(&self, trace: &Trace, event: EventId) -> bool {
        let found = (self.bounds).binary_search_by_key(&trace.thread(event), |bound| bound.0);
        event.0 < found.map_or(self.prefix, |at| self.bounds[at].1)
    }

    /// Every step, ending in the two racing events.
    pub fn steps<'a>(&'a self, trace: &'a Trace) -> impl Iterator<Item = EventId> + 'a {
        (0..self.prefix)
            .map(EventId)
            .chain(self.steps_after_prefix(trace))
    }

    pub fn steps_after_prefix<'a>(
        &'a self,
        trace: &'a Trace,
    ) -> impl Iterator<Item = EventId> + 'a {
        // For each thread, the indices of the events that run in their recorded turn.
        let mut on_time = vec![0..0; trace.thread_count()];
        for &(thread, bound) in &self.bounds {
            on_time[thread.index()] = 0..bound;
        }
        let end = self.bounds.iter().map(|bound| bound.1).max();
        let end = end.unwrap_or(self.prefix);
        let mut starts = self.delays.clone();
        starts.sort_unstable_by_key(|delay| std::cmp::Reverse(delay.first));
        let (mut scan, mut delays) = (self.prefix, self.delays.iter().peekable());
        let (mut late, mut late_thread) = (0..0, ThreadId(0));

        let steps = iter::from_fn(move || {
            loop {
                if let Some(event) = late.find(|&e| trace.thread(EventId(e)) == late_thread) {
                    return Some(EventId(event));
                }
                if let Some(delay) = delays.next_if(|delay| delay.until <= scan) {
                    late = delay.first.0..delay.last.0 + 1;
                    late_thread = trace.thread(delay.first);
                    continue;
                }
                if scan >= end {
                    return None;
                }
                let event = EventId(scan);
                scan += 1;
                let range = &mut on_time[trace.thread(event).index()];
                if let Some(delay) = starts.pop_if(|delay| delay.first == event) {
                    range.start = delay.last.0 + 1;
                }
                if range.contains(&event.0) {
                    return Some(event);
                }
            }
        });
        steps.chain(self.racing)
    }
}
