//! One pass over a trace that gives each access its past in HB, SHB, WCP or DC.

use std::ops::ControlFlow;

use super::Method;
use super::clock::{Clock, Stamp};
use super::conflicts::Conflicts;
use crate::trace::{Event, Op, Section, SectionId, ThreadId, Trace};

/// The edges of an order, beside those of thread order, forks, joins and atomics.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// A read follows the write that it observes.
    observation: bool,
    /// The two rules on conflicting critical sections that WCP and DC share.
    conflicts: bool,
    handover: Handover,
}

/// What a release has to do with a later acquire of its lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Handover {
    Nothing,
    Orders,
    /// It orders nothing itself, but extends the other edges on both sides.
    Composes,
}

impl Rules {
    /// The order that every correct reordering keeps.
    pub const CAUSAL: Self = Self {
        observation: true,
        conflicts: false,
        handover: Handover::Nothing,
    };

    pub fn of(method: Method) -> Self {
        Self {
            observation: method == Method::Shb,
            conflicts: matches!(method, Method::Wcp | Method::Dc),
            handover: match method {
                Method::Hb | Method::Shb => Handover::Orders,
                Method::Wcp => Handover::Composes,
                Method::Dc => Handover::Nothing,
            },
        }
    }
}

/// A past in happens-before or DC, and the same in WCP's own relation, which lacks thread order.
#[derive(Clone, Default)]
struct Pasts {
    wide: Clock,
    own: Clock,
}

#[derive(Default)]
struct Thread {
    pasts: Pasts,
    /// Just above the index of its latest event.
    bound: u32,
    /// Its bound when its past was last handed to another.
    shared_at: u32,
    forks: Vec<Stamp>,
    held: Vec<Section>,
}

pub struct Order<'a> {
    trace: &'a Trace,
    rules: Rules,
    threads: Vec<Thread>,
    /// By lock: the pasts of its exclusive releases and of its shared ones.
    locks: Vec<Option<Box<[Pasts; 2]>>>,
    /// By variable: its latest write, if a read may come to follow that.
    writes: Vec<Option<Stamp>>,
    conflicts: Conflicts,
    next_section: u32,
}

impl<'a> Order<'a> {
    pub fn new(trace: &'a Trace, rules: Rules) -> Self {
        Self {
            trace,
            rules,
            threads: Vec::from_iter((0..trace.thread_count()).map(|_| Thread::default())),
            locks: vec![None; trace.lock_count()],
            writes: vec![None; trace.variable_count()],
            conflicts: Conflicts::default(),
            next_section: 0,
        }
    }

    /// Takes the next event. If it is an access, `check` gets its past, as it is before the access
    /// observes a write.
    pub fn step<B>(
        &mut self,
        event: Event,
        check: impl FnOnce(&Clock) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if event.op.is_marker() {
            return ControlFlow::Continue(());
        }
        let thread = &mut self.threads[event.thread.index()];
        thread.bound = event.id.0 + 1;
        while let Some(fork) = thread.forks.pop() {
            thread.pasts.follow(&fork, self.rules);
        }
        match event.op {
            Op::Fork | Op::Join => self.fork_or_join(event),
            op if op.acquires() => self.acquire(event),
            op if op.releases() => self.release(event),
            _ => {
                for section in thread.held.iter().filter(|_| self.rules.conflicts) {
                    for release in self.conflicts.access(section, event) {
                        thread.pasts.follow(release, self.rules);
                    }
                }
                check(thread.pasts.ordered(self.rules))?;
                self.observe(event);
            }
        }
        ControlFlow::Continue(())
    }

    fn fork_or_join(&mut self, event: Event) {
        let Some(other) = self.trace.other_thread(event.id) else {
            return;
        };
        if event.op == Op::Fork {
            let fork = self.stamp(event.thread);
            self.threads[other.index()].forks.push(fork);
        } else {
            let end = self.stamp(other);
            // A thread that joins itself would get its own order into WCP's relation.
            if other != event.thread {
                self.threads[event.thread.index()]
                    .pasts
                    .follow(&end, self.rules);
            }
        }
    }

    fn observe(&mut self, event: Event) {
        let (variable, synchronises) = (
            event.variable().index(),
            self.rules.observation || event.op.is_atomic(),
        );
        if synchronises
            && event.op.reads()
            && let Some(write) = &self.writes[variable]
            && write.thread != event.thread
        {
            self.threads[event.thread.index()]
                .pasts
                .follow(write, self.rules);
        }
        if event.op.writes() {
            self.writes[variable] = synchronises.then(|| self.stamp(event.thread));
        }
    }

    fn acquire(&mut self, event: Event) {
        let sections = self.trace.sections();
        let next = SectionId(self.next_section);
        let next = (next.index() < sections.len()).then(|| sections.get(next));
        // A re-entrant acquire opens no section.
        let Some(section) = next.filter(|next| next.acquire == event.id) else {
            return;
        };
        self.next_section += 1;
        let thread = &mut self.threads[event.thread.index()];
        thread.held.push(section);
        let modes = if section.shared { 1 } else { 2 };
        for released in self.locks[section.lock.index()]
            .iter()
            .flat_map(|it| &it[..modes])
        {
            thread.pasts.wide.join(&released.wide);
            thread.pasts.own.join(&released.own);
        }
    }

    fn release(&mut self, event: Event) {
        let (rules, thread) = (self.rules, &mut self.threads[event.thread.index()]);
        let closes = |section: &Section| section.release == Some(event.id);
        let Some(at) = thread.held.iter().rposition(closes) else {
            return;
        };
        let section = thread.held.remove(at);
        while rules.conflicts
            && let Some(release) = self
                .conflicts
                .half_seen(&section, thread.pasts.ordered(rules))
        {
            thread.pasts.follow(release, rules);
        }
        let (own, was_seen) = (
            thread.pasts.own.clone(),
            thread.shared_at > section.acquire.0,
        );
        let stamp = self.stamp(event.thread);
        if rules.conflicts {
            self.conflicts.release(&section, &stamp, was_seen);
        }
        if rules.handover != Handover::Nothing {
            let modes = self.locks[section.lock.index()].get_or_insert_default();
            let released = &mut modes[usize::from(section.shared)];
            released.wide.absorb(&stamp);
            released.own.join(&own);
        }
    }

    fn stamp(&mut self, id: ThreadId) -> Stamp {
        let thread = &mut self.threads[id.index()];
        thread.shared_at = thread.bound;
        Stamp {
            others: thread.pasts.wide.clone(),
            thread: id,
            bound: thread.bound,
        }
    }
}

impl Pasts {
    /// The past that decides whether two accesses race.
    fn ordered(&self, rules: Rules) -> &Clock {
        match rules.handover {
            Handover::Composes => &self.own,
            _ => &self.wide,
        }
    }

    fn follow(&mut self, earlier: &Stamp, rules: Rules) {
        self.wide.absorb(earlier);
        if rules.handover == Handover::Composes {
            self.own.absorb(earlier);
        }
    }
}
