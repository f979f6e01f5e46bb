//! RCone (Section 4): the relative causal cones of a pair, which make up its event set.
//!
//! Rules 1 to 3 of the paper's definition close a set under program order and reads-from. That
//! gives a cone of the base order, which [`Solver::rcones`] only has to look up. Rule 4 adds the
//! releases of third threads' open sections. A witness may not need those, so here the rule comes
//! after closure, in [`Solver::release_all`]. A cycle found before it is then a refutation.

use super::constraints::Constraints;
use super::solver::{Halt, Solver};
use crate::predict::index::Point;
use crate::trace::{EventId, Section};

impl Solver<'_> {
    /// Starts a new pair with the union of its two cones, and with its first event excluded. This
    /// frees the clocks of all earlier constraints.
    ///
    /// The caller excludes the second event. Until then, a contradiction does not depend on where
    /// the second thread stops, so it also holds for every event after `second`.
    pub fn rcones(&mut self, first: EventId, second: EventId) -> Result<Constraints, Halt> {
        self.clocks.roll_back(0);
        let mut constraints = Constraints::default();
        self.exclude(&mut constraints, first)?;
        self.include(&mut constraints, Point::before(self.trace, first))?;
        self.include(&mut constraints, Point::before(self.trace, second))?;
        Ok(constraints)
    }

    /// As [`Self::rcones`], for any number of events, which are all excluded.
    pub fn cones(&mut self, events: &[EventId]) -> Result<Constraints, Halt> {
        self.clocks.roll_back(0);
        let mut constraints = Constraints::default();
        for &event in events {
            self.exclude(&mut constraints, event)?;
        }
        for &event in events {
            self.include(&mut constraints, Point::before(self.trace, event))?;
        }
        Ok(constraints)
    }

    /// Demands that the event does not run.
    pub fn exclude(&self, constraints: &mut Constraints, event: EventId) -> Result<(), Halt> {
        if self.runs(constraints, event) {
            return Err(Halt::Contradiction);
        }
        constraints.add_stop(self.after(event));
        Ok(())
    }

    /// Demands that the cone of a point runs.
    pub fn include(&mut self, constraints: &mut Constraints, point: Point) -> Result<(), Halt> {
        if self.bound(constraints, point.thread) >= point.bound {
            return Ok(());
        }
        if self.passes_stop(constraints, point) {
            return Err(Halt::Contradiction);
        }
        let mut held = self
            .trace
            .sections()
            .held(point.thread, EventId(point.bound));
        let cone = self.index.base.cone(point);
        constraints.add_cone(&mut self.clocks, cone, held.next().is_some());
        Ok(())
    }

    /// Demands that the section is released, and gives its release.
    pub fn include_release(
        &mut self,
        constraints: &mut Constraints,
        section: Section,
    ) -> Result<EventId, Halt> {
        let release = section.release.ok_or(Halt::Contradiction)?;
        self.include(constraints, self.after(release))?;
        Ok(release)
    }

    /// Rule 4, for the open sections that have a later rival: includes their releases and closes
    /// the constraints, until no such section is left. This is a guess, as a witness may have to
    /// keep one of them open.
    pub(super) fn release_all(&mut self, constraints: &mut Constraints) -> Result<(), Halt> {
        while !constraints.releasable().is_empty() {
            for section in constraints.releasable().to_vec() {
                self.include_release(constraints, section)?;
            }
            self.closure(constraints)?;
        }
        Ok(())
    }

    /// Whether the cone of a point contains an excluded event.
    pub(super) fn passes_stop(&self, constraints: &Constraints, point: Point) -> bool {
        let base = &self.index.base;
        let cone = base.cone(point);
        (constraints.stops().iter()).any(|stop| base.bound(cone, stop.thread) >= stop.bound)
    }
}
