//! Vector clocks as persistent trees.
//!
//! A clock gives each thread a bound, and so stands for that thread's events with a smaller index.
//! Clocks share their unchanged subtrees, so a join takes time only where two clocks differ,
//! however many threads there are.

use crate::trace::{EventId, ThreadId, Trace};

const FAN_OUT: usize = 16;
const BITS: u32 = FAN_OUT.ilog2();
/// How many joins of subtrees are remembered.
const MEMO_BITS: u32 = 14;

/// The moment at which a thread has run exactly its events with an index below `bound`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Point {
    pub thread: ThreadId,
    pub bound: u32,
}

impl Point {
    /// The point at which the event is the next of its thread, and the forks that it waits for have
    /// run.
    #[inline]
    pub fn before(trace: &Trace, event: EventId) -> Self {
        let (thread, bound) = (trace.thread(event), event.0);
        Self { thread, bound }
    }

    #[inline]
    pub fn after(trace: &Trace, event: EventId) -> Self {
        let (thread, bound) = (trace.thread(event), event.0 + 1);
        Self { thread, bound }
    }
}

/// A handle on a tree in [`Clocks`].
///
/// Handles and leaf entries both keep a flag in their lowest bit. In an entry it says that the
/// thread is inside a critical section at its bound. In a handle it says that some entry below has
/// the flag, so that open sections are found without visiting every thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock(u32);

impl Clock {
    pub const EMPTY: Self = Self(0);
}

/// Stores the nodes of many clocks. Each worker makes its own clocks in a [`Self::layer`], on top
/// of the shared store of the base order.
#[derive(Debug)]
pub struct Clocks<'a> {
    /// The number of entries in a node.
    width: usize,
    /// How far to shift a thread id to get its slot in a root.
    top: u32,
    /// The nodes of the store under this layer. They are numbered before its `own`.
    below: &'a [u32],
    own: Vec<u32>,
    /// Two subtrees and their join, by a hash. When thousands of threads each update the same two
    /// counters, each joins nearly the same two clocks. Empty in a layer, and for few threads.
    memo: Vec<[u32; 3]>,
}

impl Clocks<'static> {
    pub fn new(threads: usize) -> Self {
        let width = threads.clamp(1, FAN_OUT);
        Self {
            width,
            top: (threads.max(2) - 1).ilog2() / BITS * BITS,
            below: &[],
            // Node 0 is empty, and serves on every level.
            own: vec![0; width],
            memo: vec![[0; 3]; usize::from(threads > FAN_OUT * FAN_OUT) << MEMO_BITS],
        }
    }

    /// A store for short-lived clocks, which can read all of these.
    pub fn layer(&self) -> Clocks<'_> {
        Clocks {
            width: self.width,
            top: self.top,
            below: &self.own,
            own: Vec::new(),
            memo: Vec::new(),
        }
    }
}

