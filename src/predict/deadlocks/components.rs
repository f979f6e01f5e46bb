//! Splits groups into components. All the groups of a cycle are in one.

use std::cell::RefCell;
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
    /// The answers of [`Self::may_have`] so far.
    possible: RefCell<FxHashMap<Vec<LineId>, bool>>,
}

impl Component {
    /// The components of its groups on some of its lines.
    pub fn on_lines(
        &self,
        index: &Index,
        groups: &Groups,
        keep: impl Fn(LineId) -> bool,
    ) -> Vec<Self> {
        let kept = self.groups.iter().filter(|&&it| keep(groups.key(it).line));
        split(
            index,
            groups,
            &Vec::from_iter(kept.copied()),
            &FxHashMap::default(),
        )
    }

    /// Whether a cycle may have just these lines, which are sorted.
    pub fn may_have(&self, index: &Index, groups: &Groups, lines: Vec<LineId>) -> bool {
        let mut known = self.possible.borrow_mut();
        *known.entry(lines).or_insert_with_key(|lines| {
            let parts = || self.on_lines(index, groups, |line| lines.contains(&line));
            *lines == self.lines
                || parts()
                    .iter()
                    .any(|it| it.lines == *lines && it.longest >= lines.len())
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Lock(LockId),
    Nest(NestId),
    Group(GroupId),
}

/// In the graph, a held lock leads to its nest, a nest to the nests and the groups within it, and a
/// group to the lock that it wants. That takes few edges however deeply locks nest. A group that is
/// in `blockers` leads straight to those instead.
pub fn split(
    index: &Index,
    groups: &Groups,
    chosen: &[GroupId],
    blockers: &FxHashMap<GroupId, Vec<GroupId>>,
) -> Vec<Component> {
    let (mut numbers, mut edges) = (FxHashMap::default(), Vec::new());
    let mut number = |node: Node| {
        let next = numbers.len() as u32;
        *numbers.entry(node).or_insert(next)
    };
    let (mut linked, mut nodes) = (FxHashSet::default(), Vec::new());
    for &group in chosen {
        let (key, node) = (groups.key(group), number(Node::Group(group)));
        nodes.push(node);
        edges.push((number(Node::Nest(key.nest)), node));
        match blockers.get(&group) {
            Some(all) => edges.extend(all.iter().map(|&it| (node, number(Node::Group(it))))),
            None => edges.push((node, number(Node::Lock(key.request.lock)))),
        }
        let mut id = key.nest;
        while id != 0 && linked.insert(id) {
            let (nest, node) = (groups.nests[id as usize], number(Node::Nest(id)));
            edges.push((number(Node::Nest(nest.outer)), node));
            edges.extend(nest.is_held.then(|| (number(Node::Lock(nest.lock)), node)));
            id = nest.outer;
        }
    }
    let components = cyclic_components(edges.iter().copied());
    let mut members = BTreeMap::<u32, Vec<GroupId>>::new();
    for (&group, node) in chosen.iter().zip(&nodes) {
        if let Some(&own) = components.get(node) {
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
        possible: RefCell::default(),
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
