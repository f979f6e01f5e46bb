//! The entry points: all deadlocks of a trace, or one cycle of acquires.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::components::{Component, split};
use super::findings::{Cycle, Deadlocks};
use super::groups::{Class, GroupId, Groups};
use super::path::Step;
use super::verdicts::{decide, waits};
use super::walk::{Stop, Walker};
use crate::control::{Cancelled, Control};
use crate::predict::decision::{Decider, Options};
use crate::predict::index::Index;
use crate::trace::{EventId, LineId, LockOrder, Trace};

/// The walk is recursive, so it stops at cycles of this many threads.
const LONGEST_CYCLE: usize = 1024;

/// Decides every set of lines on which threads could block each other. An example has a `hidden`
/// acquire only if its lines deadlock in no other way.
pub fn deadlocks(
    trace: &Trace,
    options: &Options,
    control: &Control,
    hidden: &mut dyn FnMut(EventId) -> bool,
) -> Result<Deadlocks, Cancelled> {
    let cyclic = cyclic_locks(trace, control)?;
    if cyclic.is_empty() {
        return Ok(Deadlocks::default());
    }
    let (groups, index) = (
        Groups::new(trace, &cyclic, hidden, control)?,
        Index::new(trace, control)?,
    );
    let mut search = Search {
        index: &index,
        groups: &groups,
        walker: Walker::new(&index, &groups, options),
        unsearched: BTreeMap::new(),
    };
    search.try_lone_threads()?;
    let all = 0..groups.all.len() as GroupId;
    for class in [Class::Blocked, Class::Shown, Class::Hidden] {
        if groups.all.iter().any(|it| it.key.class == class) {
            search.run(&Vec::from_iter(
                all.clone().filter(|&it| groups.key(it).class <= class),
            ))?;
            // Lines that may deadlock in plain sight must not get a hidden example.
            search.walker.verdicts.close_all();
        }
    }
    Ok(Deadlocks {
        cycles: search.walker.verdicts.into_cycles(),
        unsearched: search.unsearched.into_values().collect(),
    })
}

/// Decides whether acquires deadlock, each waiting for the thread of the next. `None` if not.
pub fn decide_deadlock(
    trace: &Trace,
    acquires: &[EventId],
    options: &Options,
    control: &Control,
) -> Result<Option<Cycle>, Cancelled> {
    let (index, threads) = (
        Index::new(trace, control)?,
        acquires.iter().map(|&it| trace.thread(it)),
    );
    let is_possible = match acquires {
        [] => false,
        [only] => trace.is_blocked(*only),
        _ => FxHashSet::from_iter(threads).len() == acquires.len(),
    };
    let Some(waits) = waits(&index, acquires).filter(|_| is_possible) else {
        return Ok(None);
    };
    let proof = decide(&mut Decider::new(&index), &waits, options, true)?;
    Ok(proof.map(|proof| Cycle { waits, proof }))
}

fn cyclic_locks(trace: &Trace, control: &Control) -> Result<FxHashSet<u32>, Cancelled> {
    let mut order = LockOrder::default();
    for (round, event) in trace.lock_events().enumerate() {
        control.poll(round)?;
        let (thread, shared) = (event.thread.0, event.op.is_shared());
        if event.op.releases() {
            order.release(thread, event.lock().0, shared);
        } else if event.op.acquires() {
            order.acquire(
                thread,
                event.lock().0,
                shared,
                trace.request(event.id).is_some(),
            );
        } else if let Some(request) = trace.request(event.id) {
            order.blocked(thread, request.lock.0);
        }
    }
    Ok(order.cyclic_locks())
}

struct Search<'a> {
    index: &'a Index<'a>,
    groups: &'a Groups,
    walker: Walker<'a>,
    unsearched: BTreeMap<LineId, EventId>,
}

impl Search<'_> {
    /// A thread can wait for itself only where the run ended so: every other acquire returned.
    fn try_lone_threads(&mut self) -> Result<(), Cancelled> {
        for (group, id) in self.groups.all.iter().zip(0..) {
            let last = &group.acquires[group.acquires.len() - 1..];
            if self.index.trace.is_blocked(last[0]) && waits(self.index, last).is_some() {
                let step = Step {
                    group: id,
                    thread: group.key.thread,
                    acquires: last,
                };
                self.walker.verdicts.try_cycle(&[step], 1)?;
            }
        }
        Ok(())
    }

    /// Short cycles come first: they read best, and often leave no lines for the long ones.
    fn run(&mut self, chosen: &[GroupId]) -> Result<(), Cancelled> {
        let (mut open, mut lengths) = (split(self.index, self.groups, chosen), 2..=2);
        while !open.is_empty() {
            let mut longer = Vec::new();
            open.reverse();
            while let Some(component) = open.pop() {
                if let Some(line) = self.walker.verdicts.finished_line(&component) {
                    let mut rest = component.groups;
                    rest.retain(|&it| self.groups.key(it).line != line);
                    open.extend(split(self.index, self.groups, &rest));
                    continue;
                }
                match self.walker.walk(&component, lengths.clone()) {
                    Ok(false) => {}
                    Ok(true) if *lengths.end() < LONGEST_CYCLE => longer.push(component),
                    Ok(true) | Err(Stop::OutOfSteps) => self.give_up(&component),
                    Err(Stop::LineFinished) => open.push(component),
                    Err(Stop::Cancelled) => return Err(Cancelled),
                }
            }
            (open, lengths) = (longer, lengths.end() + 1..=2 * lengths.end());
        }
        Ok(())
    }

    fn give_up(&mut self, component: &Component) {
        for group in component
            .groups
            .iter()
            .map(|&it| &self.groups.all[it as usize])
        {
            self.unsearched
                .entry(group.key.line)
                .or_insert(group.acquires[0]);
        }
    }
}
