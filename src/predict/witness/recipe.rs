//! A witness, kept as a recipe and expanded on demand.

use std::iter;
use std::ops::Range;

use smallvec::SmallVec;

use super::link::Link;
use crate::trace::{Event, EventId, ThreadId, Trace};

/// The most steps in one stretch. Code that walks a witness checks for cancellation between
/// stretches.
const STRETCH: u32 = 1 << 16;

/// Consecutive events of one thread that run later than recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delay {
    pub first: EventId,
    pub last: EventId,
    /// They run after the undelayed events below this index, and before the other undelayed ones.
    pub until: u32,
}

/// Why a race is believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The witness is a correct reordering, and the replay has accepted it.
    Replay,
    /// The recorded run leaves the two accesses unordered by the rules of C and C++. The witness is
    /// then all that happens before either of them, in recorded order. It lacks the write of the
    /// link, so it is no schedule that could be replayed.
    Run(Option<Link>),
}

/// A schedule that leaves two conflicting accesses, or the acquires of a deadlock, as the next
/// events of their threads.
///
/// It starts with a prefix of the trace, exactly as recorded. Then each thread runs up to its
/// bound, in recorded order except for a few delayed events.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(in crate::predict) prefix: u32,
    /// The bound of each thread that goes on after the prefix. Sorted by thread.
    pub(in crate::predict) bounds: Vec<(ThreadId, u32)>,
    /// In the order in which they run.
    pub(in crate::predict) delays: Vec<Delay>,
    /// The two accesses in recorded order, or the acquires in the order of their cycle.
    pub(in crate::predict) last: SmallVec<[EventId; 2]>,
    /// The number of steps, as the replay counted them.
    pub(in crate::predict) len: usize,
    pub(in crate::predict) evidence: Evidence,
}

impl Witness {
    pub fn evidence(&self) -> Evidence {
        self.evidence
    }
    /// How many of the first events of the trace are also the first steps of the witness.
    pub fn prefix(&self) -> usize {
        self.prefix as usize
    }

    /// The number of steps, with the racing or blocked ones.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the event runs before the race. The racing events themselves do not.
    pub fn contains(&self, trace: &Trace, event: EventId) -> bool {
        let found = (self.bounds).binary_search_by_key(&trace.thread(event), |bound| bound.0);
        event.0 < found.map_or(self.prefix, |at| self.bounds[at].1)
    }

    /// Every step, ending in the racing or blocked ones.
    pub fn steps<'a>(&'a self, trace: &'a Trace) -> impl Iterator<Item = EventId> + 'a {
        (0..self.prefix)
            .map(EventId)
            .chain(self.steps_after_prefix(trace))
    }

    pub fn steps_after_prefix<'a>(
        &'a self,
        trace: &'a Trace,
    ) -> impl Iterator<Item = EventId> + 'a {
        self.stretches(trace)
            .flatten()
            .map(|index| EventId(index as u32))
    }

    /// The steps that run later than recorded.
    pub fn delayed_steps<'a>(&'a self, trace: &'a Trace) -> impl Iterator<Item = Event> + 'a {
        self.delays.iter().flat_map(|delay| {
            let thread = trace.thread(delay.first);
            let span = trace.events_in(delay.first.index()..delay.last.index() + 1);
            span.filter(move |event| event.thread == thread)
        })
    }

    /// The steps after the prefix, as ranges of events that follow each other in the trace too.
    /// No range is empty.
    pub fn stretches<'a>(&'a self, trace: &'a Trace) -> impl Iterator<Item = Range<usize>> + 'a {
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

        let stretches = iter::from_fn(move || {
            loop {
                let is_late = |&event: &u32| trace.thread(EventId(event)) == late_thread;
                if let Some(first) = late.find(is_late) {
                    let more = late.clone().take(STRETCH as usize).take_while(is_late);
                    late.start += more.count() as u32;
                    return Some(first as usize..late.start as usize);
                }
                if let Some(delay) = delays.next_if(|delay| delay.until <= scan) {
                    late = delay.first.0..delay.last.0 + 1;
                    late_thread = trace.thread(delay.first);
                    continue;
                }
                if scan >= end {
                    return None;
                }
                while let Some(delay) = starts.pop_if(|delay| delay.first.0 <= scan) {
                    on_time[trace.thread(delay.first).index()].start = delay.last.0 + 1;
                }
                let changes = [
                    starts.last().map(|d| d.first.0),
                    delays.peek().map(|d| d.until),
                ];
                let stop = changes
                    .into_iter()
                    .flatten()
                    .fold(end.min(scan + STRETCH), u32::min);
                let runs = |event: &Event| on_time[event.thread.index()].contains(&event.id.0);
                let mut events = trace.events_in(scan as usize..stop as usize);
                let first = events.find(runs).map_or(stop, |event| event.id.0);
                scan = (events.find(|event| !runs(event))).map_or(stop, |event| event.id.0);
                if first < scan {
                    return Some(first as usize..scan as usize);
                }
            }
        });
        stretches.chain(
            self.last
                .iter()
                .map(|event| event.index()..event.index() + 1),
        )
    }
}
