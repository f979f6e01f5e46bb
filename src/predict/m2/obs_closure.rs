//! ObsClosure (Algorithm 3): keeps other writes from coming between a read and the write that it
//! observes.
//!
//! - A rival write that precedes the read also precedes the observed write.
//! - A rival write that follows the observed write also follows the read. Every write follows the
//!   initial value.

use super::constraints::Constraints;
use super::solver::{Halt, Solver};
use crate::predict::index::{Access, Accesses, first_that, in_range};
use crate::trace::{EventId, ThreadId};

impl<'a> Solver<'a> {
    /// Applies the rules to one access, against the accesses of each thread to its variable.
    pub(super) fn obs_closure(
        &mut self,
        constraints: &mut Constraints,
        accesses: &'a Accesses,
        access: Access,
    ) -> Result<(), Halt> {
        let event = self.trace.get(access.event);
        let Some(slot) = self.index.unordered.slot(event.variable()) else {
            return Ok(());
        };
        let start = constraints.reorder_start();
        if event.op.reads() {
            for (thread, writes) in self.lists_since(constraints, &accesses.writes, slot, start) {
                let writes = in_range(writes, start, self.bound(constraints, thread), |write| {
                    *write
                });
                self.order_writes_around(constraints, access, thread, writes)?;
            }
        }
        if event.op.writes() && accesses.reads.count(slot) > 0 {
            for (thread, reads) in self.lists_since(constraints, &accesses.reads, slot, start) {
                if thread != event.thread {
                    let reads = in_range(reads, start, self.bound(constraints, thread), |read| {
                        read.event
                    });
                    self.order_after_reads(constraints, event.id, reads)?;
                }
            }
        }
        self.spend(1)
    }

    /// Applies both rules to a read and one thread's writes. Only the last write before the read
    /// and the first after the observed write need an edge, as program order covers the others.
    fn order_writes_around(
        &mut self,
        constraints: &mut Constraints,
        read: Access,
        thread: ThreadId,
        writes: &[EventId],
    ) -> Result<(), Halt> {
        if writes.is_empty() {
            return Ok(());
        }
        let own = thread == self.trace.thread(read.event);
        let past = self.past(constraints, self.after(read.event));
        let bound = if own {
            read.event.0
        } else {
            past.bound(&self.clocks, thread)
        };
        let (before, rest) = writes.split_at(writes.partition_point(|write| write.0 < bound));
        if let Some(&rival) = before.last().filter(|&&last| Some(last) != read.writer()) {
            self.derive(
                constraints,
                rival,
                read.writer().ok_or(Halt::Contradiction)?,
            )?;
        }
        let after_writer = |&write: &EventId| self.overwrites(constraints, write, read);
        if !own && let Some(&rival) = first_that(rest, after_writer) {
            self.derive(constraints, read.event, rival)?;
        }
        self.spend(4)
    }

    /// The second rule, from the write's end: puts a write after the last of one thread's reads
    /// whose value it overwrites.
    fn order_after_reads(
        &mut self,
        constraints: &mut Constraints,
        write: EventId,
        reads: &[Access],
    ) -> Result<(), Halt> {
        if reads.is_empty() {
            return Ok(());
        }
        let past = self.past(constraints, self.after(write));
        let overwritten = |read: &Access| {
            let earlier = |w: EventId| w != write && past.contains(&self.clocks, self.after(w));
            read.writer().is_none_or(earlier)
        };
        let last = reads[..reads.partition_point(overwritten)].last();
        if let Some(read) = last.filter(|read| overwritten(read)) {
            self.derive(constraints, read.event, write)?;
        }
        self.spend(4)
    }

    /// Whether the constraints put a write after the write that a read observes.
    fn overwrites(&self, constraints: &Constraints, write: EventId, read: Access) -> bool {
        let earlier = |writer| writer != write && self.precedes(constraints, writer, write);
        read.writer().is_none_or(earlier)
    }
}
