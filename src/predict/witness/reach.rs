//! The check of a race whose evidence is the recorded run: does happens-before lead from the first
//! access to the second?
//!
//! It uses no clocks. Each pair has a bit, which starts at its first access and spreads along the
//! language's edges. A copy of the bit also spreads from each write to its readers, as prediction
//! would have it. Where only the copy gets across is the link that looked like synchronisation.

use rustc_hash::FxHashMap;

use super::link::{Link, Weakness};
use crate::control::{Cancelled, Control};
use crate::trace::{
    Aside, AsideKind, Event, EventId, LockId, Op, Strength, ThreadId, Trace, VarId,
};

/// A set of pairs.
type Bits = u64;

/// The most pairs that [`follow`] takes.
pub const BATCH: usize = Bits::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Ordered,
    Unordered(Option<Link>),
}

/// Judges pairs of accesses, each in recorded order, in one scan of the events between them.
pub fn follow(
    trace: &Trace,
    pairs: &[[EventId; 2]],
    control: &Control,
) -> Result<Vec<Reach>, Cancelled> {
    let mut reaches = vec![Reach::Ordered; pairs.len()];
    let [mut firsts, mut seconds] = [0, 1].map(|side| {
        let mut events = Vec::from_iter(pairs.iter().map(|pair| pair[side]).zip(0_u32..));
        events.sort_unstable_by(|a, b| b.cmp(a));
        events
    });
    let (Some(strengths), Some(from), Some(to)) =
        (trace.strengths(), firsts.last(), seconds.first())
    else {
        return Ok(reaches);
    };
    let mut scan = Scan {
        threads: vec![Thread::default(); trace.thread_count()],
        ..Scan::default()
    };
    for (event, strength, asides) in strengths.along(trace, from.0.index()..to.0.index() + 1) {
        control.poll(event.id.index())?;
        asides.iter().for_each(|aside| scan.aside(aside));
        if event.op.reads() {
            scan.read(event, strength);
        }
        let own = &mut scan.threads[event.thread.index()].reached;
        while let Some((_, bit)) = seconds.pop_if(|it| it.0 == event.id) {
            if own.really >> bit & 1 == 0 {
                let link = scan.links.get(&(Carrier::Thread(event.thread), bit));
                let is_between = |link: &Link| link.read != event.id;
                reaches[bit as usize] = Reach::Unordered(link.copied().filter(is_between));
            }
        }
        while let Some((_, bit)) = firsts.pop_if(|it| it.0 == event.id) {
            own.really |= 1 << bit;
            own.seemingly |= 1 << bit;
        }
        match event.op.writes() {
            true => scan.write(event, strength),
            false => scan.synchronise(trace, event),
        }
    }
    Ok(reaches)
}

/// The pairs whose first access comes before something.
#[derive(Clone, Copy, Default)]
struct Reached {
    really: Bits,
    /// If every read ordered what follows it. It includes `really`.
    seemingly: Bits,
}

#[derive(Clone, Copy, Default)]
struct Thread {
    reached: Reached,
    /// What had really reached it at its last release fence.
    fenced: Bits,
    /// What was released to its atomic reads, for an acquire fence to take.
    offered: Bits,
}

