//! The first pass: which bytes must be kept, and whether any is a suspect.

use super::byte_map::ByteMap;
use super::history::{Actor, KEPT, Learning, Release, SHARED, SUSPECT};
use super::order::{Moment, Order};
use super::shadow::{Effects, Key, Shadow};
use crate::trace::formats::recorded::codec::{
    Access, Budget, Definition, Event, Failure, Kind, Span, Strided, Visitor,
};
use crate::trace::model::recording::Strength;

/// A loop with fewer rounds is followed access by access.
const FEW_ROUNDS: u64 = 4;
/// How many records are prefetched together.
const BATCH: usize = 128;
/// While fewer than one access in so many is likely to miss the caches, prefetching costs more
/// than it saves. Likely misses are those that need judging in a large shadow, or that jump this far.
const RARELY: u64 = 12;
const FAR: u64 = 1 << 17;

/// A record that waits for its batch to fill.
#[derive(Clone, Copy)]
enum Queued {
    /// The last field is the memory order.
    Access(u32, Span, Kind, u8),
    Event(Event),
    Block(Span),
}

/// What the survey found. Objects and blocks are *regions* here, numbered together from 1 in the
/// order of their definitions. Region 0 is the memory that no block covers.
#[derive(Default)]
pub struct Findings {
    /// The bytes to keep, sorted by region.
    pub(super) kept: Vec<(u32, Span)>,
    /// The regions that hold a kept byte, a lock or a benign race.
    pub(super) needed: Regions,
    /// The regions with a byte that was written, and that several threads touched.
    pub(super) shared: Regions,
    /// If not, the trace is known to have no race and to need no repair.
    pub may_race: bool,
}

#[derive(Default)]
pub(super) struct Regions(Vec<u64>);

impl Regions {
    fn insert(&mut self, region: u32) {
        let word = region as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (region % 64);
    }

    pub fn contains(&self, region: u32) -> bool {
        (self.0.get(region as usize / 64)).is_some_and(|word| word >> (region % 64) & 1 == 1)
    }
}

pub struct Survey {
    order: Order,
    shadow: Shadow,
    /// The region that each byte belongs to now.
    regions: ByteMap,
    last_region: u32,
    last_space: u32,
    effects: Effects,
    findings: Findings,
    body: Vec<Strided>,
    queue: Vec<Queued>,
    /// Goes up with each likely miss, and down with every access. Records are queued while it is high.
    pressure: u64,
    /// By the low bits of a site: the start of its last access.
    last_starts: Box<[u64; 256]>,
    budget: Budget,
}

impl Survey {
    pub fn new(budget: Budget) -> Self {
        Self {
            order: Order::default(),
            shadow: Shadow::default(),
            regions: ByteMap::default(),
            last_region: 0,
            last_space: 0,
            effects: Effects::default(),
            findings: Findings::default(),
            body: Vec::new(),
            queue: Vec::new(),
            pressure: 0,
            last_starts: Box::new([0; 256]),
            budget,
        }
    }

    pub fn finish(mut self) -> Findings {
        self.findings.kept.sort_by_key(|&(region, _)| region);
        self.findings.may_race |= self.order.is_broken;
        self.findings
    }

    #[inline(always)]
    fn take(&mut self, record: Queued) {
        if self.pressure <= 4 * RARELY && self.queue.is_empty() {
            return self.apply(record);
        }
        self.queue.push(record);
        if self.queue.len() == BATCH {
            self.flush();
        }
    }

    #[inline(never)]
    fn flush(&mut self) {
        let mut queue = std::mem::take(&mut self.queue);
        self.shadow
            .prefetch(queue.iter().filter_map(|record| match *record {
                Queued::Access(_, span, ..) => Some(span),
                _ => None,
            }));
        queue.drain(..).for_each(|record| self.apply(record));
        self.queue = queue;
    }

