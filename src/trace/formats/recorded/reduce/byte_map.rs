//! A number for each byte of memory, stored so that long equal runs cost almost nothing.
//!
//! Each space is a radix tree. A node whose bytes all have one value is just that value. A leaf
//! covers 1 KiB with equal cells, which are as large as the accesses to it have allowed.

use std::ops::Range;

use crate::trace::formats::recorded::codec::Span;

const LEAF_BITS: u32 = 10;
const LEAF_BYTES: u64 = 1 << LEAF_BITS;
/// A cell covers `1 << shift` bytes. This is the largest shift.
const COARSEST: u32 = 4;
/// Every leaf has a multiple of this many cells.
const FEWEST_CELLS: usize = 1 << (LEAF_BITS - COARSEST);
const FAN_BITS: u32 = 9;
const FAN: usize = 1 << FAN_BITS;
/// A twig is a node whose children are leaves. It covers `1 << TWIG_BITS` bytes.
const TWIG_BITS: u32 = LEAF_BITS + FAN_BITS;
const RECENT: usize = 1 << 10;

/// A value, which must be below `LEAF`; or `BRANCH` plus the number of a branch; or a [`Leaf`].
type Node = u32;
const LEAF: Node = 1 << 30;
const BRANCH: Node = 1 << 31;
const PLACE_BITS: u32 = 27;

/// Where the cells of a leaf start, and their shift.
#[derive(Clone, Copy)]
struct Leaf {
    first: usize,
    shift: u32,
}

impl Leaf {
    #[inline(always)]
    fn of(node: Node) -> Self {
        Self {
            first: (node % (1 << PLACE_BITS)) as usize * FEWEST_CELLS,
            shift: (node - LEAF) >> PLACE_BITS,
        }
    }

    fn node(self) -> Node {
        LEAF + (self.shift << PLACE_BITS) + (self.first / FEWEST_CELLS) as u32
    }

    fn all_cells(self) -> Range<usize> {
        self.first..self.first + (1 << (LEAF_BITS - self.shift))
    }

    /// The cells that some bytes of the leaf are in.
    #[inline(always)]
    fn cells(self, bytes: &Range<u64>) -> Range<usize> {
        let cell = |offset: u64| self.first + ((offset % LEAF_BYTES) as usize >> self.shift);
        cell(bytes.start)..cell(bytes.end - 1) + 1
    }
}

#[derive(Clone, Copy)]
struct Root {
    /// Covers the offsets below `1 << bits`. All others have the value `rest`.
    node: Node,
    bits: u32,
    rest: u32,
}

/// A twig, or the value that stands for one.
#[derive(Clone, Copy, Default)]
struct Recent {
    /// Its first offset, with `ByteMap::generation` in the low bits.
    key: u64,
    space: u32,
    node: Node,
}

/// All bytes start as 0.
pub struct ByteMap {
    roots: Vec<Root>,
    /// The children of all branches, and the cells of all leaves.
    children: Vec<Node>,
    cells: Vec<u32>,
    spare_branches: Vec<Node>,
    /// By shift.
    spare_leaves: [Vec<Node>; COARSEST as usize + 1],
    recent: Box<[Recent; RECENT]>,
    /// Never 0. Moving on forgets all of `recent`.
    generation: u64,
}

impl Default for ByteMap {
    fn default() -> Self {
        Self {
            roots: Vec::new(),
            children: Vec::new(),
            cells: Vec::new(),
            spare_branches: Vec::new(),
            spare_leaves: Default::default(),
            recent: Box::new([Recent::default(); RECENT]),
            generation: 1,
        }
    }
}

impl ByteMap {
    /// More than any machine has, once the leaves come close to running out of numbers.
    pub fn bytes_used(&self) -> u64 {
        if self.cells.len() / FEWEST_CELLS > 15 << (PLACE_BITS - 4) {
            return 1 << 60;
        }
        (size_of_val(&*self.roots) + 4 * (self.cells.len() + self.children.len())) as u64
    }

    /// Gives one value to all of a space that has not been used yet.
    pub fn start_space(&mut self, space: u32, value: u32) {
        let root = self.root(space);
        (root.node, root.rest) = (value, value);
    }

