//! Happens-before, followed through a trace with vector clocks.
//!
//! A clock holds a bound for each thread: the events of that thread with a smaller index happen
//! before.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use crate::control::{Cancelled, Control};
use crate::trace::{Aside, AsideKind, Event, EventId, Op, Strength, ThreadId, Trace};
use crate::vector_clock::Clock;

/// An access, as the walk shows it.
pub struct Visit<'a> {
    pub event: Event,
    /// What happens before it in other threads. Its own thread's entry means nothing.
    pub clock: &'a Clock,
    /// Whether no later event uses its variable.
    pub is_last: bool,
}

impl Visit<'_> {
    /// Whether an earlier event of this thread happens before the access.
    #[inline]
    pub fn follows(&self, thread: ThreadId, event: EventId) -> bool {
        thread == self.event.thread || self.clock.get(thread.0) > event.0
    }
}

/// Shows every access in recorded order, until `visit` breaks. Shows none of a trace that is not to
/// be judged by the language's rules.
pub fn walk(
    trace: &Trace,
    control: &Control,
    mut visit: impl FnMut(Visit) -> ControlFlow<()>,
) -> Result<(), Cancelled> {
    let Some(strengths) = trace.strengths() else {
        return Ok(());
    };
    let mut last_uses = vec![EventId(0); trace.variable_count()];
    for event in trace.events().filter(|event| event.op.is_access()) {
        last_uses[event.variable().index()] = event.id;
    }
    let mut order = Order::new(trace);
    for (event, strength, asides) in strengths.along(trace, 0..trace.len()) {
        control.poll(event.id.index())?;
        asides.iter().for_each(|it| order.aside(it, event.id));
        if !event.op.is_access() {
            order.synchronise(trace, event);
            continue;
        }
        if event.op.reads() {
            order.read(event, strength);
        }
        let is_last = last_uses[event.variable().index()] == event.id;
        let clock = &order.threads[event.thread.index()].clock;
        let access = Visit {
            event,
            clock,
            is_last,
        };
        if visit(access).is_break() {
            break;
        }
        if is_last {
            order.sequences[event.variable().index()] = None;
        } else if event.op.writes() {
            order.write(event, strength, strengths.end_of_access(trace, event.id));
        }
    }
    Ok(())
}

/// All that a thread had done, and had followed, at some point.
#[derive(Clone, Default)]
struct Past {
    thread: ThreadId,
    bound: u32,
    clock: Clock,
}

impl Past {
    #[inline]
    fn add_to(&self, clock: &mut Clock) {
        clock.join(&self.clock);
        clock.raise(self.thread.0, self.bound);
    }
}

#[derive(Clone, Default)]
struct Thread {
    clock: Clock,
    /// At its last release fence.
    fenced: Option<Past>,
    /// What its relaxed reads have seen released. The next acquire fence acquires it.
    awaits_fence: Clock,
}

#[derive(Clone, Default)]
struct Lock {
    /// At its last exclusive release, which follows all releases before it.
    exclusive: Past,
    shared: Clock,
}

/// The release sequences that the last write of an atomic is part of.
///
/// An update continues them all. Since C++20 nothing else does, but before that, and in C, so does
/// a store by the thread that began one. The trace does not say which standard the program was
/// written for, so such a store continues its own thread's sequence.
#[derive(Default)]
struct Sequences {
    released: Clock,
    /// By thread: the latest write that began a sequence.
    heads: FxHashMap<ThreadId, Past>,
}

struct Order {
    threads: Vec<Thread>,
    locks: Vec<Lock>,
    /// By variable.
    sequences: Vec<Option<Box<Sequences>>>,
    semaphores: FxHashMap<u32, Clock>,
}

impl Order {
    fn new(trace: &Trace) -> Self {
        Self {
            threads: vec![Thread::default(); trace.thread_count()],
            locks: vec![Lock::default(); trace.lock_count()],
            sequences: Vec::from_iter((0..trace.variable_count()).map(|_| None)),
            semaphores: FxHashMap::default(),
        }
    }

