//! Checks a witness against the definition of a correct reordering.
//!
//! A race or a deadlock is reported only if this accepts its witness. It therefore uses nothing that the engine
//! computed: only the events of the trace and the steps of the witness. It reads the recorded run
//! alongside the witness, to learn what each step has to observe and to wait for. That reading
//! is called the scan. The number of an event is its index plus one, which leaves 0 for "none".

use std::collections::VecDeque;
use std::hint::select_unpredictable;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::locks::{Checkpoints, Locks};
use super::recipe::Witness;
use crate::control::{Cancelled, Control};
use crate::trace::{Event, EventId, Op, Trace};

/// What the recorded run says about an event.
#[derive(Clone, Copy)]
struct Recorded {
    event: EventId,
    /// The number of the write that it observes, or 0 for the value that the prefix left.
    observes: u32,
    /// Whether it has an entry in [`Replay::waits`].
    waits: bool,
}

#[derive(Default)]
struct Thread {
    /// Its events that the scan has passed and the witness has not run.
    ahead: VecDeque<Recorded>,
    /// The witness says that it runs the events below this index.
    bound: u32,
    /// Whether the scan has passed an event that the witness says it leaves out.
    cut_off: bool,
    /// Forks that its next event in the scan will wait for.
    forks: Vec<EventId>,
    /// The numbers of its last event that the scan has passed and of the last that the witness has
    /// run, or 0 if there is none after the prefix.
    last_scanned: u32,
    last_run: u32,
}

impl Thread {
    /// Whether the witness has run all of its events that the scan has passed.
    #[inline]
    fn keeps_up(&self) -> bool {
        self.ahead.is_empty() & !self.cut_off
    }
}

/// The numbers of a variable's latest write in the scan and in the witness, or 0 if there is none
/// after the prefix.
type Writers = [u32; 2];
const RECORDED: usize = 0;
const REPLAYED: usize = 1;

enum Failure {
    Incorrect,
    Cancelled,
}

pub struct Replay<'a> {
    trace: &'a Trace,
    checkpoints: &'a Checkpoints,
    locks: Locks,
    /// By variable. All zero between replays.
    writers: Vec<Writers>,
    threads: Vec<Thread>,
    /// The events that must run before an event: the forks of its thread, and for a join the last
    /// event of the joined thread.
    waits: FxHashMap<EventId, Vec<EventId>>,
    /// The recorded run has been read up to here.
    scan: u32,
}

impl<'a> Replay<'a> {
    pub fn new(trace: &'a Trace, checkpoints: &'a Checkpoints) -> Self {
        Self {
            trace,
            checkpoints,
            locks: Locks::default(),
            writers: Vec::new(),
            threads: Vec::new(),
            waits: FxHashMap::default(),
            scan: 0,
        }
    }

    /// The number of steps of the witness, if it is correct and ends in a race or a deadlock.
    pub fn check(
        &mut self,
        witness: &Witness,
        control: &Control,
    ) -> Result<Option<usize>, Cancelled> {
        let trace = self.trace;
        if self.writers.is_empty() {
            self.writers = vec![[0; 2]; trace.variable_count()];
            self.threads
                .resize_with(trace.thread_count(), Thread::default);
        }
        self.locks.rewind(trace, self.checkpoints, witness.prefix());
        self.scan = witness.prefix;
        for &(thread, bound) in &witness.bounds {
            self.threads[thread.index()].bound = bound;
        }
        let outcome = self.run(witness, control);
        for &(thread, _) in &witness.bounds {
            self.threads[thread.index()].bound = 0;
        }
        self.reset(witness.prefix());
        match outcome {
            Ok(len) => Ok(Some(len)),
            Err(Failure::Incorrect) => Ok(None),
            Err(Failure::Cancelled) => Err(Cancelled),
        }
    }

    fn run(&mut self, witness: &Witness, control: &Control) -> Result<usize, Failure> {
        let (mut len, mut last) = (witness.prefix(), SmallVec::<[_; 2]>::new());
        for mut stretch in witness.stretches(self.trace) {
            control.check_often().map_err(|_| Failure::Cancelled)?;
            len += stretch.len();
            while let Some(index) = stretch.next() {
                let step = self.trace.get(EventId(index as u32));
                let recorded = self
                    .next_of_thread(step, witness)
                    .ok_or(Failure::Incorrect)?;
                require(recorded.event == step.id && (!recorded.waits || self.is_ready(step.id)))?;
                if witness.last.contains(&step.id) {
                    last.push(step.id);
                } else {
                    require(last.is_empty() && self.perform(step, recorded))?;
                    stretch.start += self.run_with_scan(stretch.clone(), witness)?;
                }
            }
        }
        let is_race = matches!(last[..], [a, b] if self.trace.conflict(a, b));
        require(is_race || self.is_deadlock(&last))?;
        Ok(len)
    }

    /// Whether each event, of a thread of its own, waits for a lock that the next one's thread holds.
    fn is_deadlock(&self, cycle: &[EventId]) -> bool {
        let trace = self.trace;
        let threads = FxHashSet::from_iter(cycle.iter().map(|&it| trace.thread(it)));
        let mut pairs = cycle.iter().zip(cycle.iter().cycle().skip(1));
        let waits_for = |(&event, &next): (&EventId, &EventId)| {
            let request = trace.request(event);
            request.is_some_and(|it| self.locks.blocks(trace.thread(next), it))
        };
        // Locks are re-entrant, unless the run itself ended with the thread waiting for its own.
        let is_long_enough = cycle.len() > 1 || cycle.iter().any(|&it| trace.is_blocked(it));
        is_long_enough && threads.len() == cycle.len() && pairs.all(waits_for)
    }

