//! The definition of a race and of a deadlock as code: tries every correct reordering of a small trace.

use std::collections::{BTreeSet, HashSet};

use crate::trace::{EventId, Op, Trace};

/// The state after some steps of a reordering.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Run {
    /// How many events each thread has run.
    done: Vec<usize>,
    writers: Vec<Option<EventId>>,
}

pub(super) struct Model<'a> {
    trace: &'a Trace,
    threads: Vec<Vec<EventId>>,
    observes: Vec<Option<EventId>>,
    /// The forks and joined events that each event waits for.
    needs: Vec<Vec<EventId>>,
}

impl<'a> Model<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        let mut model = Self {
            trace,
            threads: vec![Vec::new(); trace.thread_count()],
            observes: vec![None; trace.len()],
            needs: vec![Vec::new(); trace.len()],
        };
        let mut writers = vec![None; trace.variable_count()];
        let mut forks = vec![Vec::new(); trace.thread_count()];
        for event in trace.events().filter(|event| !event.op.is_marker()) {
            let needs = &mut model.needs[event.id.index()];
            needs.append(&mut forks[event.thread.index()]);
            match (event.op, trace.other_thread(event.id)) {
                (Op::Fork, Some(other)) => forks[other.index()].push(event.id),
                (Op::Join, Some(other)) => needs.extend(model.threads[other.index()].last()),
                _ => {}
            }
            if event.op.reads() {
                model.observes[event.id.index()] = writers[event.variable().index()];
            }
            if event.op.writes() {
                writers[event.variable().index()] = Some(event.id);
            }
            model.threads[event.thread.index()].push(event.id);
        }
        model
    }

    pub fn observed_by(&self, read: EventId) -> Option<EventId> {
        self.observes[read.index()]
    }

    /// What must have run for the event to be the next of its thread.
    pub fn enablers(&self, event: EventId) -> Vec<EventId> {
        let own = &self.threads[self.trace.thread(event).index()];
        let previous = own.iter().rfind(|&&other| other < event);
        self.needs[event.index()]
            .iter()
            .chain(previous)
            .copied()
            .collect()
    }

    pub fn direct_predecessors(&self, event: EventId) -> impl Iterator<Item = EventId> {
        self.enablers(event)
            .into_iter()
            .chain(self.observed_by(event))
    }

    fn start(&self) -> Run {
        Run {
            done: vec![0; self.threads.len()],
            writers: vec![None; self.trace.variable_count()],
        }
    }

    fn ran(&self, run: &Run, thread: usize) -> &[EventId] {
        &self.threads[thread][..run.done[thread]]
    }

    fn next(&self, run: &Run, thread: usize) -> Option<EventId> {
        let event = *self.threads[thread].get(run.done[thread])?;
        let has_run = |e: &EventId| self.ran(run, self.trace.thread(*e).index()).contains(e);
        self.needs[event.index()]
            .iter()
            .all(has_run)
            .then_some(event)
    }

    /// Whether the thread holds a lock that keeps another thread's acquire waiting.
    fn blocks(&self, run: &Run, thread: usize, acquire: EventId) -> bool {
        let event = self.trace.get(acquire);
        let ran = self.ran(run, thread).iter().map(|&e| self.trace.get(e));
        let rival = ran.filter(|other| {
            self.trace.lock(other.id) == Some(event.lock())
                && !(other.op.is_shared() && event.op.is_shared())
        });
        let depth: i32 = rival.map(|e| if e.op.acquires() { 1 } else { -1 }).sum();
        thread != event.thread.index() && depth > 0
    }

    fn waits_for(&self, run: &Run, acquire: EventId, next: EventId) -> bool {
        self.trace.request(acquire).is_some()
            && self.blocks(run, self.trace.thread(next).index(), acquire)
    }

    fn step(&self, run: &Run, id: EventId) -> Option<Run> {
        let event = self.trace.get(id);
        if event.op.reads() && run.writers[event.variable().index()] != self.observes[id.index()] {
            return None;
        }
        let excludes = |thread: usize| self.blocks(run, thread, id);
        if event.op.acquires() && (0..self.threads.len()).any(excludes) {
            return None;
        }
        let mut after = run.clone();
        after.done[event.thread.index()] += 1;
        if event.op.writes() {
            after.writers[event.variable().index()] = Some(id);
        }
        Some(after)
    }

    /// Visits every state that a correct reordering reaches, with the next events of the threads.
    fn for_all_runs(&self, mut visit: impl FnMut(&Run, &[EventId])) {
        let (mut stack, mut seen) = (vec![self.start()], HashSet::new());
        while let Some(run) = stack.pop() {
            let next = (0..self.threads.len()).filter_map(|thread| self.next(&run, thread));
            let next: Vec<_> = next.collect();
            visit(&run, &next);
            let after = next.iter().filter_map(|&event| self.step(&run, event));
            stack.extend(after.filter(|after| seen.insert(after.clone())));
        }
    }

    /// Every racing pair, earlier event first.
    pub fn races(&self) -> BTreeSet<(EventId, EventId)> {
        let mut races = BTreeSet::new();
        self.for_all_runs(|_, next| {
            for &a in next {
                let partners = next.iter().filter(|&&b| a < b && self.trace.conflict(a, b));
                races.extend(partners.map(|&b| (a, b)));
            }
        });
        races
    }

    /// Every cycle of blocked acquires, from each of its members.
    pub fn deadlocks(&self) -> BTreeSet<Vec<EventId>> {
        let mut cycles = BTreeSet::new();
        self.for_all_runs(|run, next| {
            let mut paths = Vec::from_iter(next.iter().map(|&event| vec![event]));
            while let Some(path) = paths.pop() {
                for &event in next
                    .iter()
                    .filter(|&&it| self.waits_for(run, path[path.len() - 1], it))
                {
                    if event == path[0] {
                        cycles.insert(path.clone());
                    } else if !path.contains(&event) {
                        paths.push([&path[..], &[event]].concat());
                    }
                }
            }
        });
        cycles
    }

    fn is_next(&self, run: &Run, event: EventId) -> bool {
        self.next(run, self.trace.thread(event).index()) == Some(event)
    }

    /// The state after the steps, if they are a correct reordering that leaves `last` as next.
    fn leave_next(&self, steps: &[EventId], last: &[EventId]) -> Option<Run> {
        let mut meaningful = steps.iter().filter(|&&e| !self.trace.op(e).is_marker());
        let end = meaningful.try_fold(self.start(), |run, &event| {
            self.is_next(&run, event).then(|| self.step(&run, event))?
        });
        end.filter(|run| last.iter().all(|&event| self.is_next(run, event)))
    }

    /// Whether the steps are a correct reordering followed by a cycle of so many blocked acquires.
    pub fn accepts_deadlock(&self, steps: &[EventId], length: usize) -> bool {
        let (before, cycle) = steps.split_at(steps.len() - length);
        let waits = |run: &Run, at: usize| self.waits_for(run, cycle[at], cycle[(at + 1) % length]);
        let is_distinct = BTreeSet::from_iter(cycle).len() == length;
        (self.leave_next(before, cycle))
            .is_some_and(|run| is_distinct && (0..length).all(|at| waits(&run, at)))
    }

    /// Whether the steps are a correct reordering followed by two racing events.
    pub fn accepts(&self, steps: &[EventId]) -> bool {
        let Some((before, &[a, b])) = steps.split_last_chunk() else {
            return false;
        };
        self.leave_next(before, &[a, b]).is_some() && self.trace.conflict(a, b)
    }
}
