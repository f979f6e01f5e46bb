//! A number for each byte of memory, stored so that long equal runs cost almost nothing.
//!
//! Each space is a radix tree. A node whose bytes all have one value is just that value. A leaf
//! covers 1 KiB with equal cells, which are as large as the accesses to it have allowed.

use std::ops::Range;

use crate::trace::formats::recorded::codec::Span;

const LEAF_BITS: u32 = 10;
const LEAF_BYTES: u64 = 1 << LEAF_BITS;
const FAN_BITS: u32 = 9;
const RECENT: usize = 1 << 13;

/// A value, or one of these flags and an index. So values must be below `LEAF`.
type Node = u32;
const LEAF: Node = 1 << 30;
const BRANCH: Node = 1 << 31;

#[derive(Clone, Copy)]
struct Root {
    /// Covers the offsets below `1 << bits`. All others have the value `rest`.
    node: Node,
    bits: u32,
    rest: u32,
}

#[derive(Default)]
struct Leaf {
    /// Each covers `1 << shift` bytes.
    cells: Box<[u32]>,
    shift: u32,
}

/// The leaf or the value that covers one KiB.
#[derive(Clone, Copy, Default)]
struct Recent {
    /// The space, and the start of the KiB with `ByteMap::generation` in its low bits.
    key: (u32, u64),
    node: Node,
}

/// All bytes start as 0.
pub struct ByteMap {
    roots: Vec<Root>,
    branches: Vec<Box<[Node]>>,
    leaves: Vec<Leaf>,
    spare_branches: Vec<u32>,
    spare_leaves: Vec<u32>,
    recent: Box<[Recent]>,
    /// From 1 to 1023. Moving on forgets all of `recent`.
    generation: u64,
    /// The number of cells in all leaves.
    cells: usize,
}

impl Default for ByteMap {
    fn default() -> Self {
        Self {
            roots: Vec::new(),
            branches: Vec::new(),
            leaves: Vec::new(),
            spare_branches: Vec::new(),
            spare_leaves: Vec::new(),
            recent: vec![Recent::default(); RECENT].into(),
            generation: 1,
            cells: 0,
        }
    }
}

impl ByteMap {
    pub fn bytes_used(&self) -> usize {
        let leaves = self.leaves.len() * (size_of::<Leaf>() + 16);
        size_of_val(&*self.roots) + leaves + 4 * (self.cells + (self.branches.len() << FAN_BITS))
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
        let node = self.lowest_node(span.space, span.start);
        if node < LEAF {
            return (differing_bits < LEAF_BYTES).then_some(node);
        }
        let leaf = &self.leaves[(node - LEAF) as usize];
        let cell = (span.start % LEAF_BYTES) as usize >> leaf.shift;
        let value = leaf.cells[cell];
        if differing_bits >> leaf.shift == 0 {
            return Some(value);
        }
        let last = (span.start % LEAF_BYTES + span.size - 1) >> leaf.shift;
        let cells = leaf.cells.get(cell..=last as usize)?;
        cells.iter().all(|&it| it == value).then_some(value)
    }

    /// The value of one byte.
    pub fn get(&mut self, space: u32, start: u64) -> u32 {
        let size = 1;
        self.single(Span { space, start, size }).unwrap_or_default()
    }

    #[inline(always)]
    fn recent_place(&self, space: u32, offset: u64) -> (usize, (u32, u64)) {
        let index = (offset >> LEAF_BITS) as usize + space as usize * 61;
        let key = (space, offset & !(LEAF_BYTES - 1) | self.generation);
        (index % RECENT, key)
    }

    /// A leaf or a value.
    #[inline(always)]
    fn lowest_node(&mut self, space: u32, offset: u64) -> Node {
        let (index, key) = self.recent_place(space, offset);
        if self.recent[index].key != key {
            let node = self.descend(space, offset);
            self.recent[index] = Recent { key, node };
        }
        self.recent[index].node
    }

    #[inline(never)]
    fn descend(&mut self, space: u32, offset: u64) -> Node {
        let root = *self.root(space);
        if offset > last_offset(root.bits) {
            return root.rest;
        }
        let (mut node, mut bits) = (root.node, root.bits);
        while node >= BRANCH {
            bits -= FAN_BITS;
            node = self.branches[(node - BRANCH) as usize][child_of(offset, bits)];
        }
        node
    }

    pub fn fill(&mut self, span: Span, value: u32) {
        self.update(span, |_, _| value);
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
        if span.start % LEAF_BYTES + span.size < LEAF_BYTES
            && let Some(leaf) = self.lowest_node(space, span.start).checked_sub(LEAF)
        {
            return self.leaves[leaf as usize].update(range, &mut self.cells, &mut change);
        }
        let mut root = *self.root(space);
        while range.end - 1 > last_offset(root.bits) {
            if root.node != root.rest {
                let branch = self.new_branch(root.rest);
                self.branches[(branch - BRANCH) as usize][0] = root.node;
                root.node = branch;
            }
            root.bits += FAN_BITS;
        }
        root.node = self.update_node(space, root.node, root.bits, range, &mut change);
        *self.root(space) = root;
    }