    /// A shortcut for the usual step: an access or a use of a lock that is also the next event of
    /// the scan, and that waits for nothing. Does the work of [`Self::read`] and [`Self::perform`]
    /// at once, for as many of the first `steps` as are of this kind. Returns their number.
    #[inline(never)]
    fn run_with_scan(&mut self, steps: Range<usize>, witness: &Witness) -> Result<usize, Failure> {
        if self.scan as usize != steps.start {
            return Ok(0);
        }
        let last = witness.last.iter().map(|event| event.index());
        let end = (last.filter(|index| steps.contains(index))).fold(steps.end, usize::min);
        let (threads, writers) = (&mut self.threads[..], &mut self.writers[..]);
        for step in self.trace.events_in(steps.start..end) {
            let (thread, number) = (&mut threads[step.thread.index()], step.id.0 + 1);
            let is_usual = step.op.is_access() | step.op.is_lock();
            if !(is_usual & thread.keeps_up() & thread.forks.is_empty()) {
                break;
            }
            (self.scan, thread.last_scanned, thread.last_run) = (number, number, number);
            if step.op.is_access() {
                let writers = &mut writers[step.variable().index()];
                require(!step.op.reads() | (writers[RECORDED] == writers[REPLAYED]))?;
                *writers = select_unpredictable(step.op.writes(), [number; 2], *writers);
            } else {
                require(self.locks.step(step))?;
            }
        }
        Ok(self.scan as usize - steps.start)
    }

    /// Whether all the events that this one waits for have run.
    fn is_ready(&mut self, event: EventId) -> bool {
        let waits = self.waits.remove(&event).unwrap_or_default();
        (waits.iter())
            .all(|&other| self.threads[self.trace.thread(other).index()].last_run > other.0)
    }

    /// Runs a step. Returns false if it breaks the rules of locks, or observes another write than
    /// it did in the recording.
    #[inline(always)]
    fn perform(&mut self, step: Event, recorded: Recorded) -> bool {
        self.threads[step.thread.index()].last_run = step.id.0 + 1;
        if !step.op.is_access() {
            return !step.op.is_lock() || self.locks.step(step);
        }
        let writer = &mut self.writers[step.variable().index()][REPLAYED];
        let observes = *writer;
        *writer = if step.op.writes() {
            step.id.0 + 1
        } else {
            observes
        };
        !step.op.reads() | (observes == recorded.observes)
    }

    /// Scans up to a step, and returns the next event that its thread has to run. In a correct
    /// witness, that is the step itself.
    #[inline(always)]
    fn next_of_thread(&mut self, step: Event, witness: &Witness) -> Option<Recorded> {
        if self.scan == step.id.0 && self.threads[step.thread.index()].keeps_up() {
            return Some(self.read(step));
        }
        self.read_ahead(step.id, witness);
        self.threads[step.thread.index()].ahead.pop_front()
    }

    #[inline(never)]
    fn read_ahead(&mut self, last: EventId, witness: &Witness) {
        while self.scan <= last.0 {
            let event = self.trace.get(EventId(self.scan));
            let recorded = self.read(event);
            let thread = &mut self.threads[event.thread.index()];
            // This only saves memory: if the witness does run such an event, it is rejected.
            thread.cut_off |= event.id.0 >= thread.bound && !witness.last.contains(&event.id);
            if !thread.cut_off {
                thread.ahead.push_back(recorded);
            }
        }
    }

    /// Takes in the next event of the recorded run.
    #[inline(always)]
    fn read(&mut self, event: Event) -> Recorded {
        self.scan += 1;
        let mut recorded = Recorded {
            event: event.id,
            observes: 0,
            waits: false,
        };
        if event.op.is_marker() {
            return recorded;
        }
        if !self.threads[event.thread.index()].forks.is_empty()
            || matches!(event.op, Op::Fork | Op::Join)
        {
            recorded.waits = self.read_forks_and_joins(event);
        }
        if event.op.is_access() {
            let writer = &mut self.writers[event.variable().index()][RECORDED];
            recorded.observes = *writer;
            *writer = if event.op.writes() {
                event.id.0 + 1
            } else {
                *writer
            };
        }
        self.threads[event.thread.index()].last_scanned = event.id.0 + 1;
        recorded
    }

    /// Notes what the event has to wait for, and returns whether there is anything.
    #[cold]
    fn read_forks_and_joins(&mut self, event: Event) -> bool {
        let mut waits = std::mem::take(&mut self.threads[event.thread.index()].forks);
        if let Some(other) = self.trace.other_thread(event.id) {
            let other = &mut self.threads[other.index()];
            match event.op {
                Op::Fork => other.forks.push(event.id),
                _ => waits.extend(other.last_scanned.checked_sub(1).map(EventId)),
            }
        }
        let any = !waits.is_empty();
        self.waits.extend(any.then_some((event.id, waits)));
        any
    }

    /// Clears the state for the next replay. After a short replay it clears only the entries that
    /// were touched since `start`, so that clearing never costs more than the replay did.
    fn reset(&mut self, start: usize) {
        self.waits = FxHashMap::default();
        if self.scan as usize - start > self.writers.len() / 4 + self.threads.len() {
            (self.writers, self.threads) = (Vec::new(), Vec::new());
            return;
        }
        for event in self.trace.events_in(start..self.scan as usize) {
            self.threads[event.thread.index()] = Thread::default();
            if event.op.is_access() {
                self.writers[event.variable().index()] = [0; 2];
            } else if let Some(other) = self.trace.other_thread(event.id) {
                self.threads[other.index()] = Thread::default();
            }
        }
    }
}

#[inline(always)]
fn require(correct: bool) -> Result<(), Failure> {
    if correct {
        Ok(())
    } else {
        Err(Failure::Incorrect)
    }
}
