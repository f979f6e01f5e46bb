//! What a witness has to be like: the events that it runs, those that it does not, and their order.

use smallvec::SmallVec;

use super::order::{Order, Past};
use crate::predict::index::{Clock, Clocks, Cone, Point};
use crate::trace::{EventId, Section};

/// Which events closure looks at. A narrower scope is cheaper and derives fewer edges, but every
/// edge that it derives is necessary, so a cycle refutes the pair in any scope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// As `Local`, but with only the open sections of threads that have an excluded event. This
    /// can refute a pair at a cost that does not depend on the number of threads.
    RacingThreads,
    /// Only the events that follow an edge against the recorded order. The others can run as
    /// recorded, so the cost does not depend on the length of the trace.
    #[default]
    Local,
    /// Every event, as in the paper.
    Whole,
}

/// The paper's event set X and partial order Q, and the events that must stay out of X.
///
/// Constraints are only ever added. Each method that adds one also notes what closure has to look
/// at again. Once closure has caught up with all of that, the constraints are **closed**.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    scope: Scope,
    events: Clock,
    end: u32,
    stops: SmallVec<[Point; 4]>,
    order: Order,
    releasable: Vec<Section>,
    /// Whether the events, the stops or the scope have changed since closure last looked at the
    /// open sections.
    needs_review: bool,
    /// The targets of the edges whose successors closure has yet to visit.
    unvisited: Vec<EventId>,
}

impl Constraints {
    #[inline]
    pub fn scope(&self) -> Scope {
        self.scope
    }

    /// The event set: the events that the witness runs, as one bound for each thread.
    #[inline]
    pub fn events(&self) -> Clock {
        self.events
    }

    /// The largest bound in the event set.
    #[inline]
    pub fn end(&self) -> u32 {
        self.end
    }

    /// The points that the witness must not reach. Each is just after an excluded event: one of
    /// the racing events, or the release of a section that the search keeps open.
    #[inline]
    pub fn stops(&self) -> &[Point] {
        &self.stops
    }

    #[inline]
    pub fn order(&self) -> &Order {
        &self.order
    }

    /// The open sections that have a later rival and could be released. Each must be released or
    /// kept open before the events can be scheduled. The list is right only for closed constraints.
    #[inline]
    pub fn releasable(&self) -> &[Section] {
        &self.releasable
    }

    /// The index at which reordering starts. The events below it run in recorded order.
    pub fn reorder_start(&self) -> u32 {
        match self.scope {
            Scope::RacingThreads | Scope::Local => {
                let first = self.order.first_targets().min();
                first.map_or(self.end, |first| first.0)
            }
            Scope::Whole => 0,
        }
    }

    pub fn set_scope(&mut self, scope: Scope) {
        self.scope = scope;
        self.needs_review = true;
    }

    /// Adds a cone to the event set. `in_section` says whether a lock is held at its point.
    #[inline]
    pub(super) fn add_cone(&mut self, clocks: &mut Clocks, cone: Cone, in_section: bool) {
        self.events = clocks.join_with(self.events, cone.clock, cone.point, in_section);
        self.end = self.end.max(cone.point.bound);
        self.needs_review = true;
    }

    #[inline]
    pub(super) fn add_stop(&mut self, stop: Point) {
        self.stops.push(stop);
        // A stop can force an open section to stay open. That has consequences only if the section
        // has a later rival, or if an extra edge has made closure look at it.
        self.needs_review |= !self.releasable.is_empty() || !self.order.is_empty();
    }

    /// Adds an edge as [`Order::insert`] does, and returns the work that it took.
    #[inline]
    pub(super) fn add_edge(&mut self, clocks: &mut Clocks, source: &Past, target: Point) -> usize {
        self.unvisited.push(EventId(target.bound - 1));
        self.order.insert(clocks, source, target)
    }

    /// Calls `review` if the events, the stops or the scope have changed, and again for as long as
    /// it changes them itself. Each call must pass every releasable section to
    /// [`Self::note_releasable`]. Returns whether there was any call.
    #[inline]
    pub(super) fn review_open_sections<E>(
        &mut self,
        mut review: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<bool, E> {
        let ran = self.needs_review;
        while std::mem::take(&mut self.needs_review) {
            self.releasable.clear();
            review(self)?;
            // The new events may follow any edge, so the successors of all are visited again.
            self.unvisited = self.order.first_targets().collect();
        }
        Ok(ran)
    }

    #[inline]
    pub(super) fn note_releasable(&mut self, section: Section) {
        self.releasable.push(section);
    }

    /// Hands closure the edge targets whose successors it has yet to visit.
    #[inline]
    pub(super) fn take_unvisited(&mut self) -> impl Iterator<Item = EventId> {
        self.unvisited.drain(..)
    }
}