    /// `range` lies within the node, which covers `1 << bits` bytes. Gives what replaces the node.
    fn update_node(
        &mut self,
        space: u32,
        node: Node,
        bits: u32,
        range: Range<u64>,
        change: &mut impl FnMut(u32, u64, u64) -> u32,
    ) -> Node {
        let is_whole = range.end - 1 - range.start == last_offset(bits);
        if node < LEAF {
            let value = change(node, range.start, range.end - range.start);
            if value == node {
                return node;
            }
            self.forget(space, &range);
            return self.split(node, bits, range, value);
        }
        if node < BRANCH {
            let leaf = &mut self.leaves[(node - LEAF) as usize];
            leaf.update(range.clone(), &mut self.cells, change);
            let Some(value) = is_whole.then(|| only_value(&leaf.cells)).flatten() else {
                return node;
            };
            self.cells -= std::mem::take(leaf).cells.len();
            self.spare_leaves.push(node - LEAF);
            self.forget(space, &range);
            return value;
        }
        let branch = (node - BRANCH) as usize;
        for (child, part) in parts(range, bits - FAN_BITS) {
            let old = self.branches[branch][child];
            self.branches[branch][child] =
                self.update_node(space, old, bits - FAN_BITS, part, change);
        }
        let value = is_whole.then(|| only_value(&self.branches[branch]));
        (value.flatten()).map_or(node, |value| {
            self.spare_branches.push(node - BRANCH);
            value
        })
    }

    /// A node that has `value` in the range, and `old` elsewhere.
    fn split(&mut self, old: u32, bits: u32, range: Range<u64>, value: u32) -> Node {
        if range.end - 1 - range.start == last_offset(bits) {
            return value;
        }
        if bits == LEAF_BITS {
            let (cells, shift) = (Box::from([old]), LEAF_BITS);
            let mut leaf = Leaf { cells, shift };
            self.cells += 1;
            leaf.update(range, &mut self.cells, &mut |_, _, _| value);
            return LEAF + store(&mut self.leaves, &mut self.spare_leaves, leaf);
        }
        let branch = self.new_branch(old);
        for (child, part) in parts(range, bits - FAN_BITS) {
            let node = self.split(old, bits - FAN_BITS, part, value);
            self.branches[(branch - BRANCH) as usize][child] = node;
        }
        branch
    }

    fn new_branch(&mut self, value: u32) -> Node {
        let children = vec![value; 1 << FAN_BITS].into();
        BRANCH + store(&mut self.branches, &mut self.spare_branches, children)
    }

    /// Drops what `recent` says about a range.
    fn forget(&mut self, space: u32, range: &Range<u64>) {
        if range.end - range.start < 64 * LEAF_BYTES {
            for (_, part) in parts(range.clone(), LEAF_BITS) {
                let (index, _) = self.recent_place(space, part.start);
                self.recent[index] = Recent::default();
            }
        } else if self.generation < LEAF_BYTES - 1 {
            self.generation += 1;
        } else {
            self.generation = 1;
            self.recent.fill(Recent::default());
        }
    }
}

impl Leaf {
    /// `total_cells` grows by the cells that this adds.
    #[inline]
    fn update(
        &mut self,
        range: Range<u64>,
        total_cells: &mut usize,
        change: &mut impl FnMut(u32, u64, u64) -> u32,
    ) {
        let base = range.start & !(LEAF_BYTES - 1);
        let (mut at, end) = ((range.start - base) as usize, (range.end - base) as usize);
        while at < end {
            let first = at >> self.shift;
            let cells = &self.cells[first..=(end - 1) >> self.shift];
            let old = cells[0];
            let stop = match cells.iter().position(|&cell| cell != old) {
                Some(count) => (first + count) << self.shift,
                None => end,
            };
            let value = change(old, base + at as u64, (stop - at) as u64);
            if value != old {
                let alignment = (at | stop).trailing_zeros();
                if alignment < self.shift {
                    *total_cells += self.refine(alignment);
                }
                self.cells[at >> self.shift..stop >> self.shift].fill(value);
            }
            at = stop;
        }
    }

    /// Makes the cells smaller, and gives the number that this adds.
    #[inline(never)]
    fn refine(&mut self, shift: u32) -> usize {
        let (mut cells, copies) = (vec![0; 1 << (LEAF_BITS - shift)], 1 << (self.shift - shift));
        (cells.chunks_mut(copies).zip(&self.cells)).for_each(|(part, &value)| part.fill(value));
        let added = cells.len() - self.cells.len();
        (self.cells, self.shift) = (cells.into(), shift);
        added
    }
}

fn last_offset(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

/// Which child of its branch an offset is in, if each child covers `1 << bits` bytes.
fn child_of(offset: u64, bits: u32) -> usize {
    (offset >> bits) as usize % (1 << FAN_BITS)
}

/// Cuts a range where children of `1 << bits` bytes meet.
fn parts(mut range: Range<u64>, bits: u32) -> impl Iterator<Item = (usize, Range<u64>)> {
    std::iter::from_fn(move || {
        let start = (!range.is_empty()).then_some(range.start)?;
        range.start = range.end.min((start | last_offset(bits)) + 1);
        Some((child_of(start, bits), start..range.start))
    })
}

fn only_value(nodes: &[Node]) -> Option<u32> {
    let differences = nodes.iter().fold(0, |bits, node| bits | node ^ nodes[0]);
    (differences == 0 && nodes[0] < LEAF).then_some(nodes[0])
}

/// Puts an item in a spare place of a list, or else at its end.
pub(super) fn store<T>(list: &mut Vec<T>, spare: &mut Vec<u32>, item: T) -> u32 {
    match spare.pop() {
        Some(index) => {
            list[index as usize] = item;
            index
        }
        None => {
            list.push(item);
            list.len() as u32 - 1
        }
    }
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
                map.update(span, |old, _| change(old));
                (naive.range_mut(span.start..span.end())).for_each(|(_, it)| *it = change(*it));
            }
        }
    }
}
