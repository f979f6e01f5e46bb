//! Remembers how far back an access has to look in each node of the history.
//!
//! When an access finds that a node's accesses below some index cannot race with it or with
//! anything after it, that index is kept as a cutoff. Later accesses stop there, so their work
//! does not grow with the number of accesses and threads before them.

use rustc_hash::FxHashMap;

use super::history::NodeId;
use crate::predict::index::{BaseOrder, Cone, Point};
use crate::trace::{Event, ThreadId};

/// A node's accesses below `index` race with no access whose cone contains `point`.
#[derive(Clone, Copy, Debug, Default)]
struct Cutoff {
    point: Point,
    index: u32,
}

#[derive(Default)]
pub struct Cutoffs {
    /// By node: the cutoffs that the latest read and the latest write found.
    latest: Vec<[Cutoff; 2]>,
    /// Cutoffs that took long to find. Each thread keeps its own, since the next access of an
    /// unrelated thread overwrites `latest`.
    by_thread: FxHashMap<(NodeId, ThreadId), u32>,
}

impl Cutoffs {
    pub fn clear(&mut self) {
        self.latest.clear();
        self.by_thread.clear();
        self.by_thread.shrink_to(256);
    }

    /// The highest cutoff of the node that applies to an access with this cone, or 0.
    pub fn get(&self, base: &BaseOrder, node: NodeId, cone: Cone) -> u32 {
        let Some(latest) = self.latest.get(node as usize) else {
            return 0;
        };
        let own = self.by_thread.get(&(node, cone.point.thread));
        let applies = |known: &&Cutoff| base.bound(cone, known.point.thread) >= known.point.bound;
        let cutoffs = latest.iter().filter(applies).map(|known| known.index);
        cutoffs.fold(own.copied().unwrap_or(0), u32::max)
    }

    /// Notes the cutoff that an access found. If it was `costly`, the access's thread also keeps
    /// it.
    pub fn set(&mut self, node: NodeId, access: Event, index: u32, costly: bool) {
        if self.latest.len() <= node as usize {
            self.latest.resize(node as usize + 1, Default::default());
        }
        let point = Point {
            thread: access.thread,
            bound: access.id.0,
        };
        self.latest[node as usize][usize::from(access.op.writes())] = Cutoff { point, index };
        if costly {
            self.by_thread.insert((node, access.thread), index);
        }
    }
}
