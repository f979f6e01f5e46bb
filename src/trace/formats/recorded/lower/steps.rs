//! The events of a trace before its variables are known, and how synchronisation becomes such steps.
//!
//! The analysis may reorder anything that no lock and no read forbids. So every other kind of
//! dependency becomes an atomic variable, whose readers must see the writes they saw.

use rustc_hash::FxHashMap;

use super::content::Content;
use crate::trace::formats::recorded::codec::{Event, Tag};
use crate::trace::model::Op;
use crate::trace::model::recording::Strength;

/// A variable that stands for synchronisation, and not for memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Hidden {
    /// Of a semaphore whose value mattered. All its operations stay in their order.
    Value { sync: u32 },
    /// Written when this thread takes or leaves the lock. A failed attempt reads it.
    Holder { sync: u32, thread: u32 },
    /// What unrecorded code may have changed under the lock. Every section reads it.
    Unseen { sync: u32 },
    /// Read by a thread as it ends. Without any event, it would not link its fork to its join.
    End { thread: u32 },
    /// Updated with each write under a lock, where the trace may lack a read before that write.
    Overwrite { usage: u32 },
}

/// What the target of a step is the number of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Usage,
    Lock,
    /// The lock of an acquire that would have given up.
    TriedLock,
    /// The lock of an acquire that the run ended in.
    AwaitedLock,
    /// An entry of `Steps::hidden`.
    Hidden,
    /// Each post has a variable of its own, so it orders nothing but its receivers.
    Post,
    Thread,
    None,
    /// These two make no event, and matter only to the language's happens-before.
    Fence,
    Semaphore,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub op: Op,
    pub kind: Target,
    pub strength: Strength,
    pub thread: u32,
    pub site: u32,
    pub target: u32,
}

#[inline]
fn step(event: Event, op: Op, kind: Target, strength: Strength) -> Step {
    Step {
        op,
        kind,
        strength,
        thread: event.thread,
        site: event.site,
        target: event.target,
    }
}

pub struct Steps<'a> {
    content: &'a Content,
    /// `None` if the steps are only counted.
    pub all: Option<Vec<Step>>,
    /// How many there are, and how many of them are accesses.
    pub count: u64,
    pub accesses: u64,
    /// The thread of each marker that stands for a start.
    pub starts: Vec<u32>,
    /// By site: how many steps it has.
    pub by_site: Vec<u64>,
    /// By thread: whether it has a lock, fork, join or access. If not, a marker makes it count.
    pub is_active: Vec<bool>,
    pub has_step: Vec<bool>,
    pub hidden: Vec<Hidden>,
    hidden_numbers: FxHashMap<Hidden, u32>,
    /// How many of these have come so far.
    posts: u32,
    waits: usize,
    /// By lock: the threads that have taken it since unrecorded code last ran under it.
    since_unseen: FxHashMap<u32, Vec<u32>>,
    /// The entry of `all` for the last change of a semaphore's value.
    last_change: usize,
    /// By thread: how many locks it holds.
    depths: Vec<u32>,
}

impl<'a> Steps<'a> {
    pub fn new(content: &'a Content, only_count: bool) -> Self {
        Self {
            content,
            all: (!only_count).then(Vec::new),
            count: 0,
            accesses: 0,
            starts: Vec::new(),
            by_site: vec![0; content.details.sites.len()],
            is_active: vec![false; content.threads.len()],
            has_step: vec![false; content.threads.len()],
            hidden: Vec::new(),
            hidden_numbers: FxHashMap::default(),
            posts: 0,
            waits: 0,
            since_unseen: FxHashMap::default(),
            last_change: 0,
            depths: vec![0; content.threads.len()],
        }
    }

    #[inline]
    pub fn push(&mut self, step: Step) {
        self.count += 1;
        self.has_step[step.thread as usize] = true;
        self.by_site[step.site as usize] += 1;
        self.accesses += u64::from(step.kind == Target::Usage);
        if matches!(
            step.kind,
            Target::Usage | Target::Lock | Target::TriedLock | Target::Thread
        ) {
            self.is_active[step.thread as usize] = true;
        }
        if let Some(all) = &mut self.all {
            all.push(step);
        }
    }

    #[inline]
    pub fn access(&mut self, step: Step) {
        if self.content.lacks_reads && step.op == Op::Write && self.depths[step.thread as usize] > 0
        {
            let target = self.hidden_number(Hidden::Overwrite { usage: step.target });
            self.push(Step {
                op: Op::AtomicUpdate,
                kind: Target::Hidden,
                strength: Strength::Model,
                target,
                ..step
            });
        }
        self.push(step);
    }

    #[inline]
    fn emit(&mut self, event: Event, op: Op, kind: Target) {
        let strength = match (kind, event.tag) {
            (Target::Post, Tag::Post) => Strength::Release,
            (Target::Post, Tag::Receive) => Strength::Acquire,
            (_, Tag::Wake) => Strength::Wake,
            (_, Tag::Busy | Tag::FailedWait) => Strength::FailedTry,
            (Target::Post | Target::Hidden, _) => Strength::Model,
            _ => Strength::Plain,
        };
        self.push(step(event, op, kind, strength));
    }

    /// Gives the step's entry of `all`.
    fn aside(&mut self, event: Event, kind: Target, strength: Strength) -> usize {
        let Some(all) = self.all.as_mut().filter(|_| self.content.has_language) else {
            return 0;
        };
        all.push(step(event, Op::Begin, kind, strength));
        all.len() - 1
    }

