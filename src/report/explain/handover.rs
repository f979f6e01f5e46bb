//! Finds the lock hand-over that hid a race in the recorded run.
//!
//! A hand-over is one thread's release of a lock, followed by another thread's acquire of it.
//!
//! The scan goes through the trace from the first access to the second, and marks as *tainted* every
//! thread, lock and atomic that the first access happens before. If the second access's thread gets
//! tainted, a chain of synchronisation ordered the two in the recorded run. The witness runs the end
//! of that chain but not its start, so it breaks a link. It must keep forks, joins and reads of
//! atomics, so the broken link is a hand-over: a release that it omits, and an acquire that it runs.

use std::{iter, mem};

use rustc_hash::FxHashMap;

use super::Case;
use crate::trace::{Event, EventId, LockId, Op, Section, ThreadId, Trace, VarId};

/// One bit for each race of a scan.
type Races = u128;
/// How many races can share a scan.
pub(super) const BATCH: usize = Races::BITS as usize;

/// Two critical sections on one lock, in recorded order. The witness runs the later one first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Handover {
    pub earlier: Section,
    pub later: Section,
}

/// The hand-over of each of at most [`BATCH`] races; `None` if the recorded run had no chain.
pub(super) fn find(trace: &Trace, cases: &[Case]) -> Vec<Option<Handover>> {
    let mut scan = Scan {
        trace,
        live: 0,
        threads: vec![Thread::default(); trace.thread_count()],
        locks: FxHashMap::default(),
        atomics: FxHashMap::default(),
        gains: Vec::new(),
    };
    let mut stops = Vec::new();
    for (at, case) in cases.iter().enumerate() {
        let [first, second] = case.accesses;
        scan.threads[trace.thread(second).index()].awaited |= 1 << at;
        stops.extend([(first, at), (second, at)]);
    }
    stops.sort_unstable();

    let mut from = EventId(0);
    for (stop, at) in stops {
        scan.run(from, stop);
        from = stop;
        let thread = trace.thread(stop);
        scan.take_forks(thread);
        if stop == cases[at].accesses[0] {
            scan.live |= 1 << at;
            scan.taint(thread, 1 << at, Cause::Access);
        } else {
            scan.live &= !(1 << at);
        }
    }
    let numbered = cases.iter().enumerate();
    numbered
        .map(|(at, case)| scan.broken_link(case, 1 << at))
        .collect()
}

/// The races whose first access happens before some thread's next event or some lock's next owner.
#[derive(Clone, Copy, Default)]
struct Taint {
    races: Races,
    /// An index into [`Scan::gains`].
    last_gain: Option<u32>,
}

/// How a thread or lock came by some of its taint.
struct Gain {
    races: Races,
    cause: Cause,
    previous: Option<u32>,
}

#[derive(Clone, Copy)]
enum Cause {
    /// The thread made the first access itself.
    Access,
    /// A fork, join or atomic write of this thread.
    Thread(ThreadId),
    /// The acquire that tainted a thread, or the release that tainted a lock.
    Lock(EventId),
}

#[derive(Clone, Default)]
struct Thread {
    taint: Taint,
    /// The races whose second access is this thread's.
    awaited: Races,
    /// Tainted forks, which take effect at the thread's next event.
    forks: Vec<(Races, ThreadId)>,
}

struct Scan<'a> {
    trace: &'a Trace,
    /// The races whose first access the scan has passed and whose second it has not, and for which
    /// it has found no chain yet.
    live: Races,
    threads: Vec<Thread>,
    /// The taint of exclusive releases, then that of shared ones.
    locks: FxHashMap<LockId, [Taint; 2]>,
    /// Variables whose last write was atomic and tainted.
    atomics: FxHashMap<VarId, (Races, ThreadId)>,
    gains: Vec<Gain>,
}

impl Taint {
    /// Returns the races that are new to it.
    fn add(&mut self, races: Races, cause: Cause, gains: &mut Vec<Gain>) -> Races {
        let races = races & !self.races;
        if races != 0 {
            self.races |= races;
            let previous = self.last_gain.replace(gains.len() as u32);
            gains.push(Gain {
                races,
                cause,
                previous,
            });
        }
        races
    }
}