    fn root(&mut self, space: u32) -> &mut Root {
        if self.roots.len() <= space as usize {
            let (node, bits, rest) = (0, LEAF_BITS, 0);
            (self.roots).resize(space as usize + 1, Root { node, bits, rest });
        }
        &mut self.roots[space as usize]
    }

    /// The value of a short span, if it is quick to see that all its bytes have the same.
    #[inline(always)]
    pub fn single(&mut self, span: Span) -> Option<u32> {
        let differing_bits = span.start ^ (span.end() - 1);
        let node = self.lowest_node(span);
        if differing_bits >= LEAF_BYTES {
            return None;
        } else if node < LEAF {
            return Some(node);
        }
        let leaf = Leaf::of(node);
        let cells = leaf.cells(&(span.start..span.end()));
        let value = self.cells[cells.start];
        (differing_bits >> leaf.shift == 0 || self.cells[cells].iter().all(|&it| it == value))
            .then_some(value)
    }

    /// Fills a span for which [`Self::single`] has given a value.
    #[inline(always)]
    pub fn fill_single(&mut self, span: Span, value: u32) {
        let node = self.lowest_node(span);
        if node < LEAF || (span.start | span.size).trailing_zeros() < Leaf::of(node).shift {
            return self.fill(span, value);
        }
        match &mut self.cells[Leaf::of(node).cells(&(span.start..span.end()))] {
            [cell] => *cell = value,
            cells => cells.fill(value),
        }
    }

    /// The value of a span's first byte.
    #[inline(always)]
    pub fn first(&mut self, span: Span) -> u32 {
        match self.lowest_node(span) {
            value @ ..LEAF => value,
            leaf => self.cells[Leaf::of(leaf).cells(&(span.start..span.start + 1)).start],
        }
    }

    /// The leaf or the value that covers a span's first byte.
    #[inline(always)]
    fn lowest_node(&mut self, span: Span) -> Node {
        match self.twig(span.space, span.start) {
            twig @ BRANCH.. => self.children[child(twig, span.start, LEAF_BITS)],
            node => node,
        }
    }

    /// The twig that covers an offset. In a space that is too small for one, the node of the offset.
    #[inline(always)]
    fn twig(&mut self, space: u32, offset: u64) -> Node {
        let index = ((offset >> TWIG_BITS) as usize + space as usize * 61) % RECENT;
        let key = offset & !last_offset(TWIG_BITS) | self.generation;
        match self.recent[index] {
            recent if recent.key == key && recent.space == space => recent.node,
            _ => self.descend(space, offset, index, key),
        }
    }

    #[inline(never)]
    fn descend(&mut self, space: u32, offset: u64, index: usize, key: u64) -> Node {
        let root = *self.root(space);
        let is_beyond = offset > last_offset(root.bits);
        let (mut node, mut bits) = (if is_beyond { root.rest } else { root.node }, root.bits);
        while node >= BRANCH && bits > TWIG_BITS {
            bits -= FAN_BITS;
            node = self.children[child(node, offset, bits)];
        }
        if bits >= TWIG_BITS || node == root.node && node == root.rest {
            self.recent[index] = Recent { key, space, node };
        }
        node
    }

    #[inline(never)]
    pub fn fill(&mut self, span: Span, value: u32) {
        self.update(span, |_, _| value);
    }

    /// Changes the value of every byte, and gives the number of cells that this took. `change`
    /// may also be given values that no byte has any more.
    pub fn replace_all(&mut self, change: impl Fn(u32) -> u32) -> usize {
        let roots = self
            .roots
            .iter_mut()
            .flat_map(|it| [&mut it.node, &mut it.rest]);
        let nodes = roots.chain(&mut self.children).chain(&mut self.cells);
        (nodes.filter(|node| **node < LEAF)).for_each(|node| *node = change(*node));
        self.forget_recent();
        self.cells.len()
    }

    /// Calls `visit` with each longest run of equal bytes in a span, from low to high.
    #[inline]
    pub fn runs(&mut self, span: Span, mut visit: impl FnMut(u32, Span)) {
        if let Some(value) = self.single(span) {
            return visit(value, span);
        }
        let mut open: Option<(u32, Span)> = None;
        self.update(span, |value, part| {
            match &mut open {
                Some((same, run)) if *same == value => run.size += part.size,
                _ => (open.replace((value, part)).into_iter()).for_each(|it| visit(it.0, it.1)),
            }
            value
        });
        open.into_iter().for_each(|(value, run)| visit(value, run));
    }