    /// A change of a semaphore counts as a wait, until the thread's next record shows it to be a post.
    fn mark_semaphore_post(&mut self, post: Event) {
        let Some(all) = &mut self.all else { return };
        let since = all.len() - self.last_change;
        if let Some(change) = all.get_mut(self.last_change).filter(|_| since <= 2)
            && (change.kind, change.thread) == (Target::Semaphore, post.thread)
            && (change.site, change.target) == (post.site, post.target)
        {
            change.strength = Strength::Release;
        }
    }

    #[inline]
    pub fn event(&mut self, event: Event) {
        let (content, sync) = (self.content, event.target);
        match event.tag {
            Tag::Acquire => self.acquire(event, Op::Acquire, Target::Lock),
            Tag::TryAcquire => self.acquire(event, Op::Acquire, Target::TriedLock),
            Tag::SharedAcquire => self.acquire(event, Op::SharedAcquire, Target::Lock),
            Tag::TrySharedAcquire => self.acquire(event, Op::SharedAcquire, Target::TriedLock),
            Tag::Blocked => self.emit(event, Op::Acquire, Target::AwaitedLock),
            Tag::SharedBlocked => self.emit(event, Op::SharedAcquire, Target::AwaitedLock),
            Tag::Release => self.release(event, Op::Release),
            Tag::SharedRelease => self.release(event, Op::SharedRelease),
            Tag::Busy => {
                let thread = event.holder;
                self.touch(event, Op::AtomicRead, Hidden::Holder { sync, thread });
            }
            Tag::Unseen => {
                for thread in self.since_unseen.remove(&sync).unwrap_or_default() {
                    if thread != event.thread {
                        self.touch(event, Op::AtomicRead, Hidden::Holder { sync, thread });
                    }
                }
                self.touch(event, Op::AtomicUpdate, Hidden::Unseen { sync });
            }
            Tag::Change => {
                self.last_change = self.aside(event, Target::Semaphore, Strength::Acquire);
                if content.syncs[sync as usize].probed {
                    self.touch(event, Op::AtomicUpdate, Hidden::Value { sync });
                }
            }
            Tag::Probe => {
                self.aside(event, Target::Semaphore, Strength::Acquire);
                self.touch(event, Op::AtomicRead, Hidden::Value { sync });
            }
            Tag::FailedWait => self.touch(event, Op::AtomicRead, Hidden::Value { sync }),
            Tag::Fence => _ = self.aside(event, Target::Fence, Strength::of_order(sync as u8)),
            Tag::Post => {
                self.mark_semaphore_post(event);
                let target = self.posts;
                self.posts += 1;
                if content.posts[target as usize].received {
                    self.emit(Event { target, ..event }, Op::AtomicWrite, Target::Post);
                }
            }
            Tag::Receive | Tag::Wake | Tag::Follow => {
                self.emit(event, Op::AtomicRead, Target::Post);
            }
            Tag::Wait => {
                self.waits += 1;
                // Seeing the initial value keeps the start of the wait before the post that ends it.
                if let Some(target) = content.waits[self.waits - 1] {
                    self.emit(Event { target, ..event }, Op::AtomicRead, Target::Post);
                }
            }
            Tag::Fork => self.emit(event, Op::Fork, Target::Thread),
            Tag::Join => self.join(event),
            Tag::Begin => {
                let site = content.threads[event.thread as usize].created_at;
                self.emit(Event { site, ..event }, Op::Begin, Target::None);
                self.starts.push(event.thread);
            }
            _ => {}
        }
    }

    fn join(&mut self, event: Event) {
        let (thread, joined) = (event.target, &self.content.threads[event.target as usize]);
        let has_ended = self.hidden_numbers.contains_key(&Hidden::End { thread });
        if joined.is_joined_by_another && !has_ended {
            let site = joined.created_at;
            let end = Event {
                thread,
                site,
                ..event
            };
            self.touch(end, Op::AtomicRead, Hidden::End { thread });
        }
        self.emit(event, Op::Join, Target::Thread);
    }

    #[inline]
    fn acquire(&mut self, event: Event, op: Op, kind: Target) {
        self.emit(event, op, kind);
        let (sync, thread) = (event.target, event.thread);
        self.depths[thread as usize] += 1;
        let state = self.content.syncs[sync as usize];
        if state.unseen {
            self.touch(event, Op::AtomicRead, Hidden::Unseen { sync });
            let threads = self.since_unseen.entry(sync).or_default();
            if !threads.iter().rev().take(16).any(|&it| it == thread) {
                threads.push(thread);
            }
        }
        if state.unseen || state.probed {
            self.touch(event, Op::AtomicWrite, Hidden::Holder { sync, thread });
        }
    }

    #[inline]
    fn release(&mut self, event: Event, op: Op) {
        let (sync, thread) = (event.target, event.thread);
        self.depths[thread as usize] = self.depths[thread as usize].saturating_sub(1);
        if self.content.syncs[sync as usize].probed {
            self.touch(event, Op::AtomicWrite, Hidden::Holder { sync, thread });
        }
        self.emit(event, op, Target::Lock);
    }

    fn touch(&mut self, event: Event, op: Op, what: Hidden) {
        let target = self.hidden_number(what);
        self.emit(Event { target, ..event }, op, Target::Hidden);
    }

    fn hidden_number(&mut self, what: Hidden) -> u32 {
        *self.hidden_numbers.entry(what).or_insert_with(|| {
            self.hidden.push(what);
            self.hidden.len() as u32 - 1
        })
    }
}
