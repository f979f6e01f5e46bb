//! The entry points: all deadlocks of a trace, or one cycle of acquires.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::components::{Component, split};
use super::findings::{Cycle, Deadlocks, Describe};
use super::groups::{Class, GroupId, Groups};
use super::path::Step;
use super::phases::split_by_phase;
use super::verdicts::{allowance, decide, waits};
use super::walk::{Stop, Walker};
use crate::control::{Cancelled, Control};
use crate::predict::decision::{Decider, Options};
use crate::predict::index::Index;
use crate::trace::{EventId, LineId, LockOrder, Trace};

/// The walk is recursive, so it stops at cycles of this many threads.
const LONGEST_CYCLE: usize = 1024;
/// What a walk may take for each acquire of its component. So a long trace needs no more effort
/// than a short one, and one component cannot starve the others.
const WORK_PER_ACQUIRE: u64 = 200;
const PROBE_WORK: u64 = 2_000_000;

/// What is done with a component, for as long as the walks over it run out of work.
const STAGES: [Stage; 6] = [
    Stage::Probe,
    Stage::Phases,
    Stage::Refine(64),
    Stage::Walk,
    Stage::Refine(2048),
    Stage::Finish,
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// A little work on cycles of every length. Where a deadlock is common, that finds it.
    Probe,
    /// Splits the component by time.
    Phases,
    /// Splits the component further, with this much work for each group.
    Refine(u64),
    Walk,
    /// A walk that may also use up the effort.
    Finish,
}

/// Decides every set of lines on which threads could block each other. An example has a hidden
/// acquire only if its lines deadlock in no other way. `index` saves making the trace's again.
pub fn deadlocks<'a>(
    trace: &'a Trace,
    index: Option<Index<'a>>,
    options: &Options,
    control: &'a Control,
    describe: Describe,
) -> Result<Deadlocks, Cancelled> {
    in_stages(trace, index, (options, &STAGES), control, describe)
}

/// The cycles that [`deadlocks`] proves with little work.
pub fn plain_deadlocks(
    trace: &Trace,
    control: &Control,
    describe: Describe,
) -> Result<Vec<Cycle>, Cancelled> {
    let (options, stages) = (Options::default(), [Stage::Phases, Stage::Probe]);
    let mut cycles = in_stages(trace, None, (&options, &stages), control, describe)?.cycles;
    cycles.retain(|it| it.proof.is_ok());
    Ok(cycles)
}

/// As [`deadlocks`], with the stages that a small trace never reaches.
#[cfg(test)]
pub fn refined_deadlocks(trace: &Trace) -> Result<Deadlocks, Cancelled> {
    let stages = [
        Stage::Phases,
        Stage::Refine(6),
        Stage::Refine(2048),
        Stage::Finish,
    ];
    in_stages(
        trace,
        None,
        (&Options::default(), &stages),
        &Control::default(),
        &mut |it| (trace.line(it), false),
    )
}

fn in_stages<'a>(
    trace: &'a Trace,
    index: Option<Index<'a>>,
    (options, stages): (&Options, &[Stage]),
    control: &'a Control,
    describe: Describe,
) -> Result<Deadlocks, Cancelled> {
    let cyclic = cyclic_locks(trace, control)?;
    if cyclic.is_empty() {
        return Ok(Deadlocks::default());
    }
    let (groups, index) = (
        Groups::new(trace, &cyclic, describe, control)?,
        index.map_or_else(|| Index::new(trace, control), Ok)?,
    );
    let mut search = Search {
        index: &index,
        groups: &groups,
        walker: Walker::new(&index, &groups, options),
        stages,
        spare: allowance(options),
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
    stages: &'a [Stage],
    /// What is left of the effort.
    spare: u64,
    unsearched: BTreeMap<LineId, EventId>,
}

impl Search<'_> {
    /// A thread can wait for itself only where the run ended so: every other acquire returned.
    fn try_lone_threads(&mut self) -> Result<(), Cancelled> {
        for (group, id) in self.groups.all.iter().zip(0..) {
            let last = &group.acquires[group.acquires.len() - 1..];
            if self.index.trace.is_blocked(last[0]) && waits(self.index, last).is_some() {
                let step = Step {
                    acquires: last,
                    ..Step::of(self.groups, id)
                };
                self.walker.verdicts.try_cycle(&[step], 1)?;
            }
        }
        Ok(())
    }

    fn run(&mut self, chosen: &[GroupId]) -> Result<(), Cancelled> {
        let all = split(self.index, self.groups, chosen, &FxHashMap::default());
        let mut open = Vec::from_iter(all.into_iter().rev().map(|it| (it, self.stages)));
        while let Some((component, stages)) = open.pop() {
            if let Some(line) = self.walker.verdicts.finished_line(&component) {
                let rest = component.on_lines(self.index, self.groups, |it| it != line);
                open.extend(rest.into_iter().map(|it| (it, stages)));
                continue;
            }
            let Some((&stage, later)) = stages.split_first() else {
                self.give_up(&component);
                continue;
            };
            let own = WORK_PER_ACQUIRE * component.acquires as u64;
            let outcome = match stage {
                Stage::Phases => {
                    let parts = split_by_phase(self.index, self.groups, &component, own)?;
                    open.extend(
                        parts
                            .unwrap_or(vec![component])
                            .into_iter()
                            .map(|it| (it, later)),
                    );
                    continue;
                }
                Stage::Refine(each) => {
                    let parts =
                        self.walker
                            .refine(&component, each, own.saturating_add(self.spare))?;
                    open.extend(parts.into_iter().map(|it| (it, later)));
                    continue;
                }
                Stage::Probe => self.walk(&component, stage, PROBE_WORK.min(30 * own)),
                Stage::Walk | Stage::Finish => self.walk(&component, stage, own),
            };
            match outcome {
                Ok(()) => {}
                Err(Stop::LineFinished) => open.push((component, stages)),
                Err(Stop::OutOfSteps) => open.push((component, later)),
                Err(Stop::TooManyCycles) => self.give_up(&component),
                Err(Stop::Cancelled) => return Err(Cancelled),
            }
        }
        Ok(())
    }

    /// Walks for ever longer cycles, with this much work each time. Short ones read best, and often
    /// leave no lines for the long ones.
    fn walk(&mut self, component: &Component, stage: Stage, work: u64) -> Result<(), Stop> {
        let (mut lengths, mut outcome) = (2..=2, Ok(()));
        while *lengths.start() <= component.longest {
            if *lengths.start() > LONGEST_CYCLE {
                return Err(Stop::OutOfSteps);
            }
            let spare = if stage == Stage::Finish {
                self.spare
            } else {
                0
            };
            let walked = self
                .walker
                .walk(component, lengths.clone(), work.saturating_add(spare));
            self.spare -= self.walker.work.saturating_sub(work).min(spare);
            match walked {
                Ok(true) => {}
                Ok(false) => break,
                Err(Stop::OutOfSteps) if stage == Stage::Probe => outcome = Err(Stop::OutOfSteps),
                Err(stop) => return Err(stop),
            }
            lengths = lengths.end() + 1..=2 * lengths.end();
        }
        outcome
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