    #[inline(always)]
    fn apply(&mut self, record: Queued) {
        match record {
            Queued::Access(thread, span, kind, order) => {
                let key = Key::new(
                    self.order.stretch(thread),
                    kind,
                    order,
                    self.learning(kind, order),
                );
                self.pressure = self.pressure.saturating_sub(1);
                if kind.is_atomic() && kind.writes() || !self.shadow.try_access(span, key, kind) {
                    self.judge(thread, span, kind, order);
                }
            }
            Queued::Event(event) => self.order.event(event),
            Queued::Block(span) => self.add_block(span),
        }
    }

    fn add_block(&mut self, span: Span) {
        self.last_region += 1;
        if span.size > 0 {
            self.regions.fill(span, self.last_region);
            self.shadow.clear(span);
        }
    }

    #[inline]
    fn expect_miss(&mut self) {
        self.pressure = (self.pressure + RARELY).min(4 * BATCH as u64);
    }

    #[inline(always)]
    fn learning(&self, kind: Kind, order: u8) -> Learning {
        match (self.order.keeps_to_language, kind.is_atomic()) {
            (false, _) => Learning::All,
            (true, false) => Learning::Nothing,
            _ if Strength::of_order(order).acquires() => Learning::Released,
            _ => Learning::ReleasedAtFence,
        }
    }

    #[inline]
    fn release(&mut self, thread: u32, span: Span, kind: Kind, order: u8) -> Release {
        let (strength, mut release) = (Strength::of_order(order), Release::default());
        if self.order.keeps_to_language && kind.is_atomic() && kind.writes() {
            release.own = strength.releases();
            if kind == Kind::AtomicUpdate && strength != Strength::AcquireRelease {
                release.carried = self.shadow.history(span).released();
            }
            if !release.own {
                release.carried.join(self.order.fenced(thread));
            }
        }
        release
    }

    #[inline(never)]
    fn judge(&mut self, thread: u32, span: Span, kind: Kind, order: u8) {
        if self.shadow.is_large() {
            self.expect_miss();
        }
        let (learning, release) = (
            self.learning(kind, order),
            self.release(thread, span, kind, order),
        );
        let key = Key::new(self.order.stretch(thread), kind, order, learning);
        // Whoever reads from an update follows the write that the update read.
        let before_update =
            (kind == Kind::AtomicUpdate).then(|| self.read_first(thread, span, learning));
        let (now, guards) = self.order.moment(thread);
        let actor = Actor {
            kind,
            is_incidental: Access::is_incidental(kind, order),
            guards,
            learning,
            release,
            before: before_update
                .as_ref()
                .and_then(Option::as_ref)
                .unwrap_or(now),
            after: now,
        };
        self.shadow.access(span, key, &actor, &mut self.effects);
        self.note_marks();
        self.learn_news(thread);
        if kind.is_atomic() && kind.writes() {
            self.order.tick(thread);
        }
        self.keep_shadow_small();
    }

    #[inline]
    fn keep_shadow_small(&mut self) {
        if self.shadow.is_crowded() {
            self.shadow.thin_out(|thread| self.order.time(thread));
        }
    }

    /// Lets a thread learn from the last write to a span. If that is news, gives its old moment.
    fn read_first(&mut self, thread: u32, span: Span, learning: Learning) -> Option<Moment> {
        let ((now, guards), news) = (self.order.moment(thread), &mut self.effects.news);
        self.shadow.history(span).news(now, guards, learning, news);
        let before = (!news.now.is_empty()).then(|| now.clone());
        self.learn_news(thread);
        before
    }

    #[inline]
    fn learn_news(&mut self, thread: u32) {
        while let Some(news) = self.effects.news.now.pop() {
            self.order.learn(thread, &news);
        }
        while let Some(news) = self.effects.news.at_fence.pop() {
            self.order.learn_at_fence(thread, &news);
        }
    }

    #[inline]
    fn note_marks(&mut self) {
        if self.effects.marked.is_empty() {
            return;
        }
        let findings = &mut self.findings;
        for (span, old, new) in self.effects.marked.drain(..) {
            let gains = |marks| new & marks == marks && old & marks != marks;
            findings.may_race |= gains(SUSPECT);
            if !gains(SHARED) && !gains(KEPT) {
                continue;
            }
            self.regions.runs(span, |region, run| {
                if gains(SHARED) {
                    findings.shared.insert(region);
                }
                if gains(KEPT) {
                    findings.needed.insert(region);
                    match findings.kept.last_mut() {
                        Some((same, last)) if *same == region && last.end() == run.start => {
                            last.size += run.size;
                        }
                        _ => findings.kept.push((region, run)),
                    }
                }
            });
        }
    }

