//! From a scheduled frame to a witness that the replay has accepted.

use super::decision::Decision;
use super::solver::{Frame, Solver};
use super::witness::{Delay, Witness};
use crate::control::Cancelled;
use crate::trace::{EventId, ThreadId};

impl Solver<'_> {
    /// Writes a scheduled frame as a witness, and has it replayed.
    pub fn prove(
        &mut self,
        frame: &Frame,
        delays: Vec<Delay>,
        racing: [EventId; 2],
    ) -> Result<Decision, Cancelled> {
        let first_delayed = delays.iter().map(|delay| delay.first).min();
        let prefix = self.recorded_prefix(frame, first_delayed.unwrap_or(racing[0]).min(racing[0]));
        let threads = self.threads_since(frame, prefix).into_iter();
        let mut witness = Witness {
            prefix,
            bounds: threads
                .map(|thread| (thread, self.bound(frame, thread)))
                .collect(),
            delays,
            racing,
            len: 0,
        };
        Ok(match self.replay.check(&witness, self.index.control)? {
            Some(len) => {
                witness.len = len;
                Decision::Race(witness)
            }
            None => Decision::Rejected,
        })
    }

    /// How much of the trace, up to `limit`, a witness can run whole before the rest of the frame.
    /// Such a prefix is a correct schedule as it stands, so the replay starts after it.
    fn recorded_prefix(&self, frame: &Frame, limit: EventId) -> u32 {
        let mut prefix = limit.0;
        loop {
            let threads = (0..self.trace.thread_count() as u32).map(ThreadId);
            let held =
                threads.flat_map(|thread| self.trace.sections().held(thread, EventId(prefix)));
            let in_the_way = held.filter(|&section| {
                !section
                    .release
                    .is_some_and(|release| self.runs(frame, release))
                    && self.is_in_the_way(frame, section)
            });
            let Some(first) = in_the_way.map(|section| section.acquire.0).min() else {
                return prefix;
            };
            // Growing strides keep a long chain of overlapping sections cheap.
            prefix = first.min(prefix.saturating_sub((limit.0 - prefix) / 8));
        }
    }
}
