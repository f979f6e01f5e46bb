//! Groups the acquires that might block by thread, lock, line and the locks that are held. A loop
//! that nests two locks a million times is then one group.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::findings::Describe;
use crate::control::{Cancelled, Control};
use crate::trace::{EventId, LineId, LockId, Request, Section, ThreadId, Trace};

/// How many released locks are remembered after each held one.
const MOST_PASSED: usize = 4;
/// How many of a group's innermost locks [`Groups::exclude_each_other`] looks at.
const COMPARED: usize = 16;

/// An index into [`Groups::all`].
pub type GroupId = u32;
/// An index into [`Groups::nests`]. 0 is the empty nest.
pub type NestId = u32;

/// What a thread holds, and what it has taken and released meanwhile, as a list from the latest
/// acquire outwards. Equal lists are stored once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Nest {
    pub outer: NestId,
    pub lock: LockId,
    pub shared: bool,
    pub is_held: bool,
}

impl Nest {
    fn is_rival_of(&self, other: &Self) -> bool {
        self.lock == other.lock && !(self.shared && other.shared)
    }
}

/// Which acquires make the better example of their lines. The best come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// The run ended in it.
    Blocked,
    Shown,
    /// The user has asked not to see its deadlocks.
    Hidden,
}

/// What the acquires of a group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub thread: ThreadId,
    pub request: Request,
    pub line: LineId,
    pub nest: NestId,
    pub class: Class,
}

pub struct Group {
    pub key: Key,
    pub acquires: SmallVec<[EventId; 4]>,
}

pub struct Groups {
    pub all: Vec<Group>,
    pub nests: Vec<Nest>,
    /// By thread: its acquires that are in a group, in order.
    pub by_thread: Vec<Vec<(EventId, GroupId)>>,
}

/// A thread's present [`Nest`], outermost lock first.
#[derive(Clone, Default)]
struct Stack {
    /// Each section, and whether it is still held.
    sections: Vec<(Section, bool)>,
    /// The nest that ends in each of the first sections. The others have changed since.
    nests: Vec<NestId>,
    releases: BinaryHeap<Reverse<EventId>>,
    /// How many of the held locks are on a cycle.
    cyclic: usize,
}

impl Stack {
    fn push(&mut self, section: Section, cyclic: &FxHashSet<u32>) {
        self.sections.push((section, true));
        self.releases.extend(section.release.map(Reverse));
        self.cyclic += usize::from(cyclic.contains(&section.lock.0));
    }

    /// Ends the sections that are released before an event.
    fn advance(&mut self, to: EventId, cyclic: &FxHashSet<u32>) {
        let mut ended = 0;
        while self.releases.peek().is_some_and(|it| it.0 < to) {
            self.releases.pop();
            ended += 1;
        }
        let has_ended = |section: &Section| section.release.is_some_and(|it| it < to);
        let mut first = self.sections.len();
        while ended > 0 {
            first -= 1;
            let (section, is_held) = &self.sections[first];
            ended -= usize::from(*is_held && has_ended(section));
        }
        self.nests.truncate(first);
        let changed = SmallVec::<[_; 4]>::from_iter(self.sections.drain(first..));
        for (section, was_held) in changed {
            if !has_ended(&section) {
                self.sections.push((section, true));
            } else if cyclic.contains(&section.lock.0) {
                self.cyclic -= usize::from(was_held);
                self.remember(section);
            }
        }
    }

    fn remember(&mut self, section: Section) {
        let mut passed = self.sections.iter().rev().take_while(|it| !it.1);
        let has_room = !self.sections.is_empty() && passed.clone().count() < MOST_PASSED;
        if has_room && !passed.any(|it| it.0.lock == section.lock) {
            self.sections.push((section, false));
        }
    }

    fn nest(&mut self, mut intern: impl FnMut(Nest) -> NestId) -> NestId {
        let mut outer = self.nests.last().copied().unwrap_or(0);
        for &(Section { lock, shared, .. }, is_held) in &self.sections[self.nests.len()..] {
            outer = intern(Nest {
                outer,
                lock,
                shared,
                is_held,
            });
            self.nests.push(outer);
        }
        outer
    }
}

impl Groups {
    /// Takes the requests for one of the `cyclic` locks by a thread that holds one of them.
    pub fn new(
        trace: &Trace,
        cyclic: &FxHashSet<u32>,
        describe: Describe,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let (mut all, mut nests) = (Vec::new(), vec![Nest::default()]);
        let mut by_thread = vec![Vec::new(); trace.thread_count()];
        let (mut group_ids, mut nest_ids) = (FxHashMap::default(), FxHashMap::default());
        let mut stacks = vec![Stack::default(); trace.thread_count()];
        let mut sections = trace.sections().since(EventId(0)).peekable();
        for (round, event) in trace.lock_events().enumerate() {
            control.poll(round)?;
            // A re-entrant acquire starts no section, and cannot block.
            let section = sections.next_if(|section| section.acquire == event.id);
            if section.is_none() && !trace.is_blocked(event.id) {
                continue;
            }
            let stack = &mut stacks[event.thread.index()];
            stack.advance(event.id, cyclic);
            if let Some(request) = trace.request(event.id)
                && stack.cyclic > 0
                && cyclic.contains(&request.lock.0)
            {
                let (line, is_hidden) = describe(event.id);
                let key = Key {
                    thread: event.thread,
                    request,
                    line,
                    nest: stack.nest(|nest| {
                        *nest_ids.entry(nest).or_insert_with(|| {
                            nests.push(nest);
                            nests.len() as NestId - 1
                        })
                    }),
                    class: match section {
                        _ if is_hidden => Class::Hidden,
                        Some(_) => Class::Shown,
                        None => Class::Blocked,
                    },
                };
                let id = *group_ids.entry(key).or_insert_with(|| {
                    let acquires = SmallVec::new();
                    all.push(Group { key, acquires });
                    all.len() as GroupId - 1
                });
                all[id as usize].acquires.push(event.id);
                by_thread[event.thread.index()].push((event.id, id));
            }
            section.into_iter().for_each(|it| stack.push(it, cyclic));
        }
        Ok(Self {
            all,
            nests,
            by_thread,
        })
    }

    #[inline]
    pub fn key(&self, group: GroupId) -> &Key {
        &self.all[group as usize].key
    }

    /// The group's locks, innermost first.
    pub fn nest(&self, group: GroupId) -> impl Iterator<Item = &Nest> {
        let get = |id: NestId| (id != 0).then(|| &self.nests[id as usize]);
        std::iter::successors(get(self.key(group).nest), move |it| get(it.outer))
    }

    /// Whether their locks alone keep two groups of different threads from being next at once.
    ///
    /// That is so if both hold one lock, which is called a gate. It is also so if each has passed
    /// through a lock of the other since it took its own: each must then have been first.
    pub fn exclude_each_other(&self, a: GroupId, b: GroupId) -> bool {
        let [a, b] =
            [a, b].map(|it| SmallVec::<[_; COMPARED]>::from_iter(self.nest(it).take(COMPARED)));
        let mut held = a.iter().enumerate().filter(|it| it.1.is_held);
        held.any(|(at, own)| {
            let has_passed = |lock: &&Nest| a[..at].iter().any(|it| it.is_rival_of(lock));
            let mut rivals = b.iter().enumerate().filter(|it| it.1.is_rival_of(own));
            rivals.any(|(at, rival)| {
                rival.is_held || b[at..].iter().any(|it| it.is_held && has_passed(it))
            })
        })
    }
}
