//! The second pass: pairs each access to a contested byte with the earlier ones that make it a suspect.
//!
//! A byte's past has few marks for each spot. Merging marks keeps the later time and the common
//! locks, which can add a suspect but never lose one.

use rustc_hash::FxHashMap;

use super::fixed::FixedEvents;
use super::locks::{Change, LockSet, Locks};
use super::pasts::{Key, Mark, Pasts, SEVERAL, UNTOUCHED};
use super::places::Places;
use crate::trace::formats::recorded::codec::{
    Access, Budget, Class, Definition, Event, Failure, Span, Visitor,
};
use crate::trace::formats::recorded::reduce::{ByteMap, Moment, Order};
use crate::vector_clock::Clock;

/// When more threads than this have marks for one spot, those become one mark of [`SEVERAL`].
const MOST_THREADS: usize = 2;

/// A suspect, with what its ranking needs.
pub struct Pair {
    /// The spots of the earlier and the later access.
    pub first: u32,
    pub second: u32,
    pub example: Example,
    /// Whether each access holds some lock.
    pub is_locked: [bool; 2],
    /// Whether the first always came before the memory was shared.
    pub is_filling: bool,
    pub is_global: bool,
    /// Whether it comes from `pools`.
    pub is_in_one_thread: bool,
    /// The fewest events between the second access and the last visit to the first spot.
    pub distance: u64,
}

/// Where a pair was first seen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Example {
    pub span: Span,
    /// Of the second access: its thread, and how many events came before it.
    pub thread: u32,
    pub events: u64,
}

/// What is known of a spot's accesses to all contested bytes together.
#[derive(Clone, Default)]
struct Use {
    /// Each thread's latest time there. A mark of [`SEVERAL`] is judged by this.
    times: Clock,
    /// How often `times` has changed.
    version: u32,
    /// How many events came before the latest.
    events: u64,
}

pub struct Pairs<'a> {
    places: &'a Places,
    fixed: FixedEvents,
    order: Order,
    locks: Locks,
    pasts: Pasts,
    /// 1 for the bytes of globals.
    globals: ByteMap,
    uses: Vec<Use>,
    events: u64,
    found: FxHashMap<(u32, u32), Pair>,
    runs: Vec<(u32, Span)>,
    marks: Vec<Mark>,
    budget: Budget,
}

impl<'a> Pairs<'a> {
    pub fn new(places: &'a Places, budget: Budget) -> Self {
        Self {
            places,
            fixed: FixedEvents::default(),
            order: Order::default(),
            locks: Locks::default(),
            pasts: Pasts::default(),
            globals: ByteMap::default(),
            uses: vec![Use::default(); places.spots.len()],
            events: 0,
            found: FxHashMap::default(),
            runs: Vec::new(),
            marks: Vec::new(),
            budget,
        }
    }

    pub fn finish(self) -> Vec<Pair> {
        self.found.into_values().collect()
    }

    /// Takes an access that is unlike the recent ones, or whose bytes have different pasts.
    #[inline(never)]
    fn access_slowly(&mut self, thread: u32, access: Access, spot: u32, key: Key) {
        let mut runs = std::mem::take(&mut self.runs);
        (self.pasts.map).runs(access.span, |past, run| runs.push((past, run)));
        for (past, run) in runs.drain(..) {
            // No other thread can know of a block while `calloc` clears it.
            let is_incidental = Access::is_incidental(access.kind, access.order);
            if past == UNTOUCHED && is_incidental && access.kind.writes() {
                continue;
            }
            let next = self.pasts.known(past, key).unwrap_or_else(|| {
                let now = self.order.moment(thread).0.clone();
                let marks = self.pasts.marks(past);
                let new = Mark {
                    spot,
                    writes: access.kind.writes(),
                    atomic: access.kind.is_atomic(),
                    is_filling: marks.iter().all(|it| it.thread == thread),
                    thread,
                    time: now.time,
                    locks: key.locks,
                };
                self.pair(&marks, new, &now, run);
                let own = &mut self.uses[spot as usize];
                own.version += u32::from(own.times.get(thread) < now.time);
                own.times.raise(thread, now.time);
                self.add(&marks, new, &now);
                self.pasts.learn(past, key, &self.marks)
            });
            if next != past {
                self.pasts.map.fill(run, next);
            }
        }
        self.runs = runs;
        self.pasts.collect_garbage();
    }

