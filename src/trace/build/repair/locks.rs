//! Repairs locks whose rules the trace breaks.
//!
//! The trace does not say which acquires and releases went unrecorded. So the repair first finds
//! each stretch in which a thread may have held the lock, and calls it a *claim*. Claims of
//! different threads can overlap. Before each event within a claim, the thread takes the lock from
//! whichever thread has it, and updates an atomic variable that keeps these takings in their
//! recorded order. Everything that may have run under the lock is thereby *pinned* to that order.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use crate::control::{Cancelled, Control};
use crate::trace::model::{Event, EventId, Flaw, LockId, Op, ThreadId, Trace};

/// The events, first to last, during which a thread may have held a lock.
#[derive(Clone, Copy)]
struct Claim {
    from: u32,
    to: u32,
    thread: ThreadId,
    lock: u32,
}

const END: u32 = u32::MAX;

#[derive(Clone, Default)]
struct Lock {
    /// Acquires that are still open: exclusive, then shared.
    open: [usize; 2],
    /// The claims of exclusive acquires that their own thread never releases.
    abandoned: VecDeque<usize>,
    /// The thread that last used the lock exclusively, the index after that use, and the index
    /// after the last exclusive use by any other thread.
    last_use: (Option<ThreadId>, u32, u32),
}

/// The claims and the broken rules of a trace. They are found by pairing each thread's releases
/// with its own acquires, whatever other threads do in between.
struct Survey {
    claims: Vec<Claim>,
    flaws: Vec<(Flaw, Event)>,
    /// Each release that ends the claim of another thread, and that thread.
    handovers: FxHashMap<EventId, ThreadId>,
}

impl Survey {
    /// `abandoned` has the acquires that their own thread never releases. Only a whole pass can
    /// tell those, so the survey runs twice, first with an empty set.
    fn new(
        trace: &Trace,
        abandoned: &FxHashSet<u32>,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let (mut claims, mut flaws) = (Vec::<Claim>::new(), Vec::new());
        let mut handovers = FxHashMap::default();
        let mut locks = vec![Lock::default(); trace.lock_count()];
        let mut stacks = FxHashMap::<_, [VecDeque<usize>; 2]>::default();
        for event in trace.events().filter(|event| event.op.is_lock()) {
            control.poll(claims.len())?;
            let (thread, at, mode) = (event.thread, event.id.0, usize::from(event.op.is_shared()));
            let claim = |from, to| Claim {
                from,
                to,
                thread,
                lock: event.target,
            };
            let lock = &mut locks[event.target as usize];
            let own = stacks.entry((thread, event.target)).or_default();
            let others = [0, 1].map(|mode| lock.open[mode] > own[mode].len());
            let is_excluded = others[0] || others[1] && mode == 0;
            if event.op.acquires() {
                flaws.extend(is_excluded.then_some((Flaw::HeldLock, event)));
                if mode == 0 && abandoned.contains(&at) {
                    lock.abandoned.push_back(claims.len());
                }
                own[mode].push_back(claims.len());
                lock.open[mode] += 1;
                claims.push(claim(at, END));
            } else if let Some(held) = [mode, 1 - mode].into_iter().find(|&m| !own[m].is_empty()) {
                flaws.extend((held != mode).then_some((Flaw::WrongMode, event)));
                if let Some(closed) = own[held].pop_back() {
                    claims[closed].to = at;
                }
                lock.open[held] -= 1;
            } else {
                let flaw = match is_excluded {
                    true => Flaw::ForeignRelease,
                    false => Flaw::UnmatchedRelease,
                };
                flaws.push((flaw, event));
                // The acquire that went unrecorded came after every other exclusive use.
                let (last, past_last, past_other) = lock.last_use;
                claims.push(claim(
                    if last == Some(thread) {
                        past_other
                    } else {
                        past_last
                    },
                    at,
                ));
                // The lock may also have been handed over, as a semaphore can be.
                if let Some(given) = (mode == 0).then(|| lock.abandoned.pop_front()).flatten() {
                    claims[given].to = at;
                    handovers.insert(event.id, claims[given].thread);
                    let giver = stacks.entry((claims[given].thread, event.target));
                    // Releases match acquires last in, first out. So an acquire that is never
                    // released is the oldest that its thread has open.
                    giver.or_default()[0].pop_front();
                    lock.open[0] -= 1;
                }
            }
            if mode == 0 {
                let (last, past_last, past_other) = lock.last_use;
                let past_other = if last == Some(thread) {
                    past_other
                } else {
                    past_last
                };
                lock.last_use = (Some(thread), at + 1, past_other);
            }
        }
        Ok(Self {
            claims,
            flaws,
            handovers,
        })
    }
}

