//! The threads of a process, by the runtime's numbers and by their handles. A fiber is one too.

use rustc_hash::FxHashMap;

use super::output::{At, Out};
use super::signals::{hand_over, keep_order};
use super::stream::{Context, Event};
use crate::record::protocol::wire::Kind;
use crate::trace::recorded::{Definition, Tag, Visitor};

#[derive(Default)]
pub struct State {
    /// The condition variable that it waits on, and the last post before it began to.
    pub waiting: Option<(u32, u64)>,
    pub barrier: Option<u32>,
    /// How deep the annotations of these three kinds are nested.
    pub ignore_accesses: u32,
    pub ignore_sync: u32,
    pub inside_lock: u32,
    /// The same three for the code that signal handlers have interrupted.
    interrupted: Vec<[u32; 3]>,
    /// The locks that it holds, but took while synchronisation was ignored.
    pub ignored_locks: Vec<u32>,
    /// The lock that it has read last, unless it has signalled since.
    pub read_lock: Option<u32>,
    /// Of a thread of the system: the fiber that it runs now. Of a fiber: that thread.
    fiber: Option<u32>,
    carrier: Option<u32>,
    joining: Option<u32>,
    is_active: bool,
}

impl State {
    /// Whether its accesses go straight into the trace.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.is_active && !self.is_ignored()
    }

    /// A handler is no part of the annotated code that it interrupts.
    pub fn switch_handler(&mut self, starts: bool) {
        let depths = [self.ignore_accesses, self.ignore_sync, self.inside_lock];
        [self.ignore_accesses, self.ignore_sync, self.inside_lock] = if starts {
            self.interrupted.push(depths);
            [0; 3]
        } else {
            self.interrupted.pop().unwrap_or(depths)
        };
    }

    #[inline]
    pub fn is_ignored(&self) -> bool {
        self.ignore_accesses | self.inside_lock != 0
    }
}

pub struct Threads {
    /// The sync for hand-overs that have no object of their own.
    order: u32,
    states: Vec<State>,
    by_number: FxHashMap<u64, u32>,
    by_handle: FxHashMap<u64, u32>,
    /// The threads that have done anything since one was last adopted, and some joined ones.
    active: Vec<u32>,
    /// The calls of the fibers that do not run.
    parked: FxHashMap<u32, Context>,
}

impl Threads {
    pub fn new(order: u32) -> Self {
        Self {
            order,
            states: Vec::new(),
            by_number: FxHashMap::default(),
            by_handle: FxHashMap::default(),
            active: Vec::new(),
            parked: FxHashMap::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn state(&mut self, thread: u32) -> &mut State {
        &mut self.states[thread as usize]
    }

    #[inline]
    pub fn note_activity(&mut self, thread: u32) {
        if !std::mem::replace(&mut self.state(thread).is_active, true) {
            self.active.push(thread);
        }
    }

    fn define(&mut self, out: &mut Out, number: u64, site: u32, function: &str) -> u32 {
        *self.by_number.entry(number).or_insert_with(|| {
            self.states.push(State::default());
            out.thread(site, function)
        })
    }

    pub fn fork(&mut self, out: &mut Out, at: At, number: u64, function: &str) -> u32 {
        let thread = self.define(out, number, at.site, function);
        out.act(at.thread, Tag::Fork, at.site, thread);
        thread
    }

    /// Gives the thread that takes over a stream.
    pub fn attach(&mut self, out: &mut Out, event: Event) -> u32 {
        let function = if self.states.is_empty() { "main" } else { "" };
        let thread = self.define(out, event.argument, 0, function);
        if event.kind == Kind::Resume {
            return self.state(thread).fiber.unwrap_or(thread);
        }
        self.by_handle.insert(event.address, thread);
        out.act(thread, Tag::Begin, 0, thread);
        // Whoever caused this thread did so unrecorded, so it follows everything so far.
        if event.kind == Kind::Adopt {
            self.follow_all(out, thread);
        }
        self.note_activity(thread);
        thread
    }

    pub fn follow_all(&mut self, out: &mut Out, thread: u32) {
        for other in std::mem::take(&mut self.active) {
            if std::mem::take(&mut self.state(other).is_active) {
                hand_over(out, self.order, At::nowhere(other), thread);
            }
        }
    }

    pub fn on_handle(&mut self, out: &mut Out, at: At, event: Event, text: &[u8]) {
        let named = self.by_handle.get(&event.address).copied();
        match (event.kind, named, self.state(at.thread).joining) {
            (Kind::Joining, ..) => self.state(at.thread).joining = named,
            (Kind::Joined, _, Some(other)) => {
                if let Some(fiber) = self.state(other).fiber {
                    hand_over(out, self.order, At::nowhere(fiber), other);
                }
                out.act(at.thread, Tag::Join, at.site, other);
                self.state(other).is_active = false;
            }
            (Kind::Interrupt, Some(other), _) => hand_over(out, self.order, at, other),
            (Kind::Name, Some(other), _) => name(out, other, text),
            _ => {}
        }
    }

    pub fn on_fiber(&mut self, out: &mut Out, at: At, event: Event, text: &[u8]) {
        match (event.kind, self.by_number.get(&event.address)) {
            (Kind::CreateFiber, None) => {
                let fiber = self.fork(out, at, event.address, "");
                out.act(fiber, Tag::Begin, 0, fiber);
            }
            (Kind::NameFiber, Some(&fiber)) => name(out, fiber, text),
            (Kind::DestroyFiber, Some(fiber)) => _ = self.parked.remove(fiber),
            _ => {}
        }
    }

    /// Gives the fiber that runs next, and exchanges the stream's calls for that one's.
    pub fn switch_fiber(
        &mut self,
        out: &mut Out,
        at: At,
        event: Event,
        calls: &mut Context,
    ) -> u32 {
        let next = self.define(out, event.address, 0, "");
        match event.argument {
            0 => hand_over(out, self.order, at, next),
            _ => keep_order(out, self.order, at, next),
        }
        self.state(at.thread).read_lock = None;
        let carrier = self.state(at.thread).carrier.unwrap_or(at.thread);
        self.state(carrier).fiber = Some(next);
        self.state(next).carrier = Some(carrier);
        self.parked.insert(at.thread, std::mem::take(calls));
        *calls = self.parked.remove(&next).unwrap_or_default();
        next
    }
}

fn name(out: &mut Out, thread: u32, text: &[u8]) {
    out.define(&Definition::Name(
        thread,
        String::from_utf8_lossy(text).into(),
    ));
}