    fn precedes(&self, mark: &Mark, now: &Moment) -> bool {
        match mark.thread {
            SEVERAL => {
                let times = &self.uses[mark.spot as usize].times;
                times.is_within_but_for(now.thread, &now.clock)
            }
            thread => now.follows(thread, mark.time),
        }
    }

    fn pair(&mut self, marks: &[Mark], new: Mark, now: &Moment, span: Span) {
        for old in marks {
            let conflicts = (old.writes || new.writes) && !(old.atomic && new.atomic);
            if !conflicts || self.locks.exclude(old.locks, new.locks) || self.precedes(old, now) {
                continue;
            }
            let (events, thread) = (self.events, new.thread);
            let pair = self.found.entry((old.spot, new.spot));
            let pair = pair.or_insert_with(|| Pair {
                first: old.spot,
                second: new.spot,
                example: Example {
                    span,
                    thread,
                    events,
                },
                is_locked: [old, &new].map(|it| it.locks != LockSet::EMPTY),
                is_filling: true,
                is_global: self.globals.first(span) == 1,
                is_in_one_thread: false,
                distance: u64::MAX,
            });
            pair.is_filling &= old.is_filling;
            pair.distance = (pair.distance).min(events - self.uses[old.spot as usize].events);
        }
    }

    /// Sets `self.marks` to the past that has the new mark too.
    ///
    /// It takes the place of its group's marks that precede it: whatever is unordered with those
    /// is unordered with it as well.
    fn add(&mut self, marks: &[Mark], mut new: Mark, now: &Moment) {
        let start = marks.partition_point(|it| it.group() < new.group());
        let end = marks.partition_point(|it| it.group() <= new.group());
        let group = &marks[start..end];
        let others = group.iter().filter(|it| !self.precedes(it, now));
        let (count, has_several) = others.fold((0, false), |(count, has_several), it| {
            (count + 1, has_several || it.thread == SEVERAL)
        });
        let is_crowded = has_several || count >= MOST_THREADS;
        self.marks.clear();
        self.marks.extend(&marks[..start]);
        for old in group {
            if is_crowded || self.precedes(old, now) {
                new.locks = self.locks.common(old.locks, new.locks);
                new.is_filling &= old.is_filling;
            } else {
                self.marks.push(*old);
            }
        }
        if is_crowded {
            (new.thread, new.time) = (SEVERAL, self.uses[new.spot as usize].version);
        }
        self.marks.push(new);
        self.marks[start..].sort_unstable_by_key(|it| it.thread);
        self.marks.extend(&marks[end..]);
    }
}

impl Visitor for Pairs<'_> {
    fn define(&mut self, definition: &Definition) {
        self.fixed.define(definition);
        match definition {
            Definition::Thread { .. } => {
                self.order.add_thread();
                self.locks.add_thread();
            }
            Definition::Block { object, start } if object.size > 0 => {
                let span = Span::at(*start, object.size);
                self.pasts.clear(span);
                (self.globals).fill(span, u32::from(object.class == Class::Global));
            }
            _ => {}
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.events += 1;
        if let Some(change) = Change::of(event) {
            self.locks.change(event.thread, change);
        } else if let Some(event) = self.fixed.pick(event) {
            self.order.event(event);
        }
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        let Some(spot) = self.places.spot(access.site) else {
            return;
        };
        let key = Key {
            stretch: self.order.stretch(thread),
            action: u64::from(spot) << 3 | access.kind as u64,
            locks: self.locks.of(thread),
        };
        let past = self.pasts.map.single(access.span);
        match past.and_then(|past| self.pasts.known(past, key)) {
            Some(next) if Some(next) == past => {}
            Some(next) => self.pasts.map.fill_single(access.span, next),
            None => self.access_slowly(thread, access, spot, key),
        }
        self.uses[spot as usize].events = self.events;
    }

    fn check(&self) -> Result<(), Failure> {
        let lists = self.locks.bytes_used() + 2 * self.found.len() * size_of::<Pair>();
        let used = self.pasts.bytes_used() + (lists + self.order.bytes_used()) as u64;
        self.budget.allow(used, || {
            "the threads share too much memory in too many different ways".into()
        })
    }
}