impl Scan<'_> {
    fn run(&mut self, from: EventId, to: EventId) {
        for event in self.trace.events_in(from.index()..to.index()) {
            if self.live == 0 {
                return;
            }
            if !self.threads[event.thread.index()].forks.is_empty() && !event.op.is_marker() {
                self.take_forks(event.thread);
            }
            if !matches!(event.op, Op::Read | Op::Write) || !self.atomics.is_empty() {
                self.step(event);
            }
        }
    }

    fn step(&mut self, event: Event) {
        let Event { id, thread, op, .. } = event;
        if op.is_access() {
            self.access(event);
        } else if op.acquires() {
            if let Some([exclusive, shared]) = self.locks.get(&event.lock()) {
                let races = exclusive.races | if op.is_shared() { 0 } else { shared.races };
                self.taint(thread, races, Cause::Lock(id));
            }
        } else if op.releases() {
            let races = self.races(thread);
            if races != 0 {
                let modes = self.locks.entry(event.lock()).or_default();
                modes[usize::from(op.is_shared())].add(races, Cause::Lock(id), &mut self.gains);
            }
        } else if let Some(other) = self.trace.other_thread(id) {
            if op == Op::Join {
                self.taint(thread, self.races(other), Cause::Thread(other));
            } else {
                let races = self.races(thread);
                self.threads[other.index()].forks.push((races, thread));
            }
        }
    }

    fn access(&mut self, event: Event) {
        let (op, variable) = (event.op, event.variable());
        if op.is_atomic()
            && op.reads()
            && let Some(&(races, writer)) = self.atomics.get(&variable)
        {
            self.taint(event.thread, races, Cause::Thread(writer));
        }
        let races = self.races(event.thread);
        if op.writes() && op.is_atomic() && races != 0 {
            self.atomics.insert(variable, (races, event.thread));
        } else if op.writes() {
            self.atomics.remove(&variable);
        }
    }

    fn take_forks(&mut self, thread: ThreadId) {
        for (races, parent) in mem::take(&mut self.threads[thread.index()].forks) {
            self.taint(thread, races, Cause::Thread(parent));
        }
    }

    fn races(&self, thread: ThreadId) -> Races {
        self.threads[thread.index()].taint.races & self.live
    }

    fn taint(&mut self, thread: ThreadId, races: Races, cause: Cause) {
        let thread = &mut self.threads[thread.index()];
        let gained = thread.taint.add(races & self.live, cause, &mut self.gains);
        self.live &= !(gained & thread.awaited);
    }

    fn cause(&self, taint: Taint, race: Races) -> Option<Cause> {
        let gain = |at: Option<u32>| at.map(|at| &self.gains[at as usize]);
        iter::successors(gain(taint.last_gain), |later| gain(later.previous))
            .find_map(|gain| (gain.races & race != 0).then_some(gain.cause))
    }

    /// Follows the chain back from the second access to the first link that the witness breaks.
    fn broken_link(&self, case: &Case, race: Races) -> Option<Handover> {
        let mut thread = self.trace.thread(case.accesses[1]);
        loop {
            thread = match self.cause(self.threads[thread.index()].taint, race)? {
                Cause::Access => unreachable!("a witness keeps no chain between its accesses"),
                Cause::Thread(source) => source,
                Cause::Lock(acquire) => {
                    let release = self.release_before(acquire, race)?;
                    if !case.runs(release) {
                        return Some(Handover {
                            earlier: self.section_around(release, release)?,
                            later: self.section_around(acquire, EventId(acquire.0 + 1))?,
                        });
                    }
                    self.trace.thread(release)
                }
            };
        }
    }

    /// The release that brought the race's taint to this acquire.
    fn release_before(&self, acquire: EventId, race: Races) -> Option<EventId> {
        let acquire = self.trace.get(acquire);
        let modes = if acquire.op.is_shared() { 1 } else { 2 };
        let taints = self.locks[&acquire.lock()].into_iter().take(modes);
        let releases = taints.filter_map(|taint| match self.cause(taint, race)? {
            Cause::Lock(release) => Some(release),
            Cause::Access | Cause::Thread(_) => None,
        });
        releases.min()
    }

    /// The section that an acquire or release belongs to, which is open just before `inside`.
    fn section_around(&self, event: EventId, inside: EventId) -> Option<Section> {
        let event = self.trace.get(event);
        let mut held = self.trace.sections().held(event.thread, inside);
        held.find(|held| held.lock == event.lock() && held.shared == event.op.is_shared())
    }
}
