//! The earlier accesses of one variable, in a tree whose branches can be skipped whole.
//!
//! The tree has three levels. A group has the accesses of one kind (such as plain writes) that
//! share some lock facts. Its children divide them by source line, and their children by thread.
//! The children of a node are linked from the most recently used to the least.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lock_facts::LockFacts;
use crate::trace::{EventId, LineId, Op, ThreadId};

/// Up to this many groups, each distinct set of facts gets its own. After that, an access joins a
/// group with which it shares some facts, and the group keeps only those.
const EXACT_GROUPS: usize = 12;
/// Beyond this many groups, an access that fits none goes to a group with no facts. Each
/// [`History::widen`] multiplies the limit by four.
const MOST_GROUPS: usize = 64;
/// Only a group smaller than this drops facts to take in an access. A large one would lose too
/// much, as its facts let many accesses be skipped at once.
const SMALL_GROUP: u32 = 64;

const NONE: u32 = u32::MAX;

pub type NodeId = u32;

pub struct Group {
    pub op: Op,
    /// The facts that are true of every access in the group.
    pub facts: LockFacts,
    pub node: NodeId,
    size: u32,
}

#[derive(Clone, Copy)]
pub struct Node {
    /// The id of the node's line or thread.
    pub key: u32,
    pub first: EventId,
    pub last: EventId,
    pub child_count: u32,
    /// The most recently used child. A thread's node has no children, and keeps its position in
    /// `access_lists` here.
    latest: u32,
    newer: NodeId,
    older: NodeId,
}

#[derive(Default)]
pub struct History {
    pub groups: Vec<Group>,
    nodes: Vec<Node>,
    children: FxHashMap<(NodeId, u32), NodeId>,
    /// The accesses of each thread's node.
    access_lists: Vec<SmallVec<[EventId; 4]>>,
    line_count: u32,
    widened: u32,
}

impl History {
    /// Empties the history and raises the limit on groups, so that the same accesses are divided
    /// more finely when they are added again.
    pub fn widen(&mut self) {
        let widened = self.widened + 1;
        self.clear();
        self.widened = widened.min(8);
    }

    pub fn clear(&mut self) {
        (self.line_count, self.widened) = (0, 0);
        self.groups.clear();
        self.nodes.clear();
        self.access_lists.clear();
        self.children.clear();
        self.children.shrink_to(256);
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    /// The number of line nodes. A source line counts once for each group that has it.
    pub fn line_count(&self) -> u32 {
        self.line_count
    }

    /// The children of a group or a line that have an access from this index on.
    #[inline]
    pub fn children_since(&self, parent: NodeId, from: u32) -> impl Iterator<Item = NodeId> {
        let valid = move |id: NodeId| (id != NONE && self.node(id).last.0 >= from).then_some(id);
        std::iter::successors(valid(self.node(parent).latest), move |&id| {
            valid(self.node(id).older)
        })
    }

    /// The accesses in a thread's node, in program order.
    #[inline]
    pub fn accesses(&self, thread: NodeId) -> &[EventId] {
        &self.access_lists[self.node(thread).latest as usize]
    }

    /// Adds the variable's next access.
    #[inline]
    pub fn push(
        &mut self,
        event: EventId,
        op: Op,
        facts: &LockFacts,
        line: LineId,
        thread: ThreadId,
    ) {
        let group = self.group_for(event, op, facts);
        self.groups[group].size += 1;
        let line = self.touch_child(self.groups[group].node, line.0, event);
        self.line_count += u32::from(self.node(line).child_count == 0);
        let thread = self.touch_child(line, thread.0, event);
        let list = &mut self.nodes[thread as usize].latest;
        if *list == NONE {
            *list = self.access_lists.len() as u32;
            self.access_lists.push(SmallVec::new());
        }
        self.access_lists[*list as usize].push(event);
    }

    #[inline]
    fn group_for(&mut self, event: EventId, op: Op, facts: &LockFacts) -> usize {
        if let Some(exact) = self
            .groups
            .iter()
            .position(|g| g.op == op && g.facts == *facts)
        {
            return exact;
        }
        if self.groups.len() >= EXACT_GROUPS && !facts.is_empty() {
            let fit = |(at, group): (usize, &Group)| {
                let common = group
                    .facts
                    .iter()
                    .filter(|fact| facts.contains(fact))
                    .count();
                let keeps_all = common == group.facts.len();
                (group.op == op && common > 0 && (keeps_all || group.size < SMALL_GROUP))
                    .then_some((common, keeps_all, group.size, at))
            };
            let best = self.groups.iter().enumerate().filter_map(fit).max();
            if let Some((.., best)) = best {
                self.groups[best].facts.retain(|fact| facts.contains(fact));
                return best;
            }
            if self.groups.len() >= MOST_GROUPS << (2 * self.widened) {
                return self.group_for(event, op, &LockFacts::new());
            }
        }
        let node = self.new_node(0, event);
        self.groups.push(Group {
            op,
            facts: facts.clone(),
            node,
            size: 0,
        });
        self.groups.len() - 1
    }

    fn new_node(&mut self, key: u32, first: EventId) -> NodeId {
        let (latest, newer, older) = (NONE, NONE, NONE);
        self.nodes.push(Node {
            key,
            first,
            last: first,
            child_count: 0,
            latest,
            newer,
            older,
        });
        self.nodes.len() as u32 - 1
    }

    /// Finds or adds a child, and makes it the most recent.
    #[inline]
    fn touch_child(&mut self, parent: NodeId, key: u32, event: EventId) -> NodeId {
        let head = self.node(parent).latest;
        if head != NONE && self.node(head).key == key {
            self.nodes[head as usize].last = event;
            return head;
        }
        let fresh = self.nodes.len() as u32;
        let id = *self.children.entry((parent, key)).or_insert(fresh);
        if id == fresh {
            self.new_node(key, event);
            self.nodes[parent as usize].child_count += 1;
        }
        let Node { newer, older, .. } = *self.node(id);
        if let Some(newer) = self.nodes.get_mut(newer as usize) {
            newer.older = older;
        }
        if let Some(older) = self.nodes.get_mut(older as usize) {
            older.newer = newer;
        }
        if let Some(head) = self.nodes.get_mut(head as usize) {
            head.newer = id;
        }
        let node = &mut self.nodes[id as usize];
        (node.last, node.newer, node.older) = (event, NONE, head);
        self.nodes[parent as usize].latest = id;
        id
    }
}
