//! Makes a trace obey the rules that the analysis relies on. A repair only adds order between
//! events, so it can hide a race but never invent one.
//!
//! To order two events, a repair makes a new variable, and adds an atomic write at the first and an
//! atomic read at the second. That works because a read must see its recorded write in every
//! schedule. Added events have no event number.

mod locks;
mod predicates;
mod threads;
mod timeouts;
mod waits;

use std::mem;
use std::path::Path;

use crate::control::Control;
use crate::trace::model::{
    Action, EventId, Op, ReadError, Sections, Space, ThreadId, Trace, limits,
};
use crate::workers;

/// Finds the trace's forks and critical sections, and adds the events that its waits and broken
/// locks need. A trace with neither is not copied.
pub(super) fn complete(trace: &mut Trace, path: &Path, control: &Control) -> Result<(), ReadError> {
    let mut notes = mem::take(&mut trace.notes);
    let (surveyed, mut sections) = workers::both(
        || threads::survey(trace, &mut notes, control),
        || Sections::find(trace, path, control),
    );
    let (forks, has_waits) = surveyed?;
    (trace.forks, trace.notes) = (forks, notes);
    if has_waits {
        // The added events change the sections.
        drop(sections);
        waits::order(trace, control)?.apply(trace, path)?;
        sections = Sections::find(trace, path, control);
    }
    trace.sections = match sections {
        Err(ReadError::Invalid(error)) => {
            trace.notes.broken_lock = Some(error);
            locks::pin(trace, control)?.apply(trace, path)?;
            Sections::find(trace, path, control)?
        }
        found => found?,
    };
    Ok(())
}

/// Changes to a trace. They are collected first and applied together, because inserting an event
/// changes the ids of all later ones.
struct Plan {
    /// Events to insert: the index of the event to go before, the action, the target, and the index
    /// of the event whose location it takes.
    additions: Vec<(u32, Action, u32, u32)>,
    room: usize,
    /// Records that get another operation and target. They keep their spelling.
    changes: Vec<(EventId, Op, u32)>,
    /// For each new variable, the event whose target it is named after.
    variables: Vec<EventId>,
    first_variable: u32,
}

impl Plan {
    fn new(trace: &Trace) -> Self {
        Self {
            additions: Vec::new(),
            room: limits::added_events(trace.len()),
            changes: Vec::new(),
            variables: Vec::new(),
            first_variable: trace.variable_count() as u32,
        }
    }

    fn variable(&mut self, named_after: EventId) -> u32 {
        self.variables.push(named_after);
        self.first_variable + self.variables.len() as u32 - 1
    }

    fn is_full(&self) -> bool {
        self.additions.len() > self.room
    }

    /// Plans a new event before the one with index `before`, at the location of `cause`. Events
    /// that are added at one place stay in the order of these calls.
    fn add(&mut self, before: u32, (thread, op, target): (ThreadId, Op, u32), cause: EventId) {
        if !self.is_full() {
            let action = Action::added(thread, op);
            self.additions.push((before, action, target, cause.0));
        }
    }

    fn apply(mut self, trace: &mut Trace, path: &Path) -> Result<(), ReadError> {
        if self.is_full() {
            let limit = self.room;
            let cause = format!(
                "ordering the trace's waits and broken locks takes more than {limit} added events, \
                 which is the limit"
            );
            return Err(ReadError::at(path, None, cause));
        }
        for &event in &self.variables {
            let name = trace.target_bytes(event).unwrap_or_default().to_vec();
            trace.names[Space::Variable as usize].push(&name);
        }
        for &(event, op, target) in &self.changes {
            trace.actions[event.index()] = trace.actions[event.index()].meaning(op);
            trace.targets[event.index()] = target;
        }
        self.additions.sort_by_key(|addition| addition.0);
        for addition in &mut self.additions {
            addition.3 = trace.locations[addition.3 as usize];
        }
        let all = self.additions.iter();
        insert(&mut trace.actions, all.clone().map(|it| (it.0, it.1)));
        insert(&mut trace.targets, all.clone().map(|it| (it.0, it.2)));
        insert(&mut trace.locations, all.map(|it| (it.0, it.3)));
        for fork in trace.forks.iter_mut().flatten() {
            fork.0 += self.additions.partition_point(|it| it.0 <= fork.0) as u32;
        }
        let events = (0..).map(EventId).zip(&trace.actions);
        trace.added = Vec::from_iter(events.filter_map(|(id, it)| it.is_added().then_some(id)));
        Ok(())
    }
}

/// Puts each value before the element with its index. The indices are sorted.
fn insert<T: Copy>(column: &mut Vec<T>, values: impl ExactSizeIterator<Item = (u32, T)>) {
    let old = mem::take(column);
    column.reserve_exact(old.len() + values.len());
    let mut done = 0;
    for (before, value) in values {
        column.extend_from_slice(&old[done..before as usize]);
        column.push(value);
        done = before as usize;
    }
    column.extend_from_slice(&old[done..]);
}
