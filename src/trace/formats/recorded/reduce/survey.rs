//! The first pass: which bytes must be kept, and whether any is a suspect.

use std::rc::Rc;

use super::byte_map::ByteMap;
use super::history::{Actor, KEPT, SHARED, SUSPECT};
use super::order::{Moment, Order};
use super::shadow::{Effects, Key, Shadow};
use crate::trace::formats::recorded::budget::Budget;
use crate::trace::formats::recorded::codec::{
    Access, Definition, Event, Failure, Kind, Span, Strided, Visitor,
};

/// A loop with fewer rounds is followed access by access.
const FEW_ROUNDS: u64 = 4;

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
            budget,
        }
    }

    pub fn finish(mut self) -> Findings {
        self.findings.kept.sort_by_key(|&(region, _)| region);
        self.findings.may_race |= self.order.is_broken;
        self.findings
    }

    fn actor(&mut self, thread: u32, kind: Kind) -> Actor {
        let (before, guards) = self.order.moment(thread);
        let after = Rc::clone(&before);
        Actor {
            kind,
            guards,
            before,
            after,
        }
    }

    #[inline(never)]
    fn judge(&mut self, thread: u32, span: Span, kind: Kind) {
        let key = Key::new(self.order.stretch(thread), kind);
        let mut actor = self.actor(thread, kind);
        // Whoever reads from an update follows the write that the update read.
        if kind == Kind::AtomicUpdate
            && let Some(news) = self.shadow.history(span).news(&actor.before, actor.guards)
        {
            self.learn(thread, &news);
            actor.after = self.order.moment(thread).0;
        }
        self.shadow.access(span, key, &actor, &mut self.effects);
        drop(actor);
        self.note_marks();
        self.learn_news(thread);
        if kind.is_atomic() && kind.writes() {
            self.order.tick(thread);
        }
    }

    fn learn(&mut self, thread: u32, (writer, time): &(Rc<Moment>, u64)) {
        (self.order).learn(thread, (writer.thread, *time, &writer.clock));
    }

    #[inline]
    fn learn_news(&mut self, thread: u32) {
        while let Some(news) = self.effects.news.pop() {
            self.learn(thread, &news);
        }
    }

    #[inline]
    fn note_marks(&mut self) {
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
        let kind = access.first.kind;
        let key = Key::new(self.order.stretch(thread), kind);
        let actor = self.actor(thread, kind);
        if access.stride.unsigned_abs() <= access.first.span.size {
            (self.shadow).access(access.bounds(rounds), key, &actor, &mut self.effects);
        } else {
            for round in 0..rounds {
                let span = access.in_round(round).span;
                if !self.shadow.ignores(span, key, kind) {
                    self.shadow.access(span, key, &actor, &mut self.effects);
                }
            }
        }
        self.note_marks();
    }
}

impl Visitor for Survey {
    fn define(&mut self, definition: &Definition) {
        match *definition {
            Definition::Object(_) => {
                (self.last_region, self.last_space) = (self.last_region + 1, self.last_space + 1);
                self.regions.start_space(self.last_space, self.last_region);
            }
            Definition::Block { ref object, start } => {
                self.last_region += 1;
                if object.size > 0 {
                    let span = Span::at(start, object.size);
                    self.regions.fill(span, self.last_region);
                    self.shadow.clear(span);
                }
            }
            Definition::Sync(span) | Definition::Benign(span) => {
                (self.regions).runs(span, |region, _| self.findings.needed.insert(region));
                if matches!(definition, Definition::Sync(_)) {
                    self.order.add_sync();
                }
            }
            Definition::Thread { .. } => self.order.add_thread(),
            _ => {}
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.order.event(event);
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, Access { span, kind, .. }: Access) {
        let key = Key::new(self.order.stretch(thread), kind);
        if !self.shadow.ignores(span, key, kind) {
            self.judge(thread, span, kind);
        }
    }

    /// Judges the whole loop by the clock at its start, which makes the order of its accesses
    /// irrelevant. The writes go first, so a read that still sees another thread's write really did.
    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        if rounds < FEW_ROUNDS || body.iter().any(|it| it.first.kind.is_atomic()) {
            return self.unroll(thread, body, rounds);
        }
        let mut sorted = std::mem::take(&mut self.body);
        body.clone_into(&mut sorted);
        sorted.sort_unstable_by_key(|it| (it.first.kind.reads(), it.stride, it.first.span.start));
        // Neighbours that move together, such as the fields of a struct, become one wider access.
        sorted.dedup_by(|next, wide| {
            let (span, wide_span) = (next.first.span, &mut wide.first.span);
            let is_joined = (next.first.kind, next.stride) == (wide.first.kind, wide.stride)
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
    }

    fn check(&self) -> Result<(), Failure> {
        let maps = self.shadow.bytes_used() + self.regions.bytes_used();
        let used = maps + self.order.bytes_used() + 2 * size_of_val(&*self.findings.kept);
        self.budget.allow(used as u64, || {
            "the program touches too much memory in too many different ways".into()
        })
    }
}
