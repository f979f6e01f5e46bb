//! The clause that says why nothing orders two accesses.

use super::Case;
use super::handover::Handover;
use crate::report::model::words::short;
use crate::trace::ThreadId;

pub(super) const UNORDERED: &str = "nothing ordered the two accesses in the recorded run";

/// For a race that a hand-over of a lock hid.
pub(super) fn hidden_by(case: &Case, Handover { earlier, later }: Handover) -> String {
    let name = |thread: ThreadId| short(&case.trace.thread_label(thread));
    let (giver, taker) = (name(earlier.thread), name(later.thread));
    let lock = short(&case.trace.source_name(later.acquire));
    format!(
        "the recorded run hid the race by chance, as {giver} took `{lock}` before {taker} did; \
         {taker} can take it first"
    )
}
