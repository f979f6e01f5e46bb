//! Closure (Algorithm 2): adds the edges and releases that every witness must have, given the
//! constraints so far. Its rules are in `obs_closure.rs` and `lock_closure.rs`.
//!
//! The paper applies the rules to each new edge. Here they are applied to each event whose past has
//! grown, that is, to the successors of new edges. Any event of a rule can be that one, so each
//! rule is written from both of its ends.

use super::constraints::{Constraints, Scope};
use super::solver::{FEW, Halt, Solver};
use crate::predict::index::Point;
use crate::trace::EventId;

impl Solver<'_> {
    /// Adds edges and releases until the rules demand no more, or fails on a cycle.
    pub fn closure(&mut self, constraints: &mut Constraints) -> Result<(), Halt> {
        loop {
            let reviewed =
                constraints.review_open_sections(|changed| self.order_open_sections(changed))?;
            let everything = reviewed && constraints.scope() == Scope::Whole;
            let targets = Vec::from_iter(constraints.take_unvisited().map(|e| self.after(e)));
            if targets.is_empty() && !everything {
                return Ok(());
            }
            self.apply_rules(constraints, targets, everything)?;
        }
    }

    /// As [`Self::closure`]. With many threads, it first looks at only the racing ones, which
    /// refutes most pairs far more cheaply.
    pub fn closure_in_stages(&mut self, constraints: &mut Constraints) -> Result<(), Halt> {
        if self.trace.thread_count() > FEW {
            constraints.set_scope(Scope::RacingThreads);
            self.closure(constraints)?;
            constraints.set_scope(Scope::Local);
        }
        self.closure(constraints)
    }

    /// InsertAndClose (Section 3.3): orders two events, and closes the constraints again.
    pub(super) fn insert_and_close(
        &mut self,
        constraints: &mut Constraints,
        from: EventId,
        to: EventId,
    ) -> Result<(), Halt> {
        self.add_edge(constraints, from, to)?;
        self.closure(constraints)
    }

    /// Adds an edge between two events of the set, and fails if that closes a cycle.
    pub fn add_edge(
        &mut self,
        constraints: &mut Constraints,
        from: EventId,
        to: EventId,
    ) -> Result<(), Halt> {
        if self.precedes(constraints, from, to) {
            return Ok(());
        }
        let (source, target) = (self.past(constraints, self.after(from)), self.after(to));
        if source.contains(&self.clocks, target) {
            return Err(Halt::Contradiction);
        }
        let work = constraints.add_edge(&mut self.clocks, &source, target);
        self.spend(work)
    }

    /// Adds an edge that a rule demands. Outside [`Scope::Whole`], an edge that agrees with the
    /// recorded order is left out while no extra edge leads to its source: the source then runs in
    /// its recorded turn, and so before the target.
    pub(super) fn derive(
        &mut self,
        constraints: &mut Constraints,
        from: EventId,
        to: EventId,
    ) -> Result<(), Halt> {
        let implicit = constraints.scope() != Scope::Whole
            && from < to
            && !self.past(constraints, self.after(from)).has_extra_edge();
        if implicit {
            Ok(())
        } else {
            self.add_edge(constraints, from, to)
        }
    }

    /// Applies both rules once to the successors of `targets`, or to `everything` in the event set.
    fn apply_rules(
        &mut self,
        constraints: &mut Constraints,
        mut targets: Vec<Point>,
        everything: bool,
    ) -> Result<(), Halt> {
        // The successors of a thread's first target include those of its later ones.
        targets.sort_unstable_by_key(|point| (point.thread, point.bound));
        targets.dedup_by_key(|point| point.thread);
        let (accesses, sections) = (self.index.accesses()?, self.trace.sections());
        let start = constraints.reorder_start();
        for thread in self.threads_since(constraints, start) {
            self.spend(1)?;
            let end = Point {
                thread,
                bound: self.bound(constraints, thread),
            };
            let first = match self.first_successor(constraints, &targets, start, end) {
                _ if everything => EventId(0),
                Some(first) => first,
                None => continue,
            };
            let own = &accesses.by_thread[thread.index()];
            let own = &own[own.partition_point(|access| access.event < first)..];
            for &access in own.iter().take_while(|access| access.event.0 < end.bound) {
                self.obs_closure(constraints, accesses, access)?;
            }
            let acquired = sections.before(thread, EventId(end.bound));
            let mut touched: Vec<_> = acquired.take_while(|s| s.acquire >= first).collect();
            touched.extend(sections.held(thread, first));
            for section in touched.into_iter().rev() {
                self.lock_closure(constraints, section)?;
            }
        }
        Ok(())
    }

    /// Finds by binary search the index, from `start` on, at which a thread's events begin to
    /// follow one of the targets. `None` if no event before the point `end` does.
    fn first_successor(
        &self,
        constraints: &Constraints,
        targets: &[Point],
        start: u32,
        end: Point,
    ) -> Option<EventId> {
        let follows = |bound| {
            let past = self.past(constraints, Point { bound, ..end });
            targets
                .iter()
                .any(|&target| past.contains(&self.clocks, target))
        };
        let (mut no, mut yes) = (start, follows(end.bound).then_some(end.bound)?);
        while yes - no > 1 {
            let middle = no + (yes - no) / 2;
            *(if follows(middle) { &mut yes } else { &mut no }) = middle;
        }
        Some(EventId(no))
    }
}
