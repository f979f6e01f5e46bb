//! The replay's own account of who holds which lock.

use rustc_hash::FxHashMap;

use crate::control::{Cancelled, Control};
use crate::trace::{Event, LockId, Op, Request, ThreadId, Trace};

#[derive(Clone, Copy, Debug, Default)]
struct Lock {
    owner: ThreadId,
    /// How many times the owner holds it exclusively.
    depth: u32,
    /// How many shared acquires of all threads are not released.
    shares: u32,
    /// Whether it is in [`Locks::listed`].
    listed: bool,
}

#[derive(Debug, Default)]
pub struct Locks {
    all: Vec<Lock>,
    /// The locks that may be held, so that saving and rewinding need not visit all locks.
    listed: Vec<LockId>,
    /// How many of a lock's shares each thread has.
    shares: FxHashMap<(LockId, ThreadId), u32>,
}

impl Locks {
    /// Applies an acquire or a release. False if it breaks the rules of locks.
    #[inline(always)]
    pub fn step(&mut self, event: Event) -> bool {
        let lock = &mut self.all[event.lock().index()];
        if !std::mem::replace(&mut lock.listed, true) {
            self.listed.push(event.lock());
        }
        if lock.depth > 0 && lock.owner != event.thread {
            return false;
        }
        match event.op {
            Op::Acquire if lock.shares == 0 => {
                (lock.owner, lock.depth) = (event.thread, lock.depth + 1);
            }
            Op::Release if lock.depth > 0 => lock.depth -= 1,
            _ => return self.step_with_shares(event),
        }
        true
    }

    /// The rarer cases of [`Self::step`], kept out of the loops that it is inlined into.
    #[inline(never)]
    fn step_with_shares(&mut self, event: Event) -> bool {
        let lock = &mut self.all[event.lock().index()];
        let key = (event.lock(), event.thread);
        match event.op {
            Op::Acquire if self.shares.get(&key) == Some(&lock.shares) => {
                (lock.owner, lock.depth) = (event.thread, lock.depth + 1);
            }
            Op::SharedAcquire => {
                lock.shares += 1;
                *self.shares.entry(key).or_default() += 1;
            }
            Op::SharedRelease => {
                let Some(own) = self.shares.remove(&key) else {
                    return false;
                };
                lock.shares -= 1;
                self.shares.extend((own > 1).then_some((key, own - 1)));
            }
            _ => return false,
        }
        true
    }

    /// Whether the thread holds the lock in a mode that makes the request wait.
    pub fn blocks(&self, thread: ThreadId, request: Request) -> bool {
        let lock = self.all[request.lock.index()];
        lock.depth > 0 && lock.owner == thread
            || !request.shared && self.shares.contains_key(&(request.lock, thread))
    }

    /// Sets the state to that of the recorded run just before an index.
    pub fn rewind(&mut self, trace: &Trace, checkpoints: &Checkpoints, index: usize) {
        self.all.resize(trace.lock_count(), Lock::default());
        for lock in self.listed.drain(..) {
            self.all[lock.index()] = Lock::default();
        }
        let saved = &checkpoints.0[checkpoints.0.partition_point(|c| c.index <= index) - 1];
        for &(id, lock) in &saved.held {
            self.all[id.index()] = lock;
            self.listed.push(id);
        }
        self.shares = saved.shares.iter().copied().collect();
        self.run_recorded(trace, saved.index, index);
    }

    fn run_recorded(&mut self, trace: &Trace, from: usize, to: usize) {
        for event in trace.events_where(from..to, |event| event.op.is_lock()) {
            assert!(self.step(event), "a trace keeps the rules of locks");
        }
    }

    fn save(&mut self, index: usize) -> Checkpoint {
        self.listed.retain(|id| {
            let lock = &mut self.all[id.index()];
            lock.listed = lock.depth > 0 || lock.shares > 0;
            lock.listed
        });
        self.shares.shrink_to(4 * self.shares.len() + 16);
        Checkpoint {
            index,
            held: self
                .listed
                .iter()
                .map(|&id| (id, self.all[id.index()]))
                .collect(),
            shares: self
                .shares
                .iter()
                .map(|(&key, &count)| (key, count))
                .collect(),
        }
    }
}

#[derive(Debug)]
struct Checkpoint {
    index: usize,
    held: Box<[(LockId, Lock)]>,
    shares: Box<[((LockId, ThreadId), u32)]>,
}

/// The held locks at intervals of the recorded run, so that a replay can start anywhere.
#[derive(Debug)]
pub struct Checkpoints(Vec<Checkpoint>);

impl Checkpoints {
    pub fn new(trace: &Trace, control: &Control) -> Result<Self, Cancelled> {
        let all = vec![Lock::default(); trace.lock_count()];
        let (mut locks, mut saved, mut index) = (
            Locks {
                all,
                ..Locks::default()
            },
            Vec::new(),
            0,
        );
        loop {
            control.check()?;
            saved.push(locks.save(index));
            // Wider intervals when many locks are held keep the checkpoints small.
            let end = index + 512 + 32 * (locks.listed.len() + locks.shares.len());
            if end >= trace.len() {
                return Ok(Self(saved));
            }
            locks.run_recorded(trace, index, end);
            index = end;
        }
    }
}
