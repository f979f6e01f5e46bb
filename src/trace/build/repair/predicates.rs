//! Finds the possible timeouts that make no difference to races.
//!
//! A thread normally waits in a loop such as `while (!ready) wait()`. It reads `ready` before the
//! wait, the notifier writes it in the critical section that has the notification, and the thread
//! reads it again on waking. Since each read must see its recorded write, the three sections keep
//! their order in every schedule, whether the wait timed out or not.

use rustc_hash::FxHashMap;

use crate::control::{Cancelled, Control};
use crate::trace::model::{EventId, Op, Signal, ThreadId, Trace};

/// A wait that may have timed out, but was ordered after notifications as if it had not.
pub(super) struct Guess {
    pub wait: EventId,
    pub monitor: Option<u32>,
    pub notifications: Vec<EventId>,
    /// The event at which the thread is taken to wake.
    pub woke: EventId,
}

/// The waits whose guess can hide a race.
pub(super) fn unconfirmed(
    trace: &Trace,
    monitors: &[Option<u32>],
    guesses: &[Guess],
    control: &Control,
) -> Result<Vec<EventId>, Cancelled> {
    if guesses.is_empty() {
        return Ok(Vec::new());
    }
    let mut index = Index::new(trace, monitors, guesses, control)?;
    let mut waits = Vec::new();
    for (count, guess) in guesses.iter().enumerate() {
        control.poll(count)?;
        if !index.confirms(guess) {
            waits.push(guess.wait);
        }
    }
    Ok(waits)
}

/// Events in recorded order, grouped for the questions of [`Self::confirms`].
struct Index<'a> {
    trace: &'a Trace,
    /// By lock: its acquires, releases and waits.
    uses: Vec<Vec<EventId>>,
    /// By variable.
    reads: Vec<Vec<EventId>>,
    writes: Vec<Vec<EventId>>,
    /// By the acquire at which a guess wakes: the reads that its thread makes before anything else.
    first_reads: FxHashMap<EventId, Vec<EventId>>,
    /// By variable and lock: each thread's last write that is not known to hold the lock.
    unguarded: FxHashMap<(u32, u32), FxHashMap<ThreadId, EventId>>,
}

impl<'a> Index<'a> {
    fn new(
        trace: &'a Trace,
        monitors: &[Option<u32>],
        guesses: &[Guess],
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let mut index = Self {
            trace,
            uses: vec![Vec::new(); trace.lock_count()],
            reads: vec![Vec::new(); trace.variable_count()],
            writes: vec![Vec::new(); trace.variable_count()],
            first_reads: guesses.iter().map(|it| (it.woke, Vec::new())).collect(),
            unguarded: FxHashMap::default(),
        };
        // By thread: the acquire at which it woke, while only reads have followed.
        let mut woke = vec![None; trace.thread_count()];
        for event in trace.events() {
            control.poll(event.id.index())?;
            let (target, signal) = (event.target as usize, trace.word(event.id).signal());
            if event.op.is_marker() && signal.is_none() {
                continue;
            }
            let woke = &mut woke[event.thread.index()];
            if event.op.writes() {
                index.writes[target].push(event.id);
            } else if event.op.reads() {
                index.reads[target].push(event.id);
                if let Some(acquire) = *woke {
                    index.first_reads.entry(acquire).or_default().push(event.id);
                }
                continue;
            } else if event.op.is_lock() {
                index.uses[target].push(event.id);
            } else if let (Some(Signal::Wait), Some(&Some(lock))) = (signal, monitors.get(target)) {
                index.uses[lock as usize].push(event.id);
            }
            let wakes = event.op == Op::Acquire && index.first_reads.contains_key(&event.id);
            *woke = wakes.then_some(event.id);
        }
        Ok(index)
    }

    /// Whether the thread's own reads already give the order that the guess has added.
    fn confirms(&mut self, guess: &Guess) -> bool {
        let Some(lock) = guess.monitor else {
            return false;
        };
        let reads = self.first_reads.remove(&guess.woke).unwrap_or_default();
        for read in reads {
            // The guess could hide a race of this read itself.
            if !self.is_guarded(read, lock) {
                return false;
            }
            if self.is_predicate(guess, lock, read) == Some(true) {
                return true;
            }
        }
        false
    }

    /// Whether the read sees what the notifier wrote, and was also made just before the wait.
    fn is_predicate(&self, guess: &Guess, lock: u32, read: EventId) -> Option<bool> {
        let (section, variable) = (|it| self.section(lock, it), self.trace.get(read).target);
        let earlier_read = last_before(&self.reads[variable as usize], guess.wait)?;
        let notifier = section(last_before(&self.writes[variable as usize], read)?)?;
        Some(
            section(read)? == guess.woke
                && section(earlier_read)? == section(guess.wait)?
                && (guess.notifications.iter()).all(|&it| section(it) == Some(notifier)),
        )
    }

    /// Whether a read under the lock cannot race: other threads write its variable only under the
    /// lock, or before they fork the reader.
    fn is_guarded(&mut self, read: EventId, lock: u32) -> bool {
        let (trace, read) = (self.trace, self.trace.get(read));
        if !self.unguarded.contains_key(&(read.target, lock)) {
            let writes = self.writes[read.target as usize].iter().copied();
            let unguarded = writes.filter(|&write| self.section(lock, write).is_none());
            let last = unguarded
                .map(|write| (trace.thread(write), write))
                .collect();
            self.unguarded.insert((read.target, lock), last);
        }
        let forks = trace.forks_of(read.thread);
        let mut unguarded = self.unguarded[&(read.target, lock)].iter();
        unguarded.all(|(&writer, &write)| {
            let orders =
                |&fork: &EventId| trace.thread(fork) == writer && (write..read.id).contains(&fork);
            writer == read.thread || forks.iter().any(orders)
        })
    }

    /// The acquire by the event's own thread that is the last use of the lock before the event.
    fn section(&self, lock: u32, event: EventId) -> Option<EventId> {
        let last = self
            .trace
            .get(last_before(&self.uses[lock as usize], event)?);
        (last.op == Op::Acquire && last.thread == self.trace.thread(event)).then_some(last.id)
    }
}

fn last_before(events: &[EventId], bound: EventId) -> Option<EventId> {
    let count = events.partition_point(|&event| event < bound);
    events[..count].last().copied()
}
