//! The sentence that says why nothing orders two accesses.

use rustc_hash::FxHashSet;

use super::Case;
use super::handover::Handover;
use crate::report::model::Step;
use crate::report::model::words::short;
use crate::trace::ThreadId;

pub(super) fn sentence(case: &Case, handover: Option<Handover>) -> String {
    let order = match handover {
        Some(Handover { earlier, later }) => {
            let (giver, taker) = (name(case, earlier.thread), name(case, later.thread));
            let lock = short(&case.trace.target_name(later.acquire));
            let handover = format!("hand-over of `{lock}` from {giver} to {taker}");
            let racing = case.accesses.map(|access| case.trace.thread(access));
            let link = if racing == [earlier.thread, later.thread] {
                format!("the recorded {handover}")
            } else {
                format!("a recorded chain through the {handover}")
            };
            format!("{link} hid the race only by chance, since {taker} can take the lock first")
        }
        None => {
            let [first, second] = case.accesses.map(|access| {
                let access = Step::new(case.trace, access);
                format!("{}'s {}", short(&access.thread), access.kind())
            });
            format!(
                "even in the recorded run no lock hand-over, fork, join or atomic leads from \
                 {first} to {second}"
            )
        }
    };
    format!("Nothing orders the two: {}, and {order}.", locks(case))
}

fn locks(case: &Case) -> String {
    let [first, second] = case.accesses.map(|access| case.trace.held_at(access));
    match (first.first(), second.first()) {
        (None, None) => "neither access is under a lock".into(),
        (Some(only), None) | (None, Some(only)) => {
            format!("only {}'s access is under a lock", name(case, only.thread))
        }
        _ => {
            let locks = FxHashSet::from_iter(second.iter().map(|section| section.lock));
            match first.iter().find(|section| locks.contains(&section.lock)) {
                Some(common) => format!(
                    "both hold `{}` only in shared mode",
                    short(&case.trace.target_name(common.acquire))
                ),
                None => "they are under different locks".into(),
            }
        }
    }
}

fn name(case: &Case, thread: ThreadId) -> String {
    short(&case.trace.thread_name(thread))
}
