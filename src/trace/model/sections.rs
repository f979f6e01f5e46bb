//! Critical sections: which acquire goes with which release, and what a thread holds where.

use std::iter;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::directory::Directory;
use super::error::{ReadError, quote};
use super::event::{Event, EventId, LockId, SectionId, ThreadId};
use super::trace::Trace;
use crate::control::Control;

/// A critical section: from a thread's acquire of a lock, in one mode, to the release that frees
/// it. Re-entrant acquires start no new section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Section {
    pub id: SectionId,
    pub thread: ThreadId,
    pub acquire: EventId,
    /// `None` if the lock is still held when the trace ends.
    pub release: Option<EventId>,
    pub lock: LockId,
    pub shared: bool,
}

const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Stored {
    acquire: u32,
    release: u32,
    /// The lock's id shifted left by one. The lowest bit is set for shared mode.
    lock: u32,
    thread: ThreadId,
}

/// A section in its thread's list.
#[derive(Clone, Copy, Debug)]
struct Own {
    id: SectionId,
    acquire: u32,
    /// The position in the list, plus one, of the nearest section that starts before this one and
    /// ends after it. 0 if there is none.
    enclosing: u32,
    /// The outermost section that encloses this one, or else this one.
    outermost: SectionId,
}

#[derive(Debug, Default)]
pub struct Sections {
    all: Vec<Stored>,
    by_thread: Vec<Vec<Own>>,
    directories: Vec<Directory>,
}

impl Sections {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    #[inline]
    pub fn get(&self, id: SectionId) -> Section {
        let stored = self.all[id.index()];
        Section {
            id,
            thread: stored.thread,
            acquire: EventId(stored.acquire),
            release: (stored.release != NEVER).then_some(EventId(stored.release)),
            lock: LockId(stored.lock >> 1),
            shared: stored.lock & 1 == 1,
        }
    }

    /// The sections acquired at or after an event, in recorded order.
    pub fn since(&self, event: EventId) -> impl Iterator<Item = Section> + Clone {
        let first = self.all.partition_point(|s| s.acquire < event.0);
        (first as u32..self.len() as u32).map(|id| self.get(SectionId(id)))
    }

    /// The sections that a thread acquires before an event, latest first.
    pub fn before(&self, thread: ThreadId, event: EventId) -> impl Iterator<Item = Section> {
        let own = self.acquired_before(thread, event);
        own.iter().rev().map(|own| self.get(own.id))
    }

    /// The sections that `thread` is in just before `event`, innermost first. The event may belong
    /// to another thread.
    #[inline]
    pub fn held(&self, thread: ThreadId, event: EventId) -> impl Iterator<Item = Section> {
        self.held_own(thread, event).map(|own| self.get(own.id))
    }

    /// Up to `inner` of the innermost sections that [`Self::held`] gives, and an outermost one.
    /// The cost does not depend on how deep they nest.
    #[inline]
    pub fn held_sample(&self, event: Event, inner: usize) -> impl Iterator<Item = Section> {
        let held = self
            .held_own(event.thread, event.id)
            .take(inner)
            .enumerate();
        held.flat_map(move |(depth, own)| {
            let is_cut_short = depth + 1 == inner && own.outermost != own.id;
            iter::once(own.id).chain(is_cut_short.then_some(own.outermost))
        })
        .map(|id| self.get(id))
    }

    #[inline]
    fn held_own(&self, thread: ThreadId, event: EventId) -> impl Iterator<Item = Own> {
        let own = self.acquired_before(thread, event);
        let mut count = own.len();
        iter::from_fn(move || {
            loop {
                let last = own[count.checked_sub(1)?];
                if self.all[last.id.index()].release >= event.0 {
                    count -= 1;
                    return Some(last);
                }
                count = last.enclosing as usize;
            }
        })
    }

    #[inline]
    fn acquired_before(&self, thread: ThreadId, event: EventId) -> &[Own] {
        let (own, directory) = (
            &self.by_thread[thread.index()],
            &self.directories[thread.index()],
        );
        &own[..directory.count_below(own, event.0, |own| own.acquire)]
    }

    /// Every section, thread by thread.
    pub fn by_thread(&self) -> impl Iterator<Item = Section> + Clone {
        self.by_thread.iter().flatten().map(|own| self.get(own.id))
    }

