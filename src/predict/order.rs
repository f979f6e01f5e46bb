//! Incremental reachability: a few extra edges laid over the shared base order.
//!
//! The paper keeps a tree for each pair of threads, over all their events. Here only the target of
//! an extra edge stores anything, so an order costs nothing for the events that it leaves alone.

use smallvec::SmallVec;

use super::base::{Base, Cone};
use super::clock::{Clock, Clocks, Point};
use crate::trace::{EventId, ThreadId};

/// The target of extra edges.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    pub event: EventId,
    /// All that precedes it through the extra edges into it or an earlier gate of its thread.
    pub clock: Clock,
}

#[derive(Clone, Debug, Default)]
pub struct Order {
    /// For each thread that has gates, those in program order.
    gates: Vec<(ThreadId, Vec<Gate>)>,
}

/// The past of a point in an [`Order`].
#[derive(Clone, Debug)]
pub struct Past {
    cone: Cone,
    gates: SmallVec<[Clock; 4]>,
}

impl Past {
    /// The past holds the thread's events with an index below this.
    #[inline]
    pub fn bound(&self, clocks: &Clocks, thread: ThreadId) -> u32 {
        if thread == self.cone.point.thread {
            return self.cone.point.bound;
        }
        let through_gates = self.gates.iter().map(|&gate| clocks.bound(gate, thread));
        through_gates.fold(clocks.bound(self.cone.clock, thread), u32::max)
    }

    #[inline]
    pub fn contains(&self, clocks: &Clocks, point: Point) -> bool {
        self.bound(clocks, point.thread) >= point.bound
    }

    /// Whether an extra edge leads into it. What is not disturbed can run as recorded.
    #[inline]
    pub fn is_disturbed(&self) -> bool {
        !self.gates.is_empty()
    }
}

impl Order {
    pub fn is_empty(&self) -> bool {
        self.gates.is_empty()
    }

    pub fn gate_count(&self) -> usize {
        self.gates.iter().map(|(_, gates)| gates.len()).sum()
    }

    /// The first gate of each thread that has one.
    pub fn first_gates(&self) -> impl Iterator<Item = EventId> {
        self.gates.iter().map(|(_, gates)| gates[0].event)
    }

    pub fn gates_of(&self, thread: ThreadId) -> &[Gate] {
        let found = self.gates.iter().find(|gates| gates.0 == thread);
        found.map_or(&[], |(_, gates)| gates)
    }

    #[inline]
    pub fn past(&self, base: &Base, point: Point) -> Past {
        let cone = base.cone(point);
        let last_gates = self.gates.iter().filter_map(|(thread, gates)| {
            let bound = base.bound(cone, *thread);
            let passed = gates.partition_point(|gate| gate.event.0 < bound);
            Some(gates[passed.checked_sub(1)?].clock)
        });
        Past {
            cone,
            gates: last_gates.collect(),
        }
    }

    /// Adds an edge from the event that ends the past `source` to the one just before `target`.
    /// The edge must be new, and must not close a cycle. Returns how many gates it touched.
    pub fn insert(&mut self, clocks: &mut Clocks, source: &Past, target: Point) -> usize {
        let Cone { point, clock } = source.cone;
        let own = clocks.join_with(clock, Clock::EMPTY, point, false);
        let added = source
            .gates
            .iter()
            .fold(own, |all, &gate| clocks.join(all, gate));
        let event = EventId(target.bound - 1);

        let known = self.gates.iter().position(|gates| gates.0 == target.thread);
        let lane = known.unwrap_or_else(|| {
            self.gates.push((target.thread, Vec::new()));
            self.gates.len() - 1
        });
        let gates = &mut self.gates[lane].1;
        let at = gates.partition_point(|gate| gate.event < event);
        if gates.get(at).is_none_or(|gate| gate.event != event) {
            let clock = at
                .checked_sub(1)
                .map_or(Clock::EMPTY, |last| gates[last].clock);
            gates.insert(at, Gate { event, clock });
        }

        let mut touched = 0;
        for (thread, gates) in &mut self.gates {
            let first = if *thread == target.thread {
                at
            } else {
                gates.partition_point(|gate| clocks.bound(gate.clock, target.thread) < target.bound)
            };
            for gate in &mut gates[first..] {
                if clocks.bound(gate.clock, point.thread) >= point.bound {
                    break;
                }
                gate.clock = clocks.join(gate.clock, added);
                touched += 1;
            }
        }
        touched + self.gates.len()
    }
}
