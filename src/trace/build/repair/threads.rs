//! Forks and joins. They have a meaning in whatever order they come, so odd ones get a warning and
//! need no repair.

use crate::control::{Cancelled, Control};
use crate::trace::model::{Event, EventId, Flaw, Notes, Op, Signal, Trace};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Life {
    Unseen,
    Forked,
    Running,
    /// A fork may start another thread under the same name.
    Joined,
}

/// Lists the forks of each thread and notes what is odd. Also returns whether any thread waits.
pub(super) fn survey(
    trace: &Trace,
    notes: &mut Notes,
    control: &Control,
) -> Result<(Vec<Vec<EventId>>, bool), Cancelled> {
    let mut forks = vec![Vec::new(); trace.thread_count()];
    let mut lives = vec![Life::Unseen; trace.thread_count()];
    let (mut was_forked, mut has_waits) = (vec![false; trace.thread_count()], false);
    let mut idle = rustc_hash::FxHashSet::default();
    let mut unusual = |event: Event, lives: &mut [Life]| {
        let mut note = |flaw| notes.add(flaw, trace.file_line(event.id));
        let signal = trace.word(event.id).signal();
        has_waits |= signal == Some(Signal::Wait);
        match &mut lives[event.thread.index()] {
            _ if event.op.is_marker() && signal.is_none() => return,
            Life::Joined => note(Flaw::AfterJoin),
            life => *life = Life::Running,
        }
        match (event.op, trace.other_thread(event.id)) {
            (Op::Fork, None) => {
                idle.insert(event.target);
                note(Flaw::IdleThread);
            }
            // If the fork of this missing thread already has a warning, its join needs none.
            (Op::Join, None) if !idle.contains(&event.target) => note(Flaw::UnknownJoin),
            (Op::Fork, Some(child)) => {
                forks[child.index()].push(event.id);
                let again = std::mem::replace(&mut was_forked[child.index()], true);
                match std::mem::replace(&mut lives[child.index()], Life::Forked) {
                    Life::Unseen | Life::Joined => {}
                    _ if again => note(Flaw::RepeatedFork),
                    _ => note(Flaw::LateFork),
                }
            }
            (Op::Join, Some(other)) => lives[other.index()] = Life::Joined,
            _ => {}
        }
    };
    for event in trace.events() {
        control.poll(event.id.index())?;
        if event.op as u8 >= Op::Fork as u8 || lives[event.thread.index()] != Life::Running {
            unusual(event, &mut lives);
        }
    }
    Ok((forks, has_waits))
}
