//! Checks a witness against the definition of a correct reordering.
//!
//! A race is reported only if this accepts its witness. It therefore uses nothing that the engine
//! computed: only the events of the trace and the steps of the witness.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::witness::Witness;
use crate::control::{Cancelled, Control};
use crate::trace::{Event, EventId, LockId, Op, ThreadId, Trace};

/// For each held lock: a thread, whether in shared mode, and how many times.
#[derive(Clone, Debug, Default)]
struct Locks(FxHashMap<LockId, SmallVec<[(ThreadId, bool, u32); 1]>>);

impl Locks {
    /// False if the event breaks the rules of locks.
    #[inline]
    fn step(&mut self, event: Event) -> bool {
        if !event.op.acquires() && !event.op.releases() {
            return true;
        }
        let (thread, shared) = (event.thread, event.op.is_shared());
        let mut entry = match self.0.entry(event.lock()) {
            Entry::Occupied(entry) => entry,
            Entry::Vacant(entry) => {
                entry.insert(SmallVec::from_buf([(thread, shared, 1)]));
                return event.op.acquires();
            }
        };
        let holders = entry.get_mut();
        let own = holders
            .iter()
            .position(|held| (held.0, held.1) == (thread, shared));
        match own {
            Some(own) if event.op.acquires() => holders[own].2 += 1,
            Some(own) if holders[own].2 > 1 => holders[own].2 -= 1,
            Some(_) if holders.len() == 1 => drop(entry.remove()),
            Some(own) => drop(holders.swap_remove(own)),
            None if event.op.releases() => return false,
            None => {
                holders.push((thread, shared, 1));
                return holders
                    .iter()
                    .all(|held| held.0 == thread || held.1 && shared);
            }
        }
        true
    }
}

/// The held locks at intervals of the recorded run, so that a replay can start anywhere.
#[derive(Debug)]
pub struct Checkpoints(Vec<(usize, Vec<(LockId, (ThreadId, bool, u32))>)>);

impl Checkpoints {
    pub fn new(trace: &Trace, control: &Control) -> Result<Self, Cancelled> {
        let (mut locks, mut saved, mut start) = (Locks::default(), Vec::new(), 0);
        loop {
            control.check()?;
            let held = locks
                .0
                .iter()
                .flat_map(|(&lock, all)| all.iter().map(move |&h| (lock, h)));
            let held: Vec<_> = held.collect();
            // Wider intervals when many locks are held keep the checkpoints small.
            let end = trace
                .len()
                .min(start + 512 + 16 * held.len() + locks.0.capacity());
            saved.push((start, held));
            if start == trace.len() {
                return Ok(Self(saved));
            }
            let correct = trace.events_in(start..end).all(|event| locks.step(event));
            assert!(
                correct,
                "the reader accepts only traces that keep the rules of locks"
            );
            start = end;
        }
    }

    fn locks_before(&self, trace: &Trace, index: usize) -> Locks {
        let (start, held) = &self.0[self.0.partition_point(|saved| saved.0 <= index) - 1];
        let mut locks = Locks::default();
        for &(lock, holder) in held {
            locks.0.entry(lock).or_default().push(holder);
        }
        for event in trace.events_in(*start..index) {
            locks.step(event);
        }
        locks
    }
}

/// What the recorded run says that an event needs.
struct Needs {
    event: EventId,
    /// The number of the write that it observes, or 0 for the value that the prefix left.
    observes: u32,
    /// Its forks, and the last event of the thread that it joins.
    after: SmallVec<[EventId; 2]>,
}

#[derive(Default)]
struct Thread {
    /// Its events that the scan has passed and the witness has not run.
    ahead: VecDeque<Needs>,
    /// Whether the scan has passed an event that the witness says it leaves out.
    cut_off: bool,
    /// Forks that its next event in the scan will need.
    forks: SmallVec<[EventId; 2]>,
    last_scanned: Option<EventId>,
    last_run: Option<EventId>,
}

/// The numbers of a variable's latest writes after the prefix, or 0.
type Writers = [u32; 2];
const RECORDED: usize = 0;
const REPLAYED: usize = 1;

pub struct Replay<'a> {
    trace: &'a Trace,
    checkpoints: &'a Checkpoints,
    /// By variable. All zero between replays.
    writers: Vec<Writers>,
    threads: Vec<Thread>,
    /// The recorded run has been read up to here.
    scan: usize,
}