impl Clocks<'_> {
    /// The present size of the store, for [`Self::roll_back`].
    pub fn savepoint(&self) -> usize {
        self.own.len()
    }

    /// Frees the clocks made since the savepoint. Their handles must not be used again.
    pub fn roll_back(&mut self, savepoint: usize) {
        self.own.truncate(savepoint);
        self.memo.clear();
    }

    #[inline]
    fn node(&self, handle: u32) -> &[u32] {
        let start = (handle >> 1) as usize * self.width;
        match start.checked_sub(self.below.len()) {
            Some(start) => &self.own[start..start + self.width],
            None => &self.below[start..start + self.width],
        }
    }

    #[inline]
    pub fn bound(&self, clock: Clock, thread: ThreadId) -> u32 {
        let (mut value, mut shift) = (clock.0, self.top);
        loop {
            value = self.node(value)[(thread.0 >> shift) as usize % FAN_OUT];
            if shift == 0 {
                return value >> 1;
            }
            shift -= BITS;
        }
    }

    pub fn join(&mut self, a: Clock, b: Clock) -> Clock {
        Clock(self.merge(a.0, b.0, self.top, None))
    }

    /// The join of two clocks and a point. `in_section` says whether the thread is inside a
    /// critical section at that point.
    #[inline]
    pub fn join_with(&mut self, a: Clock, b: Clock, point: Point, in_section: bool) -> Clock {
        let entry = point.bound << 1 | u32::from(in_section);
        Clock(self.merge(a.0, b.0, self.top, Some((point.thread, entry))))
    }

    /// Joins two subtrees of the level given by `shift`, and raises one thread's entry if asked to.
    fn merge(&mut self, a: u32, b: u32, shift: u32, raise: Option<(ThreadId, u32)>) -> u32 {
        if raise.is_none() && (a == b || a == 0 || b == 0) {
            return a | b;
        }
        if raise.is_some() || shift == 0 || self.memo.is_empty() {
            return self.merge_nodes(a, b, shift, raise);
        }
        let pair = u64::from(a) << 32 | u64::from(b);
        let slot = (pair.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - MEMO_BITS)) as usize;
        if self.memo[slot][..2] != [a, b] {
            self.memo[slot] = [a, b, self.merge_nodes(a, b, shift, None)];
        }
        self.memo[slot][2]
    }

    #[inline]
    fn merge_nodes(&mut self, a: u32, b: u32, shift: u32, raise: Option<(ThreadId, u32)>) -> u32 {
        let width = self.width;
        let slot = raise.map(|(thread, _)| (thread.0 >> shift) as usize % FAN_OUT);
        let mut merged = [0; FAN_OUT];
        if shift == 0 {
            for (out, (x, y)) in merged.iter_mut().zip(self.node(a).iter().zip(self.node(b))) {
                *out = *x.max(y);
            }
            if let Some((slot, (_, entry))) = slot.zip(raise) {
                merged[slot] = merged[slot].max(entry);
            }
        } else {
            for (at, out) in merged.iter_mut().enumerate() {
                let (x, y) = (self.node(a)[at], self.node(b)[at]);
                let raise = raise.filter(|_| slot == Some(at));
                *out = if x == y && raise.is_none() {
                    x
                } else {
                    self.merge(x, y, shift - BITS, raise)
                };
            }
        }
        let merged = &merged[..width];
        // Preferring the older of two equal nodes makes clocks converge on shared subtrees.
        for known in [a.min(b), a.max(b)] {
            let differences = self.node(known).iter().zip(merged).map(|(x, y)| x ^ y);
            if differences.fold(0, |all, one| all | one) == 0 {
                return known;
            }
        }
        let node = (self.below.len() + self.own.len()) / width;
        self.own.extend_from_slice(merged);
        let flag = merged.iter().fold(0, |all, one| all | one) & 1;
        u32::try_from(node << 1).expect("clocks take less than 2^31 nodes") | flag
    }

    /// The points of a clock at which a thread is inside a critical section.
    pub fn points_in_sections(&self, clock: Clock, out: &mut Vec<Point>) {
        if clock.0 & 1 == 1 {
            self.collect_flagged(clock.0, self.top, 0, out);
        }
    }

    fn collect_flagged(&self, handle: u32, shift: u32, first: u32, out: &mut Vec<Point>) {
        for (slot, &value) in (0..).zip(self.node(handle)) {
            let thread = ThreadId(first + (slot << shift));
            match (value & 1, shift) {
                (0, _) => {}
                (_, 0) => out.push(Point {
                    thread,
                    bound: value >> 1,
                }),
                _ => self.collect_flagged(value, shift - BITS, thread.0, out),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trees_behave_like_plain_vectors() {
        let mut rng = fastrand::Rng::with_seed(1);
        for threads in [1, 2, 15, 16, 17, 256, 257, 5000] {
            let mut clocks = Clocks::new(threads);
            let mut known = vec![(Clock::EMPTY, vec![(0, false); threads])];
            for _ in 0..200 {
                let (a, b) = (&known[rng.usize(..known.len())], &known[known.len() - 1]);
                let (thread, entry) = (rng.usize(..threads), (rng.u32(1..1000), rng.bool()));
                let mut plain: Vec<_> = a.1.iter().zip(&b.1).map(|(x, y)| *x.max(y)).collect();
                plain[thread] = plain[thread].max(entry);
                let point = Point {
                    thread: ThreadId(thread as u32),
                    bound: entry.0,
                };
                known.push((clocks.join_with(a.0, b.0, point, entry.1), plain));
            }
            let layer = clocks.layer();
            for (clock, plain) in known {
                let mut flagged = Vec::new();
                layer.points_in_sections(clock, &mut flagged);
                for (thread, (bound, flag)) in (0..).map(ThreadId).zip(plain) {
                    assert_eq!(layer.bound(clock, thread), bound);
                    assert_eq!(flagged.contains(&Point { thread, bound }), flag);
                }
            }
        }
    }
}
