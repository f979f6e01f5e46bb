//! Suspects within one thread. If one worker of a pool took two tasks, another could have taken
//! the second.
//!
//! A **worker** is a thread that started like some other thread. Its **task** ends whenever it
//! synchronises while it holds no lock. Two of its tasks make a suspect if they conflict, outside
//! all locks, on memory that the worker did not bring along. A spot that several threads came to is
//! left out: `pairs` has it if they shared the memory, and otherwise each has memory of its own.

use rustc_hash::FxHashMap;

use super::locks::Change;
use super::pairs::{Example, Pair};
use super::pasts::SEVERAL;
use super::places::Places;
use crate::trace::formats::recorded::codec::{
    Access, Class, Definition, Event, Kind, Span, Strided, Tag, Visitor,
};
use crate::trace::formats::recorded::lower::Content;
use crate::trace::formats::recorded::reduce::ByteMap;

/// Only so many accesses of each task count, and only so many addresses are remembered.
const TASK_ACCESSES: u32 = 4096;
const ADDRESSES: usize = 1 << 20;
/// Nobody has come to a spot, or has touched a block.
const NOBODY: u32 = u32::MAX - 1;

#[derive(Default)]
struct Thread {
    is_worker: bool,
    locks: u32,
    /// The number of its task, and how many accesses that has made.
    task: u64,
    accesses: u32,
}

/// An access that a later task may conflict with.
#[derive(Clone, Copy)]
struct Touch {
    thread: u32,
    spot: u32,
    task: u64,
    events: u64,
}

pub struct Pools<'a> {
    places: &'a Places,
    threads: Vec<Thread>,
    /// By spot: the one thread that came there, or [`SEVERAL`].
    visitors: Vec<u32>,
    /// The number of each byte's block, and by that number its class and the first thread to touch it.
    blocks: ByteMap,
    owners: Vec<(Class, u32)>,
    /// By block and address: the last read and the last write.
    touches: FxHashMap<(u32, u64), [Option<Touch>; 2]>,
    events: u64,
    found: FxHashMap<(u32, u32), Pair>,
}

impl<'a> Pools<'a> {
    /// `None` if the run has no workers.
    pub fn new(places: &'a Places, content: &Content) -> Option<Self> {
        let starts = content.threads.iter().map(|it| {
            let function = (!it.function.is_empty()).then_some((0, 0, &it.function[..]));
            let sites = [(1, it.created_at, ""), (2, it.first_site, "")];
            (sites.into_iter().filter(|it| it.1 != 0)).chain(function)
        });
        let mut counts = FxHashMap::<_, u32>::default();
        (starts.clone().flatten()).for_each(|it| *counts.entry(it).or_default() += 1);
        let threads = Vec::from_iter(starts.map(|mut start| Thread {
            is_worker: start.any(|it| counts[&it] > 1),
            ..Thread::default()
        }));
        threads.iter().any(|it| it.is_worker).then(|| Self {
            places,
            threads,
            visitors: vec![NOBODY; places.spots.len()],
            blocks: ByteMap::default(),
            owners: vec![(Class::Other, NOBODY)],
            touches: FxHashMap::default(),
            events: 0,
            found: FxHashMap::default(),
        })
    }

    pub fn finish(self) -> impl Iterator<Item = Pair> {
        let is_lonely = move |spot: u32| self.visitors[spot as usize] != SEVERAL;
        (self.found.into_values()).filter(move |it| is_lonely(it.first) && is_lonely(it.second))
    }

    fn end_task(&mut self, thread: u32) {
        let own = &mut self.threads[thread as usize];
        if own.locks == 0 {
            (own.task, own.accesses) = (own.task + 1, 0);
        }
    }

    fn touch(&mut self, thread: u32, spot: u32, block: u32, access: Access) {
        if self.touches.len() == ADDRESSES {
            self.touches.clear();
        }
        let (task, events) = (self.threads[thread as usize].task, self.events);
        let last = self.touches.entry((block, access.span.start)).or_default();
        let writes = access.kind.writes();
        for old in last[usize::from(!writes)..].iter().flatten() {
            if old.thread == thread && old.task != task {
                self.found.entry((old.spot, spot)).or_insert(Pair {
                    first: old.spot,
                    second: spot,
                    example: Example {
                        span: access.span,
                        thread: NOBODY,
                        events: old.events,
                    },
                    is_locked: [false; 2],
                    is_filling: false,
                    is_global: self.owners[block as usize].0 == Class::Global,
                    is_in_one_thread: true,
                    distance: events - old.events,
                });
            }
        }
        last[usize::from(writes)] = Some(Touch {
            thread,
            spot,
            task,
            events,
        });
    }
}

impl Visitor for Pools<'_> {
    fn define(&mut self, definition: &Definition) {
        if let Definition::Block { object, start } = definition
            && object.size > 0
        {
            let owner = match object.class {
                Class::Heap => NOBODY,
                Class::Stack => object.origin,
                Class::Global | Class::Other => SEVERAL,
            };
            (self.blocks).fill(Span::at(*start, object.size), self.owners.len() as u32);
            self.owners.push((object.class, owner));
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.events += 1;
        let locks = &mut self.threads[event.thread as usize].locks;
        match Change::of(event) {
            Some(Change::Acquire(_)) => *locks += 1,
            Some(Change::Release(_)) => *locks = locks.saturating_sub(1),
            None => {}
        }
        if !matches!(event.tag, Tag::Fence | Tag::Fork | Tag::Join) {
            self.end_task(event.thread);
        }
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        if access.kind == Kind::AtomicUpdate {
            self.end_task(thread);
        }
        let Some(spot) = self.places.spot(access.site) else {
            return;
        };
        let visitor = &mut self.visitors[spot as usize];
        *visitor = match *visitor {
            NOBODY => thread,
            same if same == thread => same,
            _ => SEVERAL,
        };
        let own = &mut self.threads[thread as usize];
        own.accesses = own.accesses.saturating_add(1);
        if own.accesses > TASK_ACCESSES {
            return;
        }
        let block = self.blocks.first(access.span);
        let (class, owner) = &mut self.owners[block as usize];
        if *owner == NOBODY {
            *owner = thread;
        }
        let is_foreign = *owner != thread && *class != Class::Other;
        let is_exposed = own.locks == 0 && !access.kind.is_atomic();
        if own.is_worker && *visitor == thread && is_foreign && is_exposed {
            self.touch(thread, spot, block, access);
        }
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        let has_room = self.threads[thread as usize].accesses < TASK_ACCESSES;
        self.unroll(thread, body, if has_room { rounds.min(64) } else { 1 });
    }
}
