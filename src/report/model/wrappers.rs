//! Sees through a project's own functions for locking, in which every lock has the same line.

use super::step::Step;
use crate::trace::{EventId, Trace};

/// A lock that is released further out than this was handed to a caller, and not merely wrapped.
const DEEPEST_WRAPPER: usize = 2;

/// The step of an event. An acquire or a release stands in the function that has both.
pub fn step(trace: &Trace, event: EventId) -> Step {
    let mut step = Step::new(trace, event);
    if let Some(depth) = other_end(trace, event).and_then(|other| depth(trace, event, other)) {
        let mut outwards = trace.stack(event).into_iter().skip_while(|it| !it.chosen);
        step.place = outwards.nth(depth).and_then(|it| it.place).or(step.place);
    }
    step
}

fn other_end(trace: &Trace, event: EventId) -> Option<EventId> {
    trace.recorded()?;
    let sections = trace.sections();
    if trace.op(event).acquires() {
        let section = sections.since(event).next()?;
        return section.release.filter(|_| section.acquire == event);
    }
    let mut held = sections.held(trace.thread(event), event);
    Some(held.find(|it| it.release == Some(event))?.acquire)
}

/// How many frames lie between the line of `event` and the innermost call that is also under way at
/// `other`, if that call has merely used a wrapper.
pub(super) fn depth(trace: &Trace, event: EventId, other: EventId) -> Option<usize> {
    let (own, other) = (trace.stack(event), trace.stack(other));
    let mut common = 0;
    for (a, b) in own.iter().rev().zip(other.iter().rev()) {
        common += usize::from(a.function == b.function);
        if (&a.function, &a.place) != (&b.function, &b.place) {
            break;
        }
    }
    let (chosen, at) = (own.iter().position(|it| it.chosen)?, own.len() - common);
    let is_wrapped = (chosen + 1..=chosen + DEEPEST_WRAPPER).contains(&at);
    own.get(at).filter(|it| is_wrapped && !it.is_library)?;
    Some(at - chosen)
}