    /// Pairs acquires with releases, and refuses a trace that breaks the rules of locks.
    pub(in crate::trace) fn find(
        trace: &Trace,
        path: &Path,
        control: &Control,
    ) -> Result<Self, ReadError> {
        let mut matcher = Matcher {
            trace,
            sections: Self {
                all: Vec::new(),
                by_thread: vec![Vec::new(); trace.thread_count()],
                directories: Vec::new(),
            },
            locks: vec![LockState::default(); trace.lock_count()],
            shared: FxHashMap::default(),
        };
        let uses = trace.events_where(0..trace.len(), |event| event.op.is_lock());
        for (round, event) in uses.enumerate() {
            control.poll(round)?;
            let outcome = match event.op.acquires() {
                true => matcher.acquire(event),
                false => matcher.release(event),
            };
            outcome.map_err(|cause| ReadError::at(path, Some(trace.file_line(event.id)), cause))?;
        }
        let mut sections = matcher.sections;
        sections.link_enclosing();
        let directory = |own: &Vec<Own>| Directory::new(own, |own| own.acquire);
        sections.directories = sections.by_thread.iter().map(directory).collect();
        Ok(sections)
    }

    /// Goes in recorded order and not thread by thread, so that it reads `all` only once.
    fn link_enclosing(&mut self) {
        let mut linked = vec![0; self.by_thread.len()];
        for section in &self.all {
            let own = &mut self.by_thread[section.thread.index()];
            let at = linked[section.thread.index()];
            linked[section.thread.index()] += 1;
            let mut count = at;
            while count > 0 && self.all[own[count - 1].id.index()].release <= section.release {
                count = own[count - 1].enclosing as usize;
            }
            own[at].enclosing = count as u32;
            if count > 0 {
                own[at].outermost = own[count - 1].outermost;
            }
        }
    }
}

/// An open section, and how many releases it still takes to close it.
#[derive(Clone, Copy, Debug, Default)]
struct Hold {
    section: SectionId,
    depth: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct LockState {
    exclusive: Hold,
    sharers: u32,
}

struct Matcher<'a> {
    trace: &'a Trace,
    sections: Sections,
    locks: Vec<LockState>,
    shared: FxHashMap<(LockId, ThreadId), Hold>,
}

impl Matcher<'_> {
    fn acquire(&mut self, event: Event) -> Result<(), String> {
        if let Some(holder) = self.rival(event) {
            return Err(format!(
                "thread {} acquires lock {}, which thread {} has held since line {}",
                self.thread(event.thread),
                self.lock(event),
                self.thread(holder.thread),
                self.trace.file_line(holder.acquire),
            ));
        }
        let (state, shared) = (&mut self.locks[event.lock().index()], event.op.is_shared());
        let hold = if shared {
            self.shared.entry((event.lock(), event.thread)).or_default()
        } else {
            &mut state.exclusive
        };
        hold.depth += 1;
        if hold.depth == 1 {
            hold.section = SectionId(self.sections.all.len() as u32);
            self.sections.all.push(Stored {
                acquire: event.id.0,
                release: NEVER,
                lock: event.lock().0 << 1 | u32::from(shared),
                thread: event.thread,
            });
            self.sections.by_thread[event.thread.index()].push(Own {
                id: hold.section,
                acquire: event.id.0,
                enclosing: 0,
                outermost: hold.section,
            });
            state.sharers += u32::from(shared);
        }
        Ok(())
    }

    /// A section of another thread that excludes this acquire.
    fn rival(&self, event: Event) -> Option<Section> {
        let (lock, state) = (event.lock(), self.locks[event.lock().index()]);
        if state.exclusive.depth > 0 {
            let holder = self.sections.get(state.exclusive.section);
            return (holder.thread != event.thread).then_some(holder);
        }
        if event.op.is_shared()
            || state.sharers == 0
            || state.sharers == 1 && self.shared.contains_key(&(lock, event.thread))
        {
            return None;
        }
        let others = (self.shared.iter()).filter(|(key, _)| key.0 == lock && key.1 != event.thread);
        let first = others.map(|(_, hold)| hold.section).min();
        first.map(|id| self.sections.get(id))
    }

    fn release(&mut self, event: Event) -> Result<(), String> {
        let (key, shared) = ((event.lock(), event.thread), event.op.is_shared());
        let state = &mut self.locks[event.lock().index()];
        let hold = if shared {
            self.shared.get_mut(&key)
        } else {
            Some(&mut state.exclusive)
        };
        let all = &mut self.sections.all;
        let Some(hold) =
            hold.filter(|hold| hold.depth > 0 && all[hold.section.index()].thread == event.thread)
        else {
            return Err(format!(
                "thread {} releases lock {}, which it has not acquired with {}",
                self.thread(event.thread),
                self.lock(event),
                if shared { "racq" } else { "acq" },
            ));
        };
        hold.depth -= 1;
        if hold.depth == 0 {
            all[hold.section.index()].release = event.id.0;
            if shared {
                self.shared.remove(&key);
                state.sharers -= 1;
            }
        }
        Ok(())
    }

    fn thread(&self, thread: ThreadId) -> String {
        quote(self.trace.thread_name(thread).as_bytes())
    }

    fn lock(&self, event: Event) -> String {
        quote(self.trace.target_name(event.id).as_bytes())
    }
}
