//! The red-black trees of libstdc++'s `std::map` and `std::set`.
//!
//! Which links a rebalancing touches is known only by doing it, so these functions replace the
//! library's and log each access. The algorithms are those of Cormen, Leiserson, Rivest and Stein,
//! "Introduction to Algorithms", chapter 13.
//!
//! A tree's header is a red node. It is the root's parent and has the root as its own, and its
//! children are the first and the last node.

use crate::call::peek;
use crate::libraries::{Frame, Model};

// The offsets of a node's fields, after its colour.
const PARENT: usize = 8;
const LEFT: usize = 16;
const RIGHT: usize = 24;

pub const MODELS: &[(&str, Model)] = &[
    ("_ZSt18_Rb_tree_increment*", |it| {
        it.finish(Tree(it).step(it.first(), RIGHT))
    }),
    ("_ZSt18_Rb_tree_decrement*", |it| {
        it.finish(Tree(it).step_back(it.first()))
    }),
    ("_ZSt29_Rb_tree_insert_and_rebalance*", |it| {
        let [is_left, node, parent, header, ..] = it.arguments;
        let side = if is_left as u8 != 0 { LEFT } else { RIGHT };
        Tree(it).insert(node, parent, side, header);
        it.finish(0);
    }),
    ("_ZSt28_Rb_tree_rebalance_for_erase*", |it| {
        Tree(it).erase(it.first(), it.arguments[1]);
        it.finish(it.first());
    }),
];

fn other(side: usize) -> usize {
    LEFT + RIGHT - side
}

/// Nodes are addresses, and 0 is none. All come from the program's arguments and their links.
struct Tree<'a>(&'a Frame);

impl Tree<'_> {
    fn get(&self, node: usize, link: usize) -> usize {
        self.0.read(node + link, 8);
        // SAFETY: the node belongs to the tree that the program passed.
        unsafe { peek(node + link) }
    }

    fn set(&self, node: usize, link: usize, to: usize) {
        self.0.write(node + link, 8);
        // SAFETY: the program passed the node's tree to a function that changes it.
        unsafe { *((node + link) as *mut usize) = to };
    }

    fn is_red(&self, node: usize) -> bool {
        node != 0 && {
            self.0.read(node, 4);
            // SAFETY: as in `get`.
            unsafe { peek::<u32>(node) == 0 }
        }
    }

    fn paint(&self, node: usize, is_red: bool) {
        self.0.write(node, 4);
        // SAFETY: as in `set`.
        unsafe { *(node as *mut u32) = (!is_red).into() };
    }

    fn side_of(&self, node: usize, parent: usize) -> usize {
        match self.get(parent, LEFT) == node {
            true => LEFT,
            false => RIGHT,
        }
    }

    fn outermost(&self, mut node: usize, side: usize) -> usize {
        while let next @ 1.. = self.get(node, side) {
            node = next;
        }
        node
    }

    /// The neighbour of a node in the order of keys. After the last one comes the header.
    fn step(&self, mut node: usize, side: usize) -> usize {
        if let child @ 1.. = self.get(node, side) {
            return self.outermost(child, other(side));
        }
        let mut parent = self.get(node, PARENT);
        while self.get(parent, side) == node {
            (node, parent) = (parent, self.get(parent, PARENT));
        }
        // If the root is the last node, the loop has gone on to the header.
        match self.get(node, side) == parent {
            true => node,
            false => parent,
        }
    }

    fn step_back(&self, node: usize) -> usize {
        match self.is_red(node) && self.get(self.get(node, PARENT), PARENT) == node {
            true => self.get(node, RIGHT),
            false => self.step(node, LEFT),
        }
    }

    /// Puts a subtree, which may be empty, where a node is. Gives the parent.
    fn transplant(&self, old: usize, new: usize, header: usize) -> usize {
        let parent = self.get(old, PARENT);
        match parent == header {
            true => self.adopt(header, PARENT, new),
            false => self.adopt(parent, self.side_of(old, parent), new),
        }
        parent
    }

    fn adopt(&self, parent: usize, link: usize, child: usize) {
        self.set(parent, link, child);
        if child != 0 {
            self.set(child, PARENT, parent);
        }
    }

    /// Moves a node down to one side.
    fn rotate(&self, node: usize, side: usize, header: usize) {
        let riser = self.get(node, other(side));
        self.adopt(node, other(side), self.get(riser, side));
        self.transplant(node, riser, header);
        self.adopt(riser, side, node);
    }

    fn insert(&self, mut node: usize, parent: usize, side: usize, header: usize) {
        self.set(node, LEFT, 0);
        self.set(node, RIGHT, 0);
        self.paint(node, true);
        self.adopt(parent, side, node);
        if parent == header {
            self.set(header, PARENT, node);
            self.set(header, RIGHT, node);
        } else if self.get(header, side) == parent {
            self.set(header, side, node);
        }
        loop {
            let mut parent = self.get(node, PARENT);
            if parent == header {
                return self.paint(node, false);
            } else if !self.is_red(parent) {
                return;
            }
            let grandparent = self.get(parent, PARENT);
            let side = self.side_of(parent, grandparent);
            let uncle = self.get(grandparent, other(side));
            self.paint(grandparent, true);
            if !self.is_red(uncle) {
                if self.side_of(node, parent) != side {
                    self.rotate(parent, side, header);
                    parent = node;
                }
                self.paint(parent, false);
                return self.rotate(grandparent, other(side), header);
            }
            self.paint(parent, false);
            self.paint(uncle, false);
            node = grandparent;
        }
    }

    fn erase(&self, node: usize, header: usize) {
        let [left, right] = [LEFT, RIGHT].map(|side| self.get(node, side));
        // The node that leaves its place, which has at most one child.
        let moved = match left != 0 && right != 0 {
            true => self.outermost(right, LEFT),
            false => node,
        };
        let child = self.get(moved, LEFT) | self.get(moved, RIGHT);
        let was_red = self.is_red(moved);
        let mut parent = self.transplant(moved, child, header);
        if moved != node {
            self.transplant(node, moved, header);
            self.adopt(moved, LEFT, left);
            self.adopt(moved, RIGHT, self.get(node, RIGHT));
            self.paint(moved, self.is_red(node));
            parent = if parent == node { moved } else { parent };
        }
        for side in [LEFT, RIGHT] {
            match child {
                _ if self.get(header, side) != node => {}
                0 => self.set(header, side, parent),
                _ => self.set(header, side, self.outermost(child, side)),
            }
        }
        if !was_red {
            self.add_black(child, parent, header);
        }
    }

    /// Mends a subtree, which may be empty, whose paths lack one black node.
    fn add_black(&self, mut node: usize, mut parent: usize, header: usize) {
        while parent != header && !self.is_red(node) {
            let side = self.side_of(node, parent);
            let mut sibling = self.get(parent, other(side));
            if self.is_red(sibling) {
                self.paint(sibling, false);
                self.paint(parent, true);
                self.rotate(parent, side, header);
                sibling = self.get(parent, other(side));
            }
            let (near, mut far) = (self.get(sibling, side), self.get(sibling, other(side)));
            if !self.is_red(far) {
                if !self.is_red(near) {
                    self.paint(sibling, true);
                    (node, parent) = (parent, self.get(parent, PARENT));
                    continue;
                }
                self.rotate(sibling, other(side), header);
                (sibling, far) = (near, sibling);
            }
            self.paint(sibling, self.is_red(parent));
            self.paint(parent, false);
            self.paint(far, false);
            return self.rotate(parent, side, header);
        }
        if node != 0 {
            self.paint(node, false);
        }
    }
}
