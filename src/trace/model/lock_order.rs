//! The order in which threads nest their locks. A run has no deadlock unless this has a cycle.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::list::entry;

/// After this many try-locks in a row, one is linked like a blocking acquire. That may add a cycle,
/// which is harmless, and bounds the edges of the next acquire.
const LONGEST_UNLINKED: u8 = 8;

#[derive(Clone, Copy)]
struct Held {
    lock: u32,
    shared: bool,
    depth: u32,
    /// 0 if every lock that the thread took before this one has a path to it. Otherwise, how many
    /// in a row lack that.
    unlinked: u8,
}

/// A graph with a path from each lock to every lock that a thread waited for while holding it.
/// Most acquires need just one edge, from the innermost lock that is held.
#[derive(Default)]
pub struct LockOrder {
    /// By thread, outermost first.
    held: Vec<VecDeque<Held>>,
    /// By lock: how many entries of `held` have it.
    holders: Vec<u32>,
    edges: FxHashSet<(u32, u32)>,
}

/// Locks are mostly released from one end or the other.
fn position(held: &VecDeque<Held>, lock: u32, shared: bool) -> Option<usize> {
    let is_it = |it: &Held| it.lock == lock && it.shared == shared;
    match held.front().is_some_and(is_it) {
        true => Some(0),
        false => held.iter().rposition(is_it),
    }
}

impl LockOrder {
    /// `blocks` is false for a try-lock.
    #[inline]
    pub fn acquire(&mut self, thread: u32, lock: u32, shared: bool, blocks: bool) {
        let (held, holders) = (
            entry(&mut self.held, thread),
            entry(&mut self.holders, lock),
        );
        if *holders > 0
            && let Some(at) = position(held, lock, shared)
        {
            held[at].depth += 1;
            return;
        }
        *holders += 1;
        let mut unlinked = held.back().map_or(0, |it| it.unlinked + 1);
        if blocks || unlinked > LONGEST_UNLINKED {
            for outer in held.iter().rev() {
                self.edges.insert((outer.lock, lock));
                if outer.unlinked == 0 {
                    break;
                }
            }
            unlinked = 0;
        }
        held.push_back(Held {
            lock,
            shared,
            depth: 1,
            unlinked,
        });
    }

    /// The run ended while the thread was waiting for the lock, which it may hold itself.
    pub fn blocked(&mut self, thread: u32, lock: u32) {
        let held = entry(&mut self.held, thread).iter();
        self.edges.extend(held.map(|outer| (outer.lock, lock)));
    }

    #[inline]
    pub fn release(&mut self, thread: u32, lock: u32, shared: bool) {
        let held = entry(&mut self.held, thread);
        let Some(at) = position(held, lock, shared) else {
            return;
        };
        held[at].depth -= 1;
        if held[at].depth > 0 {
            return;
        }
        self.holders[lock as usize] -= 1;
        held.remove(at);
    }

    pub fn bytes_used(&self) -> usize {
        12 * self.edges.capacity() + 4 * self.holders.len()
    }

    /// The locks that are on a cycle.
    pub fn cyclic_locks(&self) -> FxHashSet<u32> {
        let components = cyclic_components(self.edges.iter().copied());
        components.into_keys().collect()
    }
}

/// Gives each node that is on a cycle a number, which it shares with the nodes that it can reach
/// and be reached from.
pub fn cyclic_components(edges: impl Iterator<Item = (u32, u32)> + Clone) -> FxHashMap<u32, u32> {
    // Only a node with edges both in and out can be on a cycle. Many locks have just one kind.
    let mut ends = Vec::<u8>::new();
    for (from, to) in edges.clone() {
        *entry(&mut ends, from) |= 1;
        *entry(&mut ends, to) |= 2;
    }
    let (mut graph, mut nodes) = (DiGraph::<u32, ()>::new(), vec![None; ends.len()]);
    for (from, to) in edges.filter(|it| ends[it.0 as usize] & ends[it.1 as usize] == 3) {
        let [from, to] =
            [from, to].map(|it| *nodes[it as usize].get_or_insert_with(|| graph.add_node(it)));
        graph.add_edge(from, to, ());
    }
    let mut numbers = FxHashMap::default();
    for (members, number) in kosaraju_scc(&graph).into_iter().zip(0..) {
        if members.len() > 1 || graph.contains_edge(members[0], members[0]) {
            numbers.extend(members.into_iter().map(|node| (graph[node], number)));
        }
    }
    numbers
}
