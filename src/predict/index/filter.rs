//! The paper's two filters (Section 6.1). They drop the variables that cannot race because the
//! base order relates all their conflicting accesses, or because one lock guards them.

use std::ops::Range;

use super::base_order::BaseOrder;
use super::chunks::chunks;
use super::clock::Clock;
use super::lock_holders::LockHolders;
use crate::control::{Cancelled, Control, Stage};
use crate::trace::{Event, EventId, LockId, ThreadId, Trace, VarId};

/// A set of variables. Each has a slot: a number from 0, in the order of their ids.
#[derive(Debug)]
pub struct Selection {
    /// By variable: its slot plus one, or 0 if it is not in the set. An extra 0 at the end lets
    /// [`Self::is_written_by`] and [`Self::is_accessed_by`] look up any event with no branch.
    slots: Vec<u32>,
    count: usize,
}

impl Selection {
    fn new(chosen: &[bool]) -> Self {
        let (mut slots, mut count) = (vec![0; chosen.len() + 1], 0);
        for (slot, _) in slots.iter_mut().zip(chosen).filter(|(_, chosen)| **chosen) {
            count += 1;
            *slot = count;
        }
        let count = count as usize;
        Self { slots, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn is_written_by(&self, event: Event) -> bool {
        self.slots[event.written_or(self.slots.len() - 1)] != 0
    }

    #[inline]
    pub fn is_accessed_by(&self, event: Event) -> bool {
        self.slots[event.accessed_or(self.slots.len() - 1)] != 0
    }

    #[inline]
    pub fn slot(&self, variable: VarId) -> Option<usize> {
        (self.slots[variable.index()] as usize).checked_sub(1)
    }
}

/// The variables that pass both filters and so may race, each with its accesses in recorded order.
#[derive(Debug)]
pub struct Suspects {
    ranges: Vec<Range<u32>>,
    accesses: Vec<EventId>,
}

impl Suspects {
    pub fn count(&self) -> usize {
        self.ranges.len()
    }

    pub fn accesses(&self, suspect: usize) -> &[EventId] {
        let range = &self.ranges[suspect];
        &self.accesses[range.start as usize..range.end as usize]
    }

    /// Moves each variable that has a hidden access to the end. Its other accesses stay in its
    /// place, as a suspect of their own.
    pub fn put_hidden_last(&mut self, hidden: &mut dyn FnMut(EventId) -> bool) {
        let (mut last, mut shown) = (Vec::new(), Vec::new());
        for range in &mut self.ranges {
            let all = &self.accesses[range.start as usize..range.end as usize];
            if all.iter().any(|&access| hidden(access)) {
                shown.extend(all.iter().filter(|&&access| !hidden(access)));
                let start = self.accesses.len() as u32;
                self.accesses.append(&mut shown);
                last.push(std::mem::replace(range, start..self.accesses.len() as u32));
            }
        }
        self.ranges.retain(|range| !range.is_empty());
        self.ranges.extend(last);
    }

    pub fn total_accesses(&self) -> usize {
        self.accesses.len()
    }
}

/// Gives the variables that closure has to look at, and those that may race.
///
/// `racy_reads` comes from [`BaseOrder::new`]. A variable that is dropped here still orders events,
/// because its reads-from edges are in the base order.
pub fn filter(
    trace: &Trace,
    base: &BaseOrder,
    racy_reads: Vec<bool>,
    control: &Control,
) -> Result<(Selection, Suspects), Cancelled> {
    let unordered = unordered(trace, base, control)?;
    let mut suspect = racy_reads;
    suspect
        .iter_mut()
        .zip(&unordered)
        .for_each(|(a, b)| *a |= b);
    let counts = drop_guarded(trace, &mut suspect, control)?;
    let suspects = gather(trace, &Selection::new(&suspect), counts, control)?;
    Ok((Selection::new(&unordered), suspects))
}

/// By variable: whether the base order leaves some access unordered with the next write in the
/// trace. The pass runs backwards, so that it always knows that write.
fn unordered(trace: &Trace, base: &BaseOrder, control: &Control) -> Result<Vec<bool>, Cancelled> {
    let mut unordered = vec![false; trace.variable_count()];
    // By variable: the thread of the next write, plus one, and how many snapshots that thread has
    // before the write.
    let mut next_writes = vec![(0, 0); trace.variable_count()];
    let mut snapshots: Vec<_> = base.snapshots.iter().map(Vec::as_slice).collect();
    for chunk in chunks(trace.len()).rev() {
        control.check()?;
        let (done, total) = (trace.len() - chunk.end, trace.len());
        control.advance(Stage::Ordering, (2 * total + done) as u64, 4 * total as u64);
        for event in trace.events_in(chunk).rev() {
            if !event.op.is_access() {
                continue;
            }
            let next = &mut next_writes[event.variable().index()];
            if next.0 != 0 && next.0 != event.thread.0 + 1 {
                let clock = clock_of(base, ThreadId(next.0 - 1), next.1);
                if base.clocks.bound(clock, event.thread) <= event.id.0 {
                    unordered[event.variable().index()] = true;
                }
            }
            if event.op.writes() {
                let earlier = &mut snapshots[event.thread.index()];
                while let [rest @ .., last] = *earlier
                    && last.bound > event.id.0
                {
                    *earlier = rest;
                }
                *next = (event.thread.0 + 1, earlier.len() as u32);
            }
        }
    }
    Ok(unordered)
}

/// A thread's clock after this many of its snapshots.
#[inline]
fn clock_of(base: &BaseOrder, thread: ThreadId, snapshots: u32) -> Clock {
    let last = (snapshots as usize).checked_sub(1);
    last.map_or(Clock::EMPTY, |last| {
        base.snapshots[thread.index()][last].clock
    })
}

/// What is known about a variable that the base order does not clear.
#[derive(Clone, Copy, Default)]
struct Tally {
    accesses: u32,
    /// A few locks that every access so far holds, and every write exclusively.
    guards: [LockId; 4],
    guard_count: u8,
}

/// Clears the suspects that one lock guards. Returns the number of accesses of each that remains.
fn drop_guarded(
    trace: &Trace,
    suspect: &mut [bool],
    control: &Control,
) -> Result<Vec<u32>, Cancelled> {
    let selection = Selection::new(suspect);
    if selection.count() == 0 {
        return Ok(Vec::new());
    }
    let mut tallies = vec![Tally::default(); selection.count()];
    let mut holders = LockHolders::new(trace);
    for chunk in chunks(trace.len()) {
        control.check()?;
        let total = trace.len();
        control.advance(
            Stage::Ordering,
            (3 * total + chunk.start) as u64,
            4 * total as u64,
        );
        let matters = |event: Event| event.op.is_lock() | selection.is_accessed_by(event);
        for event in trace.events_where(chunk, matters) {
            if event.op.is_access() {
                let Some(slot) = selection.slot(event.variable()) else {
                    continue;
                };
                let tally = &mut tallies[slot];
                if tally.accesses == 0 {
                    for section in trace.sections().held_sample(event, tally.guards.len() - 1) {
                        tally.guards[usize::from(tally.guard_count)] = section.lock;
                        tally.guard_count += 1;
                    }
                }
                tally.accesses += 1;
                for at in (0..usize::from(tally.guard_count)).rev() {
                    let lock = tally.guards[at];
                    let held = holders.owns(event.thread, lock)
                        || !event.op.writes() && holders.shares(event.thread, lock);
                    if !held {
                        tally.guard_count -= 1;
                        tally.guards[at] = tally.guards[usize::from(tally.guard_count)];
                    }
                }
            } else if event.op.acquires() {
                holders.acquire(event);
            } else {
                holders.release(event);
            }
        }
    }
    for (suspect, tally) in suspect.iter_mut().filter(|it| **it).zip(&tallies) {
        *suspect = tally.guard_count == 0;
    }
    let unguarded = tallies.iter().filter(|tally| tally.guard_count == 0);
    Ok(unguarded.map(|tally| tally.accesses).collect())
}

/// Collects the accesses of the selected variables. `counts` says by slot how many there are.
fn gather(
    trace: &Trace,
    selection: &Selection,
    counts: Vec<u32>,
    control: &Control,
) -> Result<Suspects, Cancelled> {
    // Each range starts empty, and grows into the room behind it.
    let (mut ranges, mut total) = (Vec::with_capacity(counts.len()), 0);
    for count in counts {
        ranges.push(total..total);
        total += count;
    }
    let mut accesses = vec![EventId(0); total as usize];
    for chunk in chunks(if total == 0 { 0 } else { trace.len() }) {
        control.check()?;
        for event in trace.events_where(chunk, |event| selection.is_accessed_by(event)) {
            if let Some(slot) = selection.slot(event.variable()) {
                accesses[ranges[slot].end as usize] = event.id;
                ranges[slot].end += 1;
            }
        }
    }
    Ok(Suspects { ranges, accesses })
}