pub(super) fn pin(trace: &mut Trace, control: &Control) -> Result<Plan, Cancelled> {
    let first = Survey::new(trace, &FxHashSet::default(), control)?.claims;
    let abandoned = first.into_iter().filter(|claim| claim.to == END);
    let Survey {
        mut claims,
        flaws,
        handovers,
    } = Survey::new(trace, &abandoned.map(|claim| claim.from).collect(), control)?;

    let mut pass = Pass {
        plan: Plan::new(trace),
        variables: vec![None; trace.lock_count()],
        owners: vec![None; trace.lock_count()],
        claimed: FxHashMap::default(),
        wanted: vec![Vec::new(); trace.thread_count()],
    };
    for (flaw, event) in flaws {
        let line = trace.file_line(event.id);
        trace.notes.add(flaw, line);
        pass.variables[event.target as usize].get_or_insert_with(|| pass.plan.variable(event.id));
    }
    let broken = (0..).map(LockId).zip(&pass.variables);
    trace.broken_locks = Vec::from_iter(broken.filter_map(|(lock, it)| it.map(|_| lock)));
    claims.retain(|claim| pass.variables[claim.lock as usize].is_some());
    let mut ends = claims.clone();
    claims.sort_by_key(|claim| claim.from);
    ends.sort_by_key(|claim| claim.to);
    let (mut starts, mut ends) = (claims.iter().peekable(), ends.iter().peekable());
    for event in trace.events() {
        control.poll(event.id.index())?;
        if pass.plan.is_full() {
            break;
        }
        while let Some(claim) = starts.next_if(|claim| claim.from <= event.id.0) {
            *pass.claimed.entry((claim.thread, claim.lock)).or_default() += 1;
            pass.wanted[claim.thread.index()].push(claim.lock);
        }
        let has_taken = !event.op.is_marker() && pass.take_locks(event);
        while let Some(claim) = ends.next_if(|claim| claim.to <= event.id.0) {
            *pass.claimed.entry((claim.thread, claim.lock)).or_default() -= 1;
        }
        if event.op.is_lock() {
            pass.reread(event, has_taken);
            if let Some(&giver) = handovers.get(&event.id) {
                pass.hand_over(event, giver);
            }
        }
    }
    Ok(pass.plan)
}

struct Pass {
    plan: Plan,
    /// By lock: the variable that orders its uses, if it is broken.
    variables: Vec<Option<u32>>,
    owners: Vec<Option<ThreadId>>,
    /// How many claims a thread has on a lock.
    claimed: FxHashMap<(ThreadId, u32), u32>,
    /// By thread: locks that it may have to take before its next event.
    wanted: Vec<Vec<u32>>,
}

impl Pass {
    /// Makes the event's thread the owner of every lock that it claims. Returns true if the event
    /// is itself the acquire of one that it did not own.
    fn take_locks(&mut self, event: Event) -> bool {
        let (thread, mut is_taking) = (event.thread, false);
        for lock in std::mem::take(&mut self.wanted[thread.index()]) {
            let owner = &mut self.owners[lock as usize];
            if *owner == Some(thread) || self.claimed[&(thread, lock)] == 0 {
                continue;
            }
            let mut add = |before, action| self.plan.add(before, action, event.id);
            let EventId(mut before) = event.id;
            if let Some(holder) = owner.replace(thread) {
                add(before, (holder, Op::Release, lock));
                self.wanted[holder.index()].push(lock);
            }
            if event.op.acquires() && event.target == lock {
                (before, is_taking) = (before + 1, true);
            } else {
                add(before, (thread, Op::Acquire, lock));
            }
            let variable = self.variables[lock as usize].expect("only broken locks are claimed");
            add(before, (thread, Op::AtomicUpdate, variable));
        }
        is_taking
    }

    /// Orders the next event of `giver`, which acquired the lock, after the other thread's release
    /// of it.
    fn hand_over(&mut self, release: Event, giver: ThreadId) {
        let variable = self.plan.variable(release.id);
        for (thread, op) in [(release.thread, Op::AtomicWrite), (giver, Op::AtomicRead)] {
            (self.plan).add(release.id.0 + 1, (thread, op, variable), release.id);
        }
    }

    /// Gives a recorded acquire or release of a broken lock its new operation. It stays one only if
    /// the owner changes there, and otherwise becomes an update of the lock's ordering variable.
    fn reread(&mut self, event: Event, has_taken: bool) {
        let lock = event.target;
        let Some(variable) = self.variables[lock as usize] else {
            return;
        };
        self.plan.changes.push(if has_taken {
            (event.id, Op::Acquire, lock)
        } else if self.claimed[&(event.thread, lock)] == 0 {
            self.owners[lock as usize] = None;
            (event.id, Op::Release, lock)
        } else {
            (event.id, Op::AtomicUpdate, variable)
        });
    }
}
