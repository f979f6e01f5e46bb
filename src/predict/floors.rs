//! What earlier accesses have learnt about the nodes of a history.
//!
//! This keeps the work for an access independent of the number of accesses and threads before it.

use rustc_hash::FxHashMap;

use super::base::{Base, Cone};
use super::clock::Point;
use super::history::NodeId;
use crate::trace::{Event, ThreadId};

/// A node's accesses below `floor` race with nothing whose cone holds `point`.
#[derive(Clone, Copy, Debug, Default)]
struct Floor {
    point: Point,
    floor: u32,
}

#[derive(Default)]
pub struct Floors {
    /// By node: from the latest read, and from the latest write.
    latest: Vec<[Floor; 2]>,
    by_thread: FxHashMap<(NodeId, ThreadId), u32>,
}

impl Floors {
    pub fn clear(&mut self) {
        self.latest.clear();
        self.by_thread.clear();
        self.by_thread.shrink_to(256);
    }

    pub fn get(&self, base: &Base, node: NodeId, cone: Cone) -> u32 {
        let Some(latest) = self.latest.get(node as usize) else {
            return 0;
        };
        let own = self.by_thread.get(&(node, cone.point.thread));
        let applies = |known: &&Floor| base.bound(cone, known.point.thread) >= known.point.bound;
        let floors = latest.iter().filter(applies).map(|known| known.floor);
        floors.fold(own.copied().unwrap_or(0), u32::max)
    }

    /// `costly` says that the floor is worth keeping for the thread when others come in between.
    pub fn set(&mut self, node: NodeId, access: Event, floor: u32, costly: bool) {
        if self.latest.len() <= node as usize {
            self.latest.resize(node as usize + 1, Default::default());
        }
        let point = Point {
            thread: access.thread,
            bound: access.id.0,
        };
        self.latest[node as usize][usize::from(access.op.writes())] = Floor { point, floor };
        if costly {
            self.by_thread.insert((node, access.thread), floor);
        }
    }
}
