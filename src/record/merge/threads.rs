//! The threads of a process, by the runtime's numbers and by their handles.

use rustc_hash::FxHashMap;

use super::output::{At, Out};
use super::signals::hand_over;
use super::stream::Event;
use crate::record::protocol::wire::Kind;
use crate::trace::recorded::{Definition, Tag, Visitor};

#[derive(Default)]
pub struct State {
    /// The condition variable that it waits on, and the last post before it began to.
    pub waiting: Option<(u32, u64)>,
    pub barrier: Option<u32>,
    /// How deep the annotations of these three kinds are nested.
    pub ignore_reads: u32,
    pub ignore_writes: u32,
    pub inside_lock: u32,
    joining: Option<u32>,
    is_active: bool,
}

impl State {
    /// Whether its accesses go straight into the trace.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.is_active && self.ignore_reads | self.ignore_writes | self.inside_lock == 0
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
}

impl Threads {
    pub fn new(order: u32) -> Self {
        Self {
            order,
            states: Vec::new(),
            by_number: FxHashMap::default(),
            by_handle: FxHashMap::default(),
            active: Vec::new(),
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

    pub fn fork(&mut self, out: &mut Out, at: At, number: u64, function: &str) {
        let thread = self.define(out, number, at.site, function);
        out.act(at.thread, Tag::Fork, at.site, thread);
    }

    /// Gives the thread that takes over a stream.
    pub fn attach(&mut self, out: &mut Out, event: Event) -> u32 {
        let function = if self.states.is_empty() { "main" } else { "" };
        let thread = self.define(out, event.argument, 0, function);
        if event.kind == Kind::Resume {
            return thread;
        }
        self.by_handle.insert(event.address, thread);
        out.act(thread, Tag::Begin, 0, thread);
        // Whoever caused this thread did so unrecorded, so it follows everything so far.
        if event.kind == Kind::Adopt {
            for other in std::mem::take(&mut self.active) {
                if !std::mem::take(&mut self.state(other).is_active) {
                    continue;
                }
                let from = At {
                    thread: other,
                    site: 0,
                };
                hand_over(out, self.order, from, thread);
            }
        }
        self.note_activity(thread);
        thread
    }

    pub fn on_handle(&mut self, out: &mut Out, at: At, event: Event, text: &[u8]) {
        let named = self.by_handle.get(&event.address).copied();
        match (event.kind, named, self.state(at.thread).joining) {
            (Kind::Joining, ..) => self.state(at.thread).joining = named,
            (Kind::Joined, _, Some(other)) => {
                out.act(at.thread, Tag::Join, at.site, other);
                self.state(other).is_active = false;
            }
            (Kind::Interrupt, Some(other), _) => hand_over(out, self.order, at, other),
            (Kind::Name, Some(other), _) => {
                out.define(&Definition::Name(
                    other,
                    String::from_utf8_lossy(text).into(),
                ));
            }
            _ => {}
        }
    }
}