impl<'a> Replay<'a> {
    pub fn new(trace: &'a Trace, checkpoints: &'a Checkpoints) -> Self {
        Self {
            trace,
            checkpoints,
            writers: Vec::new(),
            threads: Vec::new(),
            scan: 0,
        }
    }

    /// The number of steps of the witness, if it is correct and ends in a race.
    pub fn check(
        &mut self,
        witness: &Witness,
        control: &Control,
    ) -> Result<Option<usize>, Cancelled> {
        if self.writers.is_empty() {
            self.writers = vec![[0; 2]; self.trace.variable_count()];
            self.threads
                .resize_with(self.trace.thread_count(), Thread::default);
        }
        self.scan = witness.prefix();
        let outcome = self.run(witness, control);
        self.reset(witness.prefix());
        outcome
    }

    fn run(&mut self, witness: &Witness, control: &Control) -> Result<Option<usize>, Cancelled> {
        let trace = self.trace;
        let mut locks = self.checkpoints.locks_before(trace, witness.prefix());
        let (mut len, mut racing) = (witness.prefix(), SmallVec::<[_; 2]>::new());
        for step in witness.steps_after_prefix(trace) {
            control.poll(len)?;
            len += 1;
            let event = trace.get(step);
            let Some(needs) = self.next_of_thread(event, witness) else {
                return Ok(None);
            };
            let has_run = |&e: &EventId| self.threads[trace.thread(e).index()].last_run >= Some(e);
            if needs.event != step || !needs.after.iter().all(has_run) {
                return Ok(None);
            }
            if witness.racing.contains(&step) {
                racing.push(step);
                continue;
            }
            if !racing.is_empty() || !locks.step(event) {
                return Ok(None);
            }
            if event.op.is_access() {
                let writer = &mut self.writers[event.variable().index()][REPLAYED];
                if event.op.reads() && *writer != needs.observes {
                    return Ok(None);
                }
                if event.op.writes() {
                    *writer = step.0 + 1;
                }
            }
            self.threads[event.thread.index()].last_run = Some(step);
        }
        Ok(matches!(racing[..], [a, b] if trace.conflict(a, b)).then_some(len))
    }

    /// Reads the recorded run up to a step, and takes the first event of its thread not yet taken.
    #[inline]
    fn next_of_thread(&mut self, step: Event, witness: &Witness) -> Option<Needs> {
        while self.scan <= step.id.index() {
            let event = self.trace.get(EventId(self.scan as u32));
            self.scan += 1;
            let needs = self.needs(event);
            let thread = &mut self.threads[event.thread.index()];
            if thread.cut_off {
                continue;
            }
            if event.id == step.id && thread.ahead.is_empty() {
                return Some(needs);
            }
            // This only saves memory: if the witness does run the event, it is rejected.
            if witness.contains(self.trace, event.id) || witness.racing.contains(&event.id) {
                thread.ahead.push_back(needs);
            } else {
                thread.cut_off = true;
            }
        }
        self.threads[step.thread.index()].ahead.pop_front()
    }

    #[inline]
    fn needs(&mut self, event: Event) -> Needs {
        let mut needs = Needs {
            event: event.id,
            observes: 0,
            after: SmallVec::new(),
        };
        if event.op.is_marker() {
            return needs;
        }
        let thread = &mut self.threads[event.thread.index()];
        if !thread.forks.is_empty() {
            needs.after = std::mem::take(&mut thread.forks);
        }
        if event.op.is_access() {
            let writer = &mut self.writers[event.variable().index()][RECORDED];
            needs.observes = *writer;
            if event.op.writes() {
                *writer = event.id.0 + 1;
            }
        } else if let Some(other) = self.trace.other_thread(event.id) {
            let other = &mut self.threads[other.index()];
            match event.op {
                Op::Fork => other.forks.push(event.id),
                _ => needs.after.extend(other.last_scanned),
            }
        }
        self.threads[event.thread.index()].last_scanned = Some(event.id);
        needs
    }

    /// Undoes a replay that started here, at a cost no greater than its own.
    fn reset(&mut self, start: usize) {
        if self.scan - start > self.writers.len() / 4 + self.threads.len() {
            (self.writers, self.threads) = (Vec::new(), Vec::new());
            return;
        }
        for event in self.trace.events_in(start..self.scan) {
            self.threads[event.thread.index()] = Thread::default();
            if event.op.writes() {
                self.writers[event.variable().index()] = [0; 2];
            } else if let Some(other) = self.trace.other_thread(event.id) {
                self.threads[other.index()] = Thread::default();
            }
        }
    }
}