    /// Judges one access of a loop's body in all its rounds.
    fn sweep(&mut self, thread: u32, access: Strided, rounds: u64) {
        let Access { kind, order, .. } = access.first;
        let learning = self.learning(kind, order);
        let key = Key::new(self.order.stretch(thread), kind, order, learning);
        let (now, guards) = self.order.moment(thread);
        let actor = Actor {
            kind,
            is_incidental: Access::is_incidental(kind, order),
            guards,
            learning,
            release: Release::default(),
            before: now,
            after: now,
        };
        if access.stride.unsigned_abs() <= access.first.span.size {
            (self.shadow).access(access.bounds(rounds), key, &actor, &mut self.effects);
        } else {
            for round in 0..rounds {
                let span = access.in_round(round).span;
                self.shadow.access(span, key, &actor, &mut self.effects);
            }
        }
        self.note_marks();
    }
}

impl Visitor for Survey {
    fn define(&mut self, definition: &Definition) {
        if let Definition::Block { object, start } = definition {
            return self.take(Queued::Block(Span::at(*start, object.size)));
        }
        self.flush();
        match *definition {
            Definition::Object(_) => {
                (self.last_region, self.last_space) = (self.last_region + 1, self.last_space + 1);
                self.regions.start_space(self.last_space, self.last_region);
            }
            Definition::Sync(span) | Definition::Benign(span) => {
                (self.regions).runs(span, |region, _| self.findings.needed.insert(region));
                if matches!(definition, Definition::Sync(_)) {
                    self.order.add_sync();
                }
            }
            Definition::Thread { .. } => self.order.add_thread(),
            Definition::Language => self.order.keeps_to_language = true,
            _ => {}
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.take(Queued::Event(event));
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        let (span, site) = (access.span, access.site);
        let last = std::mem::replace(&mut self.last_starts[site as usize % 256], span.start);
        if last.abs_diff(span.start) > FAR {
            self.expect_miss();
        }
        self.take(Queued::Access(thread, span, access.kind, access.order));
    }

    /// Judges the whole loop by the clock at its start, which makes the order of its accesses
    /// irrelevant. The writes go first, so a read that still sees another thread's write really did.
    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        if rounds < FEW_ROUNDS || body.iter().any(|it| it.first.kind.is_atomic()) {
            return self.unroll(thread, body, rounds);
        }
        self.flush();
        let mut sorted = std::mem::take(&mut self.body);
        body.clone_into(&mut sorted);
        sorted.sort_unstable_by_key(|it| (it.first.kind.reads(), it.stride, it.first.span.start));
        // Neighbours that move together, such as the fields of a struct, become one wider access.
        sorted.dedup_by(|next, wide| {
            let (span, wide_span) = (next.first.span, &mut wide.first.span);
            let is_joined = (next.first.kind, next.stride) == (wide.first.kind, wide.stride)
                && next.first.order == wide.first.order
                && span.start <= wide_span.end();
            if is_joined {
                wide_span.size = wide_span.size.max(span.end() - wide_span.start);
            }
            is_joined
        });
        for &access in &sorted {
            self.sweep(thread, access, rounds);
        }
        self.body = sorted;
        self.learn_news(thread);
        self.keep_shadow_small();
    }

    fn check(&self) -> Result<(), Failure> {
        if self.order.is_out_of_time {
            let cause = "a thread synchronises more than 4 billion times; record a shorter run";
            return Err(Failure::Refused(format!("the trace is too large: {cause}")));
        }
        let lists = self.order.bytes_used() + 2 * size_of_val(&*self.findings.kept);
        let used = self.shadow.bytes_used() + self.regions.bytes_used() + lists as u64;
        self.budget.allow(used, || {
            "the program touches too much memory in too many different ways".into()
        })
    }
}
