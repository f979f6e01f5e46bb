//! The critical sections that an event set leaves open, and their rivals.
//!
//! If no open section has a later rival, the event set can run in recorded order. This extends the
//! lemma in Section 5 of the paper, which asks that no section be open at all.

use super::constraints::{Constraints, Scope};
use super::solver::{FEW, Solver};
use crate::predict::index::{Point, lock_key, rival_keys};
use crate::trace::{EventId, Section};

impl<'a> Solver<'a> {
    /// Whether the section cannot be released, because the trace has no release for it or the
    /// release needs an excluded event.
    pub fn must_stay_open(&self, constraints: &Constraints, section: Section) -> bool {
        section.release.is_none_or(|release| {
            !self.runs(constraints, release) && self.passes_stop(constraints, self.after(release))
        })
    }

    /// The sections that the event set acquires and does not release.
    ///
    /// Each thread's innermost few come first, as they refute most pairs before a deep nest has
    /// been walked. The others follow from the outside in, because an edge into an outer acquire
    /// also orders the inner ones, which then need no edge of their own.
    pub fn open_sections(
        &self,
        constraints: &Constraints,
    ) -> impl Iterator<Item = Section> + use<'a> {
        const INNER: usize = 4;
        let mut points = Vec::new();
        if constraints.scope() == Scope::RacingThreads {
            let at_bound = |stop: &Point| Point {
                bound: self.bound(constraints, stop.thread),
                ..*stop
            };
            points.extend(constraints.stops().iter().map(at_bound));
        } else {
            self.clocks
                .points_in_sections(constraints.events(), &mut points);
        }
        let sections = self.trace.sections();
        let held = |point: Point| sections.held(point.thread, EventId(point.bound));
        let (mut inner, mut deep) = (Vec::new(), Vec::new());
        for point in points {
            let known = inner.len();
            inner.extend(held(point).take(INNER));
            deep.extend((inner.len() == known + INNER).then_some(point));
        }
        let outer = move |point| Vec::from_iter(held(point).skip(INNER)).into_iter().rev();
        inner.into_iter().chain(deep.into_iter().flat_map(outer))
    }

    /// The rivals in the event set that were recorded after the section. It gives only the last one
    /// for each thread and lock mode, as program order puts the others before that one.
    pub fn later_rivals(
        &self,
        constraints: &Constraints,
        section: Section,
    ) -> impl Iterator<Item = Section> {
        let from = section.acquire.0;
        let keys = rival_keys(section.lock, section.shared);
        let lists =
            keys.flat_map(move |key| self.lists_since(constraints, &self.index.locks, key, from));
        lists.filter_map(move |(thread, list)| {
            let bound = self.bound(constraints, thread);
            if thread == section.thread || bound <= from {
                return None;
            }
            let run = &list[..list.partition_point(|entry| entry.acquire.0 < bound)];
            let last = run.last().filter(|last| last.acquire.0 > from)?;
            Some(self.trace.sections().get(last.section))
        })
    }

    /// Whether a rival in the event set was recorded after the section. If so, and the section
    /// stays open, the set cannot run in recorded order.
    pub fn has_later_rival(&self, constraints: &Constraints, section: Section) -> bool {
        // If many threads use the lock, asking each is slow. A rival is then nearly always among
        // the next few sections of the trace, so those are tried first.
        let is_busy = self.index.locks.count(lock_key(section.lock, false)) > FEW;
        let is_rival = |next: Section| {
            (next.lock == section.lock && next.thread != section.thread)
                && !(next.shared && section.shared)
                && self.runs(constraints, next.acquire)
        };
        is_busy
            && self
                .trace
                .sections()
                .since(section.acquire)
                .take(FEW)
                .any(is_rival)
            || self.later_rivals(constraints, section).next().is_some()
    }
}