/// The last write to a variable.
struct Write {
    event: Event,
    strength: Strength,
    reached: Reached,
    /// What its release sequences release: all of them, and those of each thread.
    released: Bits,
    released_by: FxHashMap<ThreadId, Bits>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Carrier {
    Thread(ThreadId),
    /// The releases of a lock in shared mode, or in exclusive mode.
    Lock(LockId, bool),
    Semaphore(u32),
}

#[derive(Default)]
struct Scan {
    threads: Vec<Thread>,
    /// Only what some pair has reached is here.
    others: FxHashMap<Carrier, Reached>,
    writes: FxHashMap<VarId, Write>,
    /// By pair: the first link on the way by which its bit seemed to get there.
    links: FxHashMap<(Carrier, u32), Link>,
}

fn each(bits: Bits) -> impl Iterator<Item = u32> {
    let rest = std::iter::successors(Some(bits), |&bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(Bits::trailing_zeros)
}

impl Scan {
    /// Follows an edge of happens-before.
    #[inline]
    fn pass(&mut self, from: Carrier, to: Carrier) {
        let source = match from {
            Carrier::Thread(thread) => self.threads[thread.index()].reached,
            _ => self.others.get(&from).copied().unwrap_or_default(),
        };
        if source.seemingly == 0 {
            return;
        }
        let target = match to {
            Carrier::Thread(thread) => &mut self.threads[thread.index()].reached,
            _ => self.others.entry(to).or_default(),
        };
        let new = source.seemingly & !target.seemingly;
        target.really |= source.really;
        target.seemingly |= source.seemingly;
        self.inherit_links(from, to, new & !source.really);
    }

    fn inherit_links(&mut self, from: Carrier, to: Carrier, bits: Bits) {
        for bit in each(bits) {
            if let Some(&link) = self.links.get(&(from, bit)) {
                self.links.insert((to, bit), link);
            }
        }
    }

    #[inline]
    fn synchronise(&mut self, trace: &Trace, event: Event) {
        let own = Carrier::Thread(event.thread);
        match (event.op, trace.other_thread(event.id)) {
            (Op::Acquire, _) => {
                self.pass(Carrier::Lock(event.lock(), false), own);
                self.pass(Carrier::Lock(event.lock(), true), own);
            }
            (Op::SharedAcquire, _) => self.pass(Carrier::Lock(event.lock(), false), own),
            (Op::Release | Op::SharedRelease, _) => {
                self.pass(own, Carrier::Lock(event.lock(), event.op.is_shared()));
            }
            (Op::Fork, Some(child)) => self.pass(own, Carrier::Thread(child)),
            (Op::Join, Some(child)) => self.pass(Carrier::Thread(child), own),
            _ => {}
        }
    }

    fn aside(&mut self, aside: &Aside) {
        let (own, strength) = (Carrier::Thread(aside.thread), aside.strength);
        let thread = &mut self.threads[aside.thread.index()];
        match aside.kind {
            AsideKind::Fence => {
                thread.reached.really |= if strength.acquires() {
                    thread.offered
                } else {
                    0
                };
                thread.reached.seemingly |= thread.reached.really;
                thread.fenced |= if strength.releases() {
                    thread.reached.really
                } else {
                    0
                };
            }
            AsideKind::Semaphore(it) if strength.releases() => {
                self.pass(own, Carrier::Semaphore(it))
            }
            AsideKind::Semaphore(it) => self.pass(Carrier::Semaphore(it), own),
        }
    }

    #[inline]
    fn read(&mut self, event: Event, strength: Strength) {
        let Some(write) = self.writes.get(&event.variable()) else {
            return;
        };
        let thread = &mut self.threads[event.thread.index()];
        let new = write.reached.seemingly & !thread.reached.seemingly;
        thread.reached.seemingly |= write.reached.seemingly | write.released;
        if strength.acquires() {
            thread.reached.really |= write.released;
        } else if strength.is_atomic() {
            thread.offered |= write.released;
        }
        let (new, own) = (new & !thread.reached.really, Carrier::Thread(event.thread));
        for bit in each(new & write.reached.really) {
            let link = Link {
                weakness: weakness(write.strength, strength, write.released >> bit & 1 == 1),
                write: write.event.id,
                read: event.id,
            };
            self.links.insert((own, bit), link);
        }
        let (writer, inherited) = (write.event.thread, new & !write.reached.really);
        self.inherit_links(Carrier::Thread(writer), own, inherited);
    }

    #[inline]
    fn write(&mut self, event: Event, strength: Strength) {
        let thread = self.threads[event.thread.index()];
        let before = self.writes.remove(&event.variable());
        if thread.reached.seemingly == 0 {
            return;
        }
        let (mut released, mut released_by) = match before.filter(|_| strength.is_atomic()) {
            Some(before) => (before.released, before.released_by),
            None => Default::default(),
        };
        let mut own = released_by.get(&event.thread).copied().unwrap_or_default();
        if event.op != Op::AtomicUpdate {
            (released, released_by) = Default::default();
        }
        if strength.is_atomic() {
            own |= if strength.releases() {
                thread.reached.really
            } else {
                thread.fenced
            };
            released_by.extend((own != 0).then_some((event.thread, own)));
        }
        let write = Write {
            event,
            strength,
            reached: thread.reached,
            released: released | own,
            released_by,
        };
        self.writes.insert(event.variable(), write);
    }
}

/// Why a read does not follow the write that it saw.
fn weakness(write: Strength, read: Strength, is_released: bool) -> Weakness {
    let either = |strength| write == strength || read == strength;
    match read {
        Strength::Wake => Weakness::Signal,
        Strength::FailedTry => Weakness::FailedTry,
        _ if either(Strength::Model) => Weakness::Other,
        _ if either(Strength::Benign) => Weakness::BenignFlag,
        _ if either(Strength::Plain) => Weakness::RacyFlag,
        _ => Weakness::Relaxed {
            write: !is_released,
            read: !read.acquires(),
        },
    }
}
