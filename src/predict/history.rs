//! The earlier accesses of one variable, arranged so that whole families can be skipped.
//!
//! A group has accesses of one kind with some marks in common. Its children are source lines, and
//! theirs are threads. Children are listed from the most recently used.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::marks::Marks;
use crate::trace::{EventId, LineId, Op, ThreadId};

/// Up to this many groups, each distinct set of marks gets its own.
const EXACT_GROUPS: usize = 12;
/// Beyond this many, times four for each [`History::widen`], accesses go to a group with no marks.
const MOST_GROUPS: usize = 64;
/// A group gives up marks to take in an access only while it is smaller than this.
const SMALL_GROUP: u32 = 64;

const NONE: u32 = u32::MAX;

pub type NodeId = u32;

pub struct Group {
    pub op: Op,
    /// Every member has these.
    pub marks: Marks,
    pub node: NodeId,
    size: u32,
}

#[derive(Clone, Copy)]
pub struct Node {
    /// The line or the thread.
    pub key: u32,
    pub first: EventId,
    pub last: EventId,
    pub child_count: u32,
    /// The most recent child. In a thread's node, its index in `lanes`.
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
    lanes: Vec<SmallVec<[EventId; 4]>>,
    line_count: u32,
    widened: u32,
}

impl History {
    /// Forgets the accesses, and makes room for more groups when they are added again.
    pub fn widen(&mut self) {
        let widened = self.widened + 1;
        self.clear();
        self.widened = widened.min(8);
    }

    pub fn clear(&mut self) {
        (self.line_count, self.widened) = (0, 0);
        self.groups.clear();
        self.nodes.clear();
        self.lanes.clear();
        self.children.clear();
        self.children.shrink_to(256);
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    /// Counts a line once for each group that has it.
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
        &self.lanes[self.node(thread).latest as usize]
    }

    /// Adds the variable's next access.
    #[inline]
    pub fn push(&mut self, event: EventId, op: Op, marks: &Marks, line: LineId, thread: ThreadId) {
        let group = self.group_for(event, op, marks);
        self.groups[group].size += 1;
        let line = self.touch_child(self.groups[group].node, line.0, event);
        self.line_count += u32::from(self.node(line).child_count == 0);
        let thread = self.touch_child(line, thread.0, event);
        let lane = &mut self.nodes[thread as usize].latest;
        if *lane == NONE {
            *lane = self.lanes.len() as u32;
            self.lanes.push(SmallVec::new());
        }
        self.lanes[*lane as usize].push(event);
    }

    #[inline]
    fn group_for(&mut self, event: EventId, op: Op, marks: &Marks) -> usize {
        if let Some(exact) = self
            .groups
            .iter()
            .position(|g| g.op == op && g.marks == *marks)
        {
            return exact;
        }
        if self.groups.len() >= EXACT_GROUPS && !marks.is_empty() {
            let fit = |(at, group): (usize, &Group)| {
                let common = group
                    .marks
                    .iter()
                    .filter(|mark| marks.contains(mark))
                    .count();
                let keeps_all = common == group.marks.len();
                (group.op == op && common > 0 && (keeps_all || group.size < SMALL_GROUP))
                    .then_some((common, keeps_all, group.size, at))
            };
            let best = self.groups.iter().enumerate().filter_map(fit).max();
            if let Some((.., best)) = best {
                self.groups[best].marks.retain(|mark| marks.contains(mark));
                return best;
            }
            if self.groups.len() >= MOST_GROUPS << (2 * self.widened) {
                return self.group_for(event, op, &Marks::new());
            }
        }
        let node = self.new_node(0, event);
        self.groups.push(Group {
            op,
            marks: marks.clone(),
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
