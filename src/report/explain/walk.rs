//! One pass over a witness: where chosen events stand in it, and which sections change places.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Case, Fold, Order};
use crate::trace::{Event, EventId, LockId};

/// The rows of an explanation have no room for more swaps, so the walk looks for no more.
const MOST_SWAPS: usize = 4;

/// A step of the witness. It also tells whether any stretch of steps that ends just before it keeps
/// the recorded order, which is what a [`Fold`] of that stretch says.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mark {
    pub event: EventId,
    /// From 1.
    pub position: usize,
    /// The step just before this one.
    pub previous: EventId,
    /// The last earlier position whose event does not directly follow its predecessor in the trace.
    last_jump: usize,
    /// The last earlier position whose event was recorded before its predecessor.
    last_jump_back: usize,
}

impl Mark {
    /// The steps between `position` and this one.
    pub fn fold_after(&self, position: usize) -> Fold {
        let order = if self.last_jump_back > position + 1 {
            Order::Changed
        } else if self.last_jump > position + 1 {
            Order::Recorded
        } else {
            Order::AsRecorded
        };
        let count = self.position - position - 1;
        Fold {
            count,
            order,
            last: self.previous,
        }
    }

    fn in_prefix(event: EventId) -> Self {
        Self {
            event,
            position: event.index() + 1,
            previous: EventId(event.0.saturating_sub(1)),
            ..Self::default()
        }
    }

    fn advance(&mut self, event: EventId) {
        if self.event.0 != self.previous.0.wrapping_add(1) {
            self.last_jump = self.position;
        }
        if self.event < self.previous {
            self.last_jump_back = self.position;
        }
        self.position += 1;
        self.previous = self.event;
        self.event = event;
    }

    /// The mark of a later step, where the steps up to it follow each other in the trace too.
    fn skip_to(mut self, event: EventId) -> Self {
        if event > self.event {
            self.advance(EventId(self.event.0 + 1));
            self.position += event.index() - self.event.index();
            (self.previous, self.event) = (EventId(event.0 - 1), event);
        }
        self
    }
}

/// A critical section that runs ahead of an acquire that was recorded before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Swap {
    pub ahead: Mark,
    pub ahead_release: Option<Mark>,
    pub behind: Mark,
}

/// Among the critical sections on one lock, in one mode, that the witness has entered so far: the
/// one that comes last in the recording.
struct Latest {
    acquire: Mark,
    release: Option<Mark>,
    depth: usize,
}

#[derive(Default)]
pub(super) struct Walk {
    marks: FxHashMap<EventId, Mark>,
    /// The first swap on each of the first few locks that have one.
    pub swaps: Vec<Swap>,
    /// By lock, and whether it is shared.
    latest: FxHashMap<(LockId, bool), Latest>,
}

impl Walk {
    pub fn new(case: &Case, mut wanted: Vec<EventId>) -> Self {
        wanted.sort_unstable();
        let mut walk = Self::default();
        let prefix = case.witness.prefix();
        for &event in wanted.iter().take_while(|event| event.index() < prefix) {
            walk.marks.insert(event, Mark::in_prefix(event));
        }
        // Only a delayed acquire can be overtaken, so no other lock has a swap.
        let delayed = case.witness.delayed_steps(case.trace);
        let acquires = delayed.filter(|event| event.op.acquires());
        let swappable = FxHashSet::from_iter(acquires.map(Event::lock));

        let last_of_prefix = prefix.checked_sub(1).map(|index| EventId(index as u32));
        let mut mark = last_of_prefix.map_or_else(Mark::default, Mark::in_prefix);
        for stretch in case.witness.stretches(case.trace) {
            mark.advance(EventId(stretch.start as u32));
            let from_here = &wanted[wanted.partition_point(|&event| event < mark.event)..];
            for &event in from_here.iter().take_while(|it| it.index() < stretch.end) {
                walk.marks.insert(event, mark.skip_to(event));
            }
            if !swappable.is_empty() {
                let uses = (case.trace).events_where(stretch.clone(), |event| event.op.is_lock());
                for event in uses.filter(|event| swappable.contains(&event.lock())) {
                    match event.op.acquires() {
                        true => walk.acquire(case, event, mark.skip_to(event.id)),
                        false => walk.release(case, event, mark.skip_to(event.id)),
                    }
                }
            }
            mark = mark.skip_to(EventId(stretch.end as u32 - 1));
        }
        walk
    }

    /// `None` if the event was not wanted or the witness leaves it out.
    pub fn mark(&self, event: EventId) -> Option<Mark> {
        self.marks.get(&event).copied()
    }

    fn acquire(&mut self, case: &Case, event: Event, mark: Mark) {
        let (lock, shared) = (event.lock(), event.op.is_shared());
        if self.swaps.len() < MOST_SWAPS {
            let rival_modes: &[bool] = if shared { &[false] } else { &[false, true] };
            let mut rivals = rival_modes
                .iter()
                .filter_map(|&m| self.latest.get(&(lock, m)));
            let known = |swap: &Swap| case.trace.lock(swap.behind.event) == Some(lock);
            if let Some(rival) = rivals.find(|rival| rival.acquire.event > event.id)
                && !self.swaps.iter().any(known)
            {
                self.swaps.push(Swap {
                    ahead: rival.acquire,
                    ahead_release: rival.release,
                    behind: mark,
                });
            }
        }
        match self.latest.get_mut(&(lock, shared)) {
            Some(latest) if latest.is_open_in(case, event) => latest.depth += 1,
            Some(latest) if latest.acquire.event > event.id => {}
            _ => {
                let latest = Latest {
                    acquire: mark,
                    release: None,
                    depth: 1,
                };
                self.latest.insert((lock, shared), latest);
            }
        }
    }

    fn release(&mut self, case: &Case, event: Event, mark: Mark) {
        if let Some(latest) = self.latest.get_mut(&(event.lock(), event.op.is_shared()))
            && latest.is_open_in(case, event)
        {
            latest.depth -= 1;
            latest.release = (latest.depth == 0).then_some(mark);
        }
    }
}

impl Latest {
    fn is_open_in(&self, case: &Case, event: Event) -> bool {
        self.depth > 0 && case.trace.thread(self.acquire.event) == event.thread
    }
}