    #[inline]
    fn past(&self, thread: ThreadId, bound: u32) -> Past {
        let clock = self.threads[thread.index()].clock.clone();
        Past {
            thread,
            bound,
            clock,
        }
    }

    #[inline]
    fn synchronise(&mut self, trace: &Trace, event: Event) {
        let after = event.id.0 + 1;
        match (event.op, trace.other_thread(event.id)) {
            (Op::Acquire | Op::SharedAcquire, _) => {
                let lock = &mut self.locks[event.lock().index()];
                let clock = &mut self.threads[event.thread.index()].clock;
                if lock.exclusive.thread != event.thread {
                    lock.exclusive.add_to(clock);
                }
                if event.op == Op::Acquire {
                    clock.join(&std::mem::take(&mut lock.shared));
                }
            }
            (Op::Release, _) => {
                self.locks[event.lock().index()].exclusive = self.past(event.thread, after);
            }
            (Op::SharedRelease, _) => {
                let past = self.past(event.thread, after);
                past.add_to(&mut self.locks[event.lock().index()].shared);
            }
            (Op::Fork, Some(child)) => self.hand_over(event.thread, child, after),
            (Op::Join, Some(child)) => self.hand_over(child, event.thread, after),
            _ => {}
        }
    }

    fn hand_over(&mut self, from: ThreadId, to: ThreadId, bound: u32) {
        let past = self.past(from, bound);
        past.add_to(&mut self.threads[to.index()].clock);
    }

    #[inline]
    fn read(&mut self, event: Event, strength: Strength) {
        let Some(sequences) = &self.sequences[event.variable().index()] else {
            return;
        };
        let thread = &mut self.threads[event.thread.index()];
        if strength.acquires() {
            thread.clock.join(&sequences.released);
        } else if strength.is_atomic() {
            thread.awaits_fence.join(&sequences.released);
        }
    }

    /// `bound` is the index after the last piece of the write.
    #[inline]
    fn write(&mut self, event: Event, strength: Strength, bound: u32) {
        if !strength.is_atomic() {
            self.sequences[event.variable().index()] = None;
            return;
        }
        let mut head = match strength.releases() {
            true => Some(self.past(event.thread, bound)),
            false => self.threads[event.thread.index()].fenced.clone(),
        };
        let sequences = &mut self.sequences[event.variable().index()];
        if let Some(earlier) = sequences
            .as_mut()
            .and_then(|it| it.heads.remove(&event.thread))
            && head.as_ref().is_none_or(|it| it.bound < earlier.bound)
        {
            head = Some(earlier);
        }
        if let Some(ended) = sequences.as_mut().filter(|_| event.op != Op::AtomicUpdate) {
            ended.released = Clock::default();
            ended.heads.clear();
            ended.heads.shrink_to(1);
        }
        if let Some(head) = head {
            let sequences = sequences.get_or_insert_default();
            head.add_to(&mut sequences.released);
            sequences.heads.insert(event.thread, head);
        }
    }

    /// `next` is the event after it.
    fn aside(&mut self, aside: &Aside, next: EventId) {
        let thread = &mut self.threads[aside.thread.index()];
        let released = match aside.kind {
            AsideKind::Fence => &thread.awaits_fence,
            AsideKind::Semaphore(number) => self.semaphores.entry(number).or_default(),
        };
        if aside.strength.acquires() {
            thread.clock.join(released);
        }
        if aside.strength.releases() {
            let past = self.past(aside.thread, next.0);
            match aside.kind {
                AsideKind::Fence => self.threads[aside.thread.index()].fenced = Some(past),
                AsideKind::Semaphore(number) => {
                    past.add_to(self.semaphores.entry(number).or_default());
                }
            }
        }
    }
}
