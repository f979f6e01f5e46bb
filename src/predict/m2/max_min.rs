//! MaxMin (Algorithm 1): linearizes a closed order so that one thread, the lead, runs as early as
//! possible, and all others as late as possible.
//!
//! The paper adds an edge from each event of the lead to every event that is unordered with it.
//! Here the scheduler has the same effect with one more reason to wait: an event runs only if it
//! precedes the lead's next event, or the lead has finished.

use super::constraints::Constraints;
use super::scheduler::{Schedule, Scheduler};
use super::solver::{Halt, Solver};
use super::waits::Wait;
use crate::trace::{Event, EventId, ThreadId};

impl Solver<'_> {
    /// The constraints must be closed, and have no releasable section. If they were closed over
    /// the whole event set and it has only two threads, this never gets stuck.
    pub fn max_min(&mut self, constraints: &Constraints, lead: ThreadId) -> Result<Schedule, Halt> {
        self.schedule(constraints, Some(lead))
    }
}

impl Scheduler<'_, '_> {
    /// An event waits for the lead's next event, unless that one needs it.
    #[inline]
    pub fn wait_for_lead(&self, event: Event) -> Option<Wait> {
        let (next, past) = self.lead.as_ref()?;
        let needed = past.contains(&self.solver.clocks, self.solver.after(event.id));
        (!needed).then(|| Wait::until(*next))
    }

    /// Finds the lead's next event, from this index on.
    pub fn advance_lead(&mut self, lead: ThreadId, from: u32) {
        let solver = self.solver;
        let mut rest = (from..solver.bound(self.constraints, lead)).map(EventId);
        let next = rest.find(|&event| solver.trace.thread(event) == lead);
        self.lead = next.map(|next| (next, solver.past(self.constraints, solver.after(next))));
    }
}
