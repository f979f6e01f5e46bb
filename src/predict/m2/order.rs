//! The partial order of one pair: a few extra edges laid over the shared base order.
//!
//! This replaces the paper's structure DS (Appendix A). [`Order::insert`] is DS.insert
//! (Algorithm 7), and [`Order::past`] with [`Past::contains`] is DS.query (Algorithm 8). The paper
//! keeps a tree over all events for each pair of threads. Here only the target of an extra edge
//! stores anything, so an order costs nothing for the events that it leaves alone.

use smallvec::SmallVec;

use crate::predict::index::{BaseOrder, Clock, Clocks, Cone, Point};
use crate::trace::{EventId, ThreadId};

/// An event into which extra edges lead.
#[derive(Clone, Copy, Debug)]
pub struct EdgeTarget {
    pub event: EventId,
    /// Everything that precedes the event through extra edges, whether they lead into it or into an
    /// earlier event of its thread.
    pub clock: Clock,
}

#[derive(Clone, Debug, Default)]
pub struct Order {
    /// The edge targets of each thread that has any, in program order.
    by_thread: Vec<(ThreadId, Vec<EdgeTarget>)>,
}

/// Everything that precedes a point in an [`Order`].
#[derive(Clone, Debug)]
pub struct Past {
    cone: Cone,
    /// The clock of each thread's last edge target inside the cone.
    through_edges: SmallVec<[Clock; 4]>,
}

impl Past {
    /// The past contains the thread's events with an index below this.
    #[inline]
    pub fn bound(&self, clocks: &Clocks, thread: ThreadId) -> u32 {
        if thread == self.cone.point.thread {
            return self.cone.point.bound;
        }
        let bounds = self
            .through_edges
            .iter()
            .map(|&clock| clocks.bound(clock, thread));
        bounds.fold(clocks.bound(self.cone.clock, thread), u32::max)
    }

    #[inline]
    pub fn contains(&self, clocks: &Clocks, point: Point) -> bool {
        self.bound(clocks, point.thread) >= point.bound
    }

    /// Whether an extra edge leads into this past. If none does, its events can run as recorded.
    #[inline]
    pub fn has_extra_edge(&self) -> bool {
        !self.through_edges.is_empty()
    }
}

impl Order {
    pub fn is_empty(&self) -> bool {
        self.by_thread.is_empty()
    }

    pub fn target_count(&self) -> usize {
        self.by_thread
            .iter()
            .map(|(_, targets)| targets.len())
            .sum()
    }

    /// The first edge target of each thread that has one.
    pub fn first_targets(&self) -> impl Iterator<Item = EventId> {
        self.by_thread.iter().map(|(_, targets)| targets[0].event)
    }

    pub fn targets_of(&self, thread: ThreadId) -> &[EdgeTarget] {
        let found = self.by_thread.iter().find(|entry| entry.0 == thread);
        found.map_or(&[], |(_, targets)| targets)
    }

    #[inline]
    pub fn past(&self, base: &BaseOrder, point: Point) -> Past {
        let cone = base.cone(point);
        let last_targets = self.by_thread.iter().filter_map(|(thread, targets)| {
            let bound = base.bound(cone, *thread);
            let passed = targets.partition_point(|known| known.event.0 < bound);
            Some(targets[passed.checked_sub(1)?].clock)
        });
        Past {
            cone,
            through_edges: last_targets.collect(),
        }
    }

    /// Adds an edge between two events. `source` is the past of the point just after the first, and
    /// `target` is the point just after the second. The edge must be new, and must not close a
    /// cycle. Returns the work that it took.
    pub fn insert(&mut self, clocks: &mut Clocks, source: &Past, target: Point) -> usize {
        let Cone { point, clock } = source.cone;
        let own = clocks.join_with(clock, Clock::EMPTY, point, false);
        let added = source
            .through_edges
            .iter()
            .fold(own, |all, &clock| clocks.join(all, clock));
        let event = EventId(target.bound - 1);

        let position = self
            .by_thread
            .iter()
            .position(|entry| entry.0 == target.thread);
        let position = position.unwrap_or_else(|| {
            self.by_thread.push((target.thread, Vec::new()));
            self.by_thread.len() - 1
        });
        let targets = &mut self.by_thread[position].1;
        let at = targets.partition_point(|known| known.event < event);
        if targets.get(at).is_none_or(|known| known.event != event) {
            let clock = at
                .checked_sub(1)
                .map_or(Clock::EMPTY, |last| targets[last].clock);
            targets.insert(at, EdgeTarget { event, clock });
        }

        // Every edge target at or after the new one now follows the source too.
        let mut touched = 0;
        for (thread, targets) in &mut self.by_thread {
            let first = if *thread == target.thread {
                at
            } else {
                targets.partition_point(|known| {
                    clocks.bound(known.clock, target.thread) < target.bound
                })
            };
            for known in &mut targets[first..] {
                if clocks.bound(known.clock, point.thread) >= point.bound {
                    break;
                }
                known.clock = clocks.join(known.clock, added);
                touched += 1;
            }
        }
        touched + self.by_thread.len()
    }
}