    /// Gives each run of equal bytes in a span the value that `change` makes of its old one.
    /// Runs come from low to high, and a long one may come in parts.
    #[inline]
    pub fn update(&mut self, span: Span, mut change: impl FnMut(u32, Span) -> u32) {
        let (space, range) = (span.space, span.start..span.end());
        let mut change = |old, start, size| change(old, Span { space, start, size });
        if span.start % LEAF_BYTES + span.size <= LEAF_BYTES
            && let twig @ BRANCH.. = self.twig(space, span.start)
        {
            let child = child(twig, span.start, LEAF_BITS);
            self.children[child] = self.update_leaf(self.children[child], range, &mut change);
            return;
        }
        let mut root = *self.root(space);
        let old_root = root.node;
        while range.end - 1 > last_offset(root.bits) {
            if root.node != root.rest {
                let branch = self.new_branch(root.rest);
                self.children[child(branch, 0, root.bits)] = root.node;
                root.node = branch;
            }
            root.bits += FAN_BITS;
        }
        root.node = self.update_node(root.node, root.bits, range, &mut change);
        if root.node != old_root {
            self.forget_recent();
        }
        *self.root(space) = root;
    }

    /// `range` lies within the node, which covers `1 << bits` bytes. Gives what replaces the node.
    fn update_node(
        &mut self,
        node: Node,
        bits: u32,
        range: Range<u64>,
        change: &mut impl FnMut(u32, u64, u64) -> u32,
    ) -> Node {
        if bits == LEAF_BITS {
            return self.update_leaf(node, range, change);
        }
        if node < LEAF {
            let value = change(node, range.start, range.end - range.start);
            if value == node {
                return node;
            }
            self.forget_recent();
            return self.split(node, bits, range, value);
        }
        let (is_whole, bits) = (covers(&range, bits), bits - FAN_BITS);
        for part in parts(range, bits) {
            let child = child(node, part.start, bits);
            self.children[child] = self.update_node(self.children[child], bits, part, change);
        }
        let children = &self.children[child(node, 0, bits)..][..FAN];
        let Some(value) = is_whole.then(|| only_value(children)).flatten() else {
            return node;
        };
        self.spare_branches.push(node);
        self.forget_recent();
        value
    }

    /// As [`Self::update_node`], for a node of a leaf's size.
    #[inline]
    fn update_leaf(
        &mut self,
        node: Node,
        range: Range<u64>,
        change: &mut impl FnMut(u32, u64, u64) -> u32,
    ) -> Node {
        if node < LEAF {
            let value = change(node, range.start, range.end - range.start);
            return self.split(node, LEAF_BITS, range, value);
        }
        let (mut leaf, mut at) = (Leaf::of(node), range.start);
        while at < range.end {
            let cells = &self.cells[leaf.cells(&(at..range.end))];
            let old = cells[0];
            let end = match cells.iter().position(|&cell| cell != old) {
                Some(count) => ((at >> leaf.shift) + count as u64) << leaf.shift,
                None => range.end,
            };
            let value = change(old, at, end - at);
            if value != old {
                leaf = self.fill_leaf(leaf, at..end, value);
            }
            at = end;
        }
        let only = covers(&range, LEAF_BITS).then(|| only_value(&self.cells[leaf.all_cells()]));
        only.flatten().map_or(leaf.node(), |value| {
            self.spare_leaves[leaf.shift as usize].push(leaf.node());
            value
        })
    }

    #[inline]
    fn fill_leaf(&mut self, mut leaf: Leaf, range: Range<u64>, value: u32) -> Leaf {
        let alignment = (range.start | range.end).trailing_zeros();
        if alignment < leaf.shift {
            leaf = self.refined(leaf, alignment);
        }
        self.cells[leaf.cells(&range)].fill(value);
        leaf
    }

    /// The same content in smaller cells.
    #[inline(never)]
    fn refined(&mut self, old: Leaf, shift: u32) -> Leaf {
        let new = self.new_leaf(shift);
        for (nth, cell) in new.all_cells().enumerate() {
            self.cells[cell] = self.cells[old.first + (nth >> (old.shift - shift))];
        }
        self.spare_leaves[old.shift as usize].push(old.node());
        new
    }

