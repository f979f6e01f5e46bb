//! Turns a solution into a witness, and has the replay check it.

use super::outcome::Decision;
use crate::control::Cancelled;
use crate::predict::m2::{Constraints, Solution, Solver};
use crate::predict::witness::{Evidence, Replay, Witness};
use crate::trace::{EventId, ThreadId};

/// Gives a race if the replay accepts the solution as a witness that ends in the `last` events.
pub fn prove(
    solver: &Solver,
    replay: &mut Replay,
    (constraints, delays): Solution,
    last: &[EventId],
) -> Result<Decision, Cancelled> {
    let delayed = delays.iter().map(|delay| delay.first);
    let limit = delayed.chain(last.iter().copied()).min();
    let prefix = recorded_prefix(solver, &constraints, limit.unwrap_or_default());
    let threads = solver.threads_since(&constraints, prefix).into_iter();
    let mut witness = Witness {
        evidence: Evidence::Replay,
        prefix,
        bounds: threads
            .map(|thread| (thread, solver.bound(&constraints, thread)))
            .collect(),
        delays,
        last: last.into(),
        len: 0,
    };
    Ok(match replay.check(&witness, solver.index.control)? {
        Some(len) => {
            witness.len = len;
            Decision::Race(witness)
        }
        None => Decision::Rejected,
    })
}

/// How much of the trace, up to `limit`, the witness can run exactly as recorded, even the events
/// outside the event set. Such a prefix is a correct schedule, so the replay can start after it.
///
/// The prefix must not end inside a section that the witness never releases and that has a later
/// rival, because that rival could then not run.
fn recorded_prefix(solver: &Solver, constraints: &Constraints, limit: EventId) -> u32 {
    let mut prefix = limit.0;
    loop {
        let threads = (0..solver.trace.thread_count() as u32).map(ThreadId);
        let held = threads.flat_map(|thread| solver.trace.sections().held(thread, EventId(prefix)));
        let blocking = held.filter(|&section| {
            !section
                .release
                .is_some_and(|release| solver.runs(constraints, release))
                && solver.has_later_rival(constraints, section)
        });
        let Some(first) = blocking.map(|section| section.acquire.0).min() else {
            return prefix;
        };
        // Stepping back further each time keeps a long chain of overlapping sections cheap.
        prefix = first.min(prefix.saturating_sub((limit.0 - prefix) / 8));
    }
}
