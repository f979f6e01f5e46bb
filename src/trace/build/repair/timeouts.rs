//! Tells what a release means when it is a thread's first event after a `wait`.
//!
//! Some producers log the release by which a wait gives up its lock after the `wait` record. The
//! thread is then still waiting, and follows the notifications that come later. Other producers do
//! not log that release at all. In their traces the same two records mean that the wait has timed
//! out and the thread has left its critical section, so later notifications order nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::control::{Cancelled, Control};
use crate::trace::model::{Event, EventId, Op, Signal, Space, ThreadId, Trace};

/// The waits that are followed by a release. One that is in neither set is still waiting.
#[derive(Default)]
pub(super) struct Timeouts {
    /// The trace shows that these had returned before the release.
    pub certain: FxHashSet<EventId>,
    /// The trace allows both readings of these. They are taken to go on waiting, which only adds
    /// order and so cannot invent a race.
    pub possible: FxHashSet<EventId>,
}

/// By the target of a wait or notification: the lock of the same name, if the trace has one.
pub(super) fn monitors(trace: &Trace) -> Vec<Option<u32>> {
    let locks: FxHashMap<_, _> = trace.names[Space::Lock as usize].iter().zip(0..).collect();
    let labels = trace.names[Space::Label as usize].iter();
    labels.map(|name| locks.get(name).copied()).collect()
}

/// A thread's latest wait, as long as nothing but releases has followed it.
struct Wait {
    id: EventId,
    monitor: Option<u32>,
    /// Whether a release of the monitor can no longer be the wait's own.
    has_given_up: bool,
    released: Vec<u32>,
}

struct Pass<'a> {
    trace: &'a Trace,
    monitors: &'a [Option<u32>],
    found: Timeouts,
    /// By thread.
    waits: Vec<Option<Wait>>,
    /// By thread: the lock that its last event released.
    just_released: Vec<Option<u32>>,
    /// How many logged acquires of a lock a thread has not released.
    depths: FxHashMap<(ThreadId, u32), u32>,
    /// By lock: the last event that acquired or released it.
    last_use: Vec<Option<EventId>>,
    /// By lock: the last wait whose thread released it and went on with no acquire. That is a
    /// timeout, unless the thread turns out to hold the lock after all.
    gone_on: Vec<Option<EventId>>,
    /// Whether some thread did turn out to hold it, so that the producer leaves acquires out.
    omits_acquires: bool,
}

pub(super) fn find(
    trace: &Trace,
    monitors: &[Option<u32>],
    control: &Control,
) -> Result<Timeouts, Cancelled> {
    let mut pass = Pass {
        trace,
        monitors,
        found: Timeouts::default(),
        waits: Vec::from_iter((0..trace.thread_count()).map(|_| None)),
        just_released: vec![None; trace.thread_count()],
        depths: FxHashMap::default(),
        last_use: vec![None; trace.lock_count()],
        gone_on: vec![None; trace.lock_count()],
        omits_acquires: false,
    };
    for event in trace.events() {
        control.poll(event.id.index())?;
        pass.step(event);
    }
    // The release that would show that the lock is held may lie beyond the end of the trace.
    if pass.omits_acquires || !trace.is_exact() {
        for wait in std::mem::take(&mut pass.gone_on).into_iter().flatten() {
            pass.doubt(wait);
        }
    }
    Ok(pass.found)
}

impl Pass<'_> {
    fn step(&mut self, event: Event) {
        let (thread, word) = (event.thread.index(), self.trace.word(event.id));
        if event.op.is_marker() && word.signal().is_none() {
            // RoadRunner logs the return of a wait, and its reader makes a `dummy` of that line.
            if let Some(wait) = &mut self.waits[thread] {
                wait.has_given_up |= event.op == Op::Dummy;
            }
            return;
        }
        if let Some(wait) = self.waits[thread].take() {
            self.waits[thread] = self.follow(wait, event);
        }
        let just_released = self.just_released[thread].take();
        match event.op {
            Op::Acquire | Op::Release => self.use_lock(event),
            Op::Join => self.join(event),
            _ if word.signal() == Some(Signal::Wait) => self.wait(event, just_released),
            _ => {}
        }
    }

    /// Judges a wait by the next event of its thread. Gives it back if that is one more release.
    fn follow(&mut self, mut wait: Wait, next: Event) -> Option<Wait> {
        if next.op == Op::Release && wait.monitor.is_none_or(|lock| lock == next.target) {
            // Another thread can use the lock only once the wait has given it up.
            let was_used = self.last_use[next.target as usize] > Some(wait.id);
            let is_first = wait.released.is_empty();
            if is_first && wait.monitor.is_some() && (wait.has_given_up || was_used) {
                self.found.certain.insert(wait.id);
                return None;
            }
            wait.released.push(next.target);
            return Some(wait);
        }
        let &lock = wait.released.first()?;
        if next.op != Op::Acquire || !wait.released.contains(&next.target) {
            self.found.certain.insert(wait.id);
            self.gone_on[lock as usize] = Some(wait.id);
        } else if wait.monitor.is_some() {
            // The wait's own acquire looks like the start of a new section. A mutex with another
            // name than its condition leaves no such doubt, since producers have to log it.
            self.found.possible.insert(wait.id);
        }
        None
    }

    fn wait(&mut self, event: Event, just_released: Option<u32>) {
        let monitor = self.monitors[event.target as usize];
        let mut has_given_up = false;
        if let Some(lock) = monitor {
            let is_held = self.depths.get(&(event.thread, lock)) > Some(&0);
            has_given_up = !is_held && just_released == monitor;
            if !is_held && !has_given_up {
                self.holds_unlogged(event.thread, lock);
            }
            self.gone_on[lock as usize] = None;
        }
        self.waits[event.thread.index()] = Some(Wait {
            id: event.id,
            monitor,
            has_given_up,
            released: Vec::new(),
        });
    }

    fn use_lock(&mut self, event: Event) {
        let lock = event.target;
        self.last_use[lock as usize] = Some(event.id);
        let depth = self.depths.entry((event.thread, lock)).or_default();
        if event.op == Op::Acquire {
            *depth += 1;
            self.gone_on[lock as usize].take_if(|wait| self.trace.thread(*wait) != event.thread);
        } else if *depth > 0 {
            *depth -= 1;
            self.just_released[event.thread.index()] = Some(lock);
        } else {
            self.holds_unlogged(event.thread, lock);
            self.just_released[event.thread.index()] = Some(lock);
        }
    }

    /// A thread that ended right after the release never took the lock back.
    fn join(&mut self, event: Event) {
        let ended = self.trace.other_thread(event.id);
        let wait = ended.and_then(|thread| self.waits[thread.index()].take());
        let wait = wait.filter(|wait| !wait.released.is_empty());
        self.found.certain.extend(wait.map(|wait| wait.id));
    }

    /// The thread gives up a lock that it has not acquired, so its last wait may have taken it.
    fn holds_unlogged(&mut self, thread: ThreadId, lock: u32) {
        let is_own = |wait: &mut EventId| self.trace.thread(*wait) == thread;
        if let Some(wait) = self.gone_on[lock as usize].take_if(is_own) {
            self.omits_acquires = true;
            self.doubt(wait);
        }
    }

    fn doubt(&mut self, wait: EventId) {
        self.found.certain.remove(&wait);
        self.found.possible.insert(wait);
    }
}
