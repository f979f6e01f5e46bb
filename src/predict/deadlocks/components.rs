//! Splits groups into components. All the groups of a cycle are in one.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::groups::{GroupId, Groups, NestId};
use crate::predict::index::{Index, lock_key};
use crate::trace::{LineId, LockId, cyclic_components};

/// How many of a group's outermost locks are tried as the gate of its whole component.
const GATES_TRIED: usize = 8;

pub struct Component {
    pub groups: Vec<GroupId>,
    /// Sorted.
    pub lines: Vec<LineId>,
    /// No cycle has more threads than this.
    pub longest: usize,
    pub acquires: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Lock(LockId),
    Nest(NestId),
}

/// In the graph, a held lock leads to its nest, a nest to those within it, and a group from its
/// nest to the lock that it wants. That takes no more edges than there are nests and groups.
pub fn split(index: &Index, groups: &Groups, chosen: &[GroupId]) -> Vec<Component> {
    let (mut numbers, mut edges) = (FxHashMap::default(), Vec::new());
    let mut number = |node: Node| {
        let next = numbers.len() as u32;
        *numbers.entry(node).or_insert(next)
    };
    let (mut linked, mut ends) = (FxHashSet::default(), Vec::new());
    for &group in chosen {
        let key = groups.key(group);
        ends.push((
            number(Node::Nest(key.nest)),
            number(Node::Lock(key.request.lock)),
        ));
        let mut id = key.nest;
        while id != 0 && linked.insert(id) {
            let (nest, node) = (groups.nests[id as usize], number(Node::Nest(id)));
            edges.push((number(Node::Nest(nest.outer)), node));
            edges.extend(nest.is_held.then(|| (number(Node::Lock(nest.lock)), node)));
            id = nest.outer;
        }
    }
    let components = cyclic_components(edges.iter().chain(&ends).copied());
    let mut members = BTreeMap::<u32, Vec<GroupId>>::new();
    for (&group, (from, to)) in chosen.iter().zip(&ends) {
        if let Some(&own) = components
            .get(from)
            .filter(|&it| components.get(to) == Some(it))
        {
            members.entry(own).or_default().push(group);
        }
    }
    let open = members
        .into_values()
        .filter(|it| !has_gate(index, groups, it));
    let mut all = Vec::from_iter(open.map(|it| describe(index, groups, it)));
    all.retain(|it| it.longest > 1);
    all.sort_by_key(|it| it.groups[0]);
    all
}

fn describe(index: &Index, groups: &Groups, members: Vec<GroupId>) -> Component {
    let all = || members.iter().map(|&it| &groups.all[it as usize]);
    let threads = FxHashSet::from_iter(all().map(|it| it.key.thread)).len();
    let locks = FxHashSet::from_iter(all().map(|it| it.key.request.lock));
    let mut lines = Vec::from_iter(FxHashSet::from_iter(all().map(|it| it.key.line)));
    lines.sort_unstable();
    // Only a shared lock can have two holders in one cycle.
    let is_shared = |&lock| index.locks.count(lock_key(lock, true)) > 0;
    Component {
        lines,
        longest: if locks.iter().any(is_shared) {
            threads
        } else {
            threads.min(locks.len())
        },
        acquires: all().map(|it| it.acquires.len()).sum(),
        groups: members,
    }
}

/// Whether all the groups hold one lock exclusively.
fn has_gate(index: &Index, groups: &Groups, members: &[GroupId]) -> bool {
    let held = groups
        .nest(members[0])
        .filter(|it| it.is_held && !it.shared);
    let held = Vec::from_iter(held.map(|it| lock_key(it.lock, false)));
    held.iter().rev().take(GATES_TRIED).any(|&key| {
        let mut all = members.iter().map(|&it| &groups.all[it as usize]);
        all.all(|it| {
            index
                .held_section(key, it.key.thread, it.acquires[0])
                .is_some()
        })
    })
}