    /// A node that has `value` in the range, and `old` elsewhere.
    fn split(&mut self, old: u32, bits: u32, range: Range<u64>, value: u32) -> Node {
        if value == old || covers(&range, bits) {
            return value;
        }
        if bits == LEAF_BITS {
            let leaf = self.new_leaf((range.start | range.end).trailing_zeros().min(COARSEST));
            self.cells[leaf.all_cells()].fill(old);
            return self.fill_leaf(leaf, range, value).node();
        }
        let (branch, bits) = (self.new_branch(old), bits - FAN_BITS);
        for part in parts(range, bits) {
            let child = child(branch, part.start, bits);
            self.children[child] = self.split(old, bits, part, value);
        }
        branch
    }

    /// Its cells have any values.
    fn new_leaf(&mut self, shift: u32) -> Leaf {
        let spare = self.spare_leaves[shift as usize].pop();
        spare.map(Leaf::of).unwrap_or_else(|| {
            let first = self.cells.len();
            let leaf = Leaf { first, shift };
            self.cells.resize(leaf.all_cells().end, 0);
            leaf
        })
    }

    fn new_branch(&mut self, value: u32) -> Node {
        let branch = self.spare_branches.pop().unwrap_or_else(|| {
            self.children.resize(self.children.len() + FAN, 0);
            BRANCH + (self.children.len() / FAN - 1) as u32
        });
        self.children[child(branch, 0, 0)..][..FAN].fill(value);
        branch
    }

    fn forget_recent(&mut self) {
        self.generation = self.generation % last_offset(TWIG_BITS) + 1;
        if self.generation == 1 {
            self.recent.fill(Recent::default());
        }
    }
}

#[inline(always)]
fn last_offset(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

/// Whether a range within a node of `1 << bits` bytes is all of it.
#[inline]
fn covers(range: &Range<u64>, bits: u32) -> bool {
    range.end - 1 - range.start == last_offset(bits)
}

/// The place in `ByteMap::children` of the child that has an offset, if each covers `1 << bits` bytes.
#[inline(always)]
fn child(branch: Node, offset: u64, bits: u32) -> usize {
    (branch - BRANCH) as usize * FAN + (offset >> bits) as usize % FAN
}

/// Cuts a range where children of `1 << bits` bytes meet.
fn parts(mut range: Range<u64>, bits: u32) -> impl Iterator<Item = Range<u64>> {
    std::iter::from_fn(move || {
        let start = (!range.is_empty()).then_some(range.start)?;
        range.start = range.end.min((start | last_offset(bits)) + 1);
        Some(start..range.start)
    })
}

fn only_value(nodes: &[Node]) -> Option<u32> {
    let differences = nodes.iter().fold(0, |bits, node| bits | node ^ nodes[0]);
    (differences == 0 && nodes[0] < LEAF).then_some(nodes[0])
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// The naive map holds the value from each cut up to the next.
    #[test]
    fn it_agrees_with_a_list_of_cuts() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let (mut map, mut naive) = (ByteMap::default(), BTreeMap::from([(0, 0)]));
            let scales = [4, 11, 14, 21, 61].map(|bits| random.u32(1..=bits));
            for _ in 0..300 {
                let mut number = || {
                    let bits = scales[random.usize(..5)];
                    random.u64(..1 << bits) & u64::MAX << random.u32(..12)
                };
                let span = Span::at(number(), number().max(1));
                for cut in [span.start, span.end()] {
                    let (_, &value) = naive.range(..=cut).next_back().unwrap();
                    naive.insert(cut, value);
                }
                let mut expected = Vec::from_iter(naive.range(span.start..span.end()));
                expected.dedup_by_key(|(_, value)| **value);
                let expected = Vec::from_iter(expected.iter().map(|&(&at, &value)| (at, value)));
                let (mut found, mut size) = (Vec::new(), 0);
                map.runs(span, |value, run| {
                    found.push((run.start, value));
                    size += run.size;
                });
                assert_eq!((found, size), (expected, span.size));

                let (factor, sum) = (random.u32(..2), random.u32(..3));
                let change = |old: u32| (old * factor + sum) % 3;
                match map.single(span) {
                    Some(old) => map.fill_single(span, change(old)),
                    None => map.update(span, |old, _| change(old)),
                }
                (naive.range_mut(span.start..span.end())).for_each(|(_, it)| *it = change(*it));
            }
        }
    }
}
