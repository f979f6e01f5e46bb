//! The second pass: hands on every record, but of the accesses only those to kept bytes.

use super::byte_map::ByteMap;
use super::survey::Findings;
use crate::trace::formats::recorded::codec::{
    Access, Definition, Event, Failure, Object, Span, Strided, Visitor,
};

/// How many accesses of a streak are always handed on.
const STREAK_KEPT: u64 = 4;

const PAGE: u64 = 512;
const PAGES: usize = 1 << 16;

pub struct Filter<'a, V> {
    findings: &'a Findings,
    /// The part of [`Findings::kept`] whose regions are still to come.
    coming: &'a [(u32, Span)],
    last_region: u32,
    /// 1 for the bytes that are kept in the regions that they belong to now.
    kept: ByteMap,
    /// By a hash of a page: whether an access of at most a page that starts there may ever be kept.
    near_kept: Box<[bool; PAGES]>,
    body: Vec<Strided>,
    parts: Vec<Span>,
    streak: Streak,
    pub next: V,
}

/// One thread takes turns between two accesses to the same bytes, as in a loop around `count++`,
/// with nothing else kept in between. A third round can do nothing that the first two cannot: it
/// fits right beside them in any schedule, and races with whatever they race with.
#[derive(Default)]
struct Streak {
    thread: u32,
    /// At even and at odd places.
    accesses: [Access; 2],
    length: u64,
}

#[inline(always)]
fn page_index(space: u32, page: u64) -> usize {
    (page as usize).wrapping_add(space as usize * 61) % PAGES
}

fn near_kept(kept: &[(u32, Span)]) -> Box<[bool; PAGES]> {
    let mut near = Box::new([false; PAGES]);
    for (_, span) in kept {
        let pages = span.start.saturating_sub(PAGE) / PAGE..=span.end() / PAGE;
        (pages.take(PAGES)).for_each(|page| near[page_index(span.space, page)] = true);
    }
    near
}

impl<'a, V: Visitor> Filter<'a, V> {
    pub fn new(findings: &'a Findings, next: V) -> Self {
        let mut filter = Self {
            findings,
            coming: &findings.kept,
            last_region: 0,
            kept: ByteMap::default(),
            near_kept: near_kept(&findings.kept),
            body: Vec::new(),
            parts: Vec::new(),
            streak: Streak::default(),
            next,
        };
        filter.mark_kept();
        filter
    }

    /// Marks the kept bytes of the last region.
    fn mark_kept(&mut self) {
        while let [(region, span), rest @ ..] = self.coming
            && *region == self.last_region
        {
            self.kept.fill(*span, 1);
            self.coming = rest;
        }
    }

    /// Moves on to the next region, and says whether its object is shared.
    fn next_region(&mut self, object: &Object) -> bool {
        self.last_region += 1;
        self.mark_kept();
        object.shared || self.findings.shared.contains(self.last_region)
    }

    fn block(&mut self, object: &Object, start: u64) {
        if object.size > 0 {
            self.kept.fill(Span::at(start, object.size), 0);
        }
        let shared = self.next_region(object);
        let (start, size) = match self.findings.needed.contains(self.last_region) {
            true => (start, object.size),
            // It only counts towards the numbers in the names of later blocks.
            false if shared => (0, 0),
            false => return,
        };
        let object = Object {
            size,
            shared,
            ..object.clone()
        };
        self.end_streak();
        self.next.define(&Definition::Block { object, start });
    }

    #[inline(never)]
    fn clip(&mut self, thread: u32, access: Access) {
        self.parts.clear();
        (self.kept).runs(access.span, |kept, part| {
            self.parts.extend((kept == 1).then_some(part));
        });
        for index in 0..self.parts.len() {
            let span = self.parts[index];
            self.hand_on(thread, Access { span, ..access });
        }
    }

    #[inline]
    fn hand_on(&mut self, thread: u32, access: Access) {
        let streak = &self.streak;
        let goes_on = streak.thread == thread
            && match streak.length {
                0 => false,
                1 => streak.accesses[0].span == access.span,
                length => streak.accesses[length as usize % 2] == access,
            };
        if !goes_on {
            self.end_streak();
            self.streak.thread = thread;
        }
        self.streak.accesses[self.streak.length as usize % 2] = access;
        self.streak.length += 1;
        if self.streak.length <= STREAK_KEPT {
            self.next.access(thread, access);
        }
    }

    /// Only whole rounds are left out, so the streak ends in the access that it really ended in.
    #[inline]
    fn end_streak(&mut self) {
        let length = std::mem::take(&mut self.streak.length);
        if length > STREAK_KEPT && length % 2 == 1 {
            (self.next).access(self.streak.thread, self.streak.accesses[0]);
        }
    }

    fn may_be_kept(&mut self, access: Strided, rounds: u64) -> bool {
        // Looking through the gaps of a wide stride could take longer than going round by round.
        let mut found = access.stride.unsigned_abs() > 1024;
        if !found {
            (self.kept).runs(access.bounds(rounds), |kept, _| found |= kept == 1);
        }
        found
    }
}

impl<V: Visitor> Visitor for Filter<'_, V> {
    fn define(&mut self, definition: &Definition) {
        if let Definition::Block { object, start } = definition {
            return self.block(object, *start);
        }
        self.end_streak();
        if let Definition::Object(object) = definition {
            let shared = self.next_region(object);
            let object = object.clone();
            (self.next).define(&Definition::Object(Object { shared, ..object }));
        } else {
            self.next.define(definition);
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.end_streak();
        self.next.event(event);
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        let Span { space, start, size } = access.span;
        if size <= PAGE && !self.near_kept[page_index(space, start / PAGE)] {
            return;
        }
        match self.kept.single(access.span) {
            Some(0) => {}
            Some(_) => self.hand_on(thread, access),
            None => self.clip(thread, access),
        }
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        let mut kept = std::mem::take(&mut self.body);
        kept.clear();
        kept.extend(body.iter().filter(|&&it| self.may_be_kept(it, rounds)));
        if !kept.is_empty() {
            self.unroll(thread, &kept, rounds);
        }
        self.body = kept;
    }

    fn check(&self) -> Result<(), Failure> {
        self.next.check()
    }
}
