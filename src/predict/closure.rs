//! Observation and lock closure: the edges and releases that every witness of a frame has.
//!
//! Each rule is applied from both of its ends, so it is enough to visit the events whose past has
//! changed. An edge that agrees with the recorded order is left out while its source is not
//! disturbed, because such events run as recorded anyway.

use super::clock::Point;
use super::index::{Access, Accesses, rival_keys};
use super::solver::{FEW, Frame, Halt, Scope, Solver};
use crate::trace::{EventId, Section, ThreadId};

impl<'a> Solver<'a> {
    /// Brings a frame to its closure. With [`Self::insert`], this is the paper's InsertAndClose.
    pub fn settle(&mut self, frame: &mut Frame) -> Result<(), Halt> {
        loop {
            let mut everything = false;
            while std::mem::take(&mut frame.reshaped) {
                self.clear_way_of_pinned(frame)?;
                frame.dirty = frame.order.first_gates().collect();
                everything = frame.scope == Scope::Whole;
            }
            if frame.dirty.is_empty() && !everything {
                return Ok(());
            }
            self.apply_rules(frame, everything)?;
        }
    }

    /// With many threads, looks at the racing ones before all the others.
    pub fn settle_in_stages(&mut self, frame: &mut Frame) -> Result<(), Halt> {
        if self.trace.thread_count() > FEW {
            frame.scope = Scope::Stops;
            self.settle(frame)?;
            (frame.scope, frame.reshaped) = (Scope::Disturbed, true);
        }
        self.settle(frame)
    }

    /// Adds an edge between two events of the frame.
    pub fn insert(&mut self, frame: &mut Frame, from: EventId, to: EventId) -> Result<(), Halt> {
        if self.precedes(frame, from, to) {
            return Ok(());
        }
        let (source, target) = (self.past(frame, self.after(from)), self.after(to));
        if source.contains(&self.clocks, target) {
            return Err(Halt::Contradiction);
        }
        let work = frame.order.insert(&mut self.clocks, &source, target);
        frame.dirty.push(to);
        self.spend(work)
    }

    /// Adds an edge that a rule demands, unless the recorded order takes care of it.
    fn derive(&mut self, frame: &mut Frame, from: EventId, to: EventId) -> Result<(), Halt> {
        let implicit = frame.scope != Scope::Whole
            && from < to
            && !self.past(frame, self.after(from)).is_disturbed();
        if implicit {
            Ok(())
        } else {
            self.insert(frame, from, to)
        }
    }

    fn put_before(&mut self, frame: &mut Frame, a: Section, b: Section) -> Result<(), Halt> {
        let release = self.close(frame, a)?;
        self.derive(frame, release, b.acquire)
    }

    /// A section that stays open must come after all that it excludes.
    fn clear_way_of_pinned(&mut self, frame: &mut Frame) -> Result<(), Halt> {
        frame.loose.clear();
        for section in self.open_sections(frame) {
            self.spend(1)?;
            if !self.is_in_the_way(frame, section) {
                continue;
            }
            if !self.is_pinned(frame, section) {
                frame.loose.push(section);
                continue;
            }
            for rival in Vec::from_iter(self.later_rivals(frame, section)) {
                self.spend(1)?;
                self.put_before(frame, rival, section)?;
            }
        }
        Ok(())
    }

    /// One pass over the successors of the dirty events.
    fn apply_rules(&mut self, frame: &mut Frame, everything: bool) -> Result<(), Halt> {
        let mut dirty: Vec<_> = frame.dirty.drain(..).map(|e| self.after(e)).collect();
        dirty.sort_unstable_by_key(|point| (point.thread, point.bound));
        dirty.dedup_by_key(|point| point.thread);
        let (accesses, sections) = (self.index.accesses()?, self.trace.sections());
        let floor = frame.floor();
        for thread in self.threads_since(frame, floor) {
            self.spend(1)?;
            let cut = Point {
                thread,
                bound: self.bound(frame, thread),
            };
            let first = match self.first_successor(frame, &dirty, floor, cut) {
                _ if everything => EventId(0),
                Some(first) => first,
                None => continue,
            };
            let own = &accesses.by_thread[thread.index()];
            let own = &own[own.partition_point(|access| access.event < first)..];
            for &access in own.iter().take_while(|access| access.event.0 < cut.bound) {
                self.observation_rules(frame, accesses, access)?;
            }
            let acquired = sections.before(thread, EventId(cut.bound));
            let mut touched: Vec<_> = acquired.take_while(|s| s.acquire >= first).collect();
            touched.extend(sections.held(thread, first));
            for section in touched.into_iter().rev() {
                self.lock_rule(frame, section)?;
            }
        }
        Ok(())
    }

    /// An index from which on the thread's events follow one of the targets, if any before `cut` do.
    fn first_successor(
        &self,
        frame: &Frame,
        targets: &[Point],
        floor: u32,
        cut: Point,
    ) -> Option<EventId> {
        let follows = |bound| {
            let past = self.past(frame, Point { bound, ..cut });
            targets
                .iter()
                .any(|&target| past.contains(&self.clocks, target))
        };
        let (mut no, mut yes) = (floor, follows(cut.bound).then_some(cut.bound)?);
        while yes - no > 1 {
            let middle = no + (yes - no) / 2;
            *(if follows(middle) { &mut yes } else { &mut no }) = middle;
        }
        Some(EventId(no))
    }

    fn observation_rules(
        &mut self,
        frame: &mut Frame,
        accesses: &'a Accesses,
        access: Access,
    ) -> Result<(), Halt> {
        let event = self.trace.get(access.event);
        let Some(slot) = self.index.unordered.slot(event.variable()) else {
            return Ok(());
        };
        let floor = frame.floor();
        if event.op.reads() {
            for (thread, writes) in self.lanes_since(frame, &accesses.writes, slot, floor) {
                let writes = within(writes, floor, self.bound(frame, thread), |write| *write);
                self.protect_read(frame, access, thread, writes)?;
            }
        }
        if event.op.writes() && accesses.reads.count(slot) > 0 {
            for (thread, reads) in self.lanes_since(frame, &accesses.reads, slot, floor) {
                if thread != event.thread {
                    let reads = within(reads, floor, self.bound(frame, thread), |read| read.event);
                    self.await_readers(frame, event.id, reads)?;
                }
            }
        }
        self.spend(1)
    }

    /// Keeps one thread's writes from coming between a read and the write that it observes.
    fn protect_read(
        &mut self,
        frame: &mut Frame,
        read: Access,
        thread: ThreadId,
        writes: &[EventId],
    ) -> Result<(), Halt> {
        if writes.is_empty() {
            return Ok(());
        }
        let own = thread == self.trace.thread(read.event);
        let past = self.past(frame, self.after(read.event));
        let bound = if own {
            read.event.0
        } else {
            past.bound(&self.clocks, thread)
        };
        let (before, rest) = writes.split_at(writes.partition_point(|write| write.0 < bound));
        if let Some(&rival) = before.last().filter(|&&last| Some(last) != read.writer()) {
            self.derive(frame, rival, read.writer().ok_or(Halt::Contradiction)?)?;
        }
        let after_writer = |&write: &EventId| self.overwrites(frame, write, read);
        if !own && let Some(&rival) = first_that(rest, after_writer) {
            self.derive(frame, read.event, rival)?;
        }
        self.spend(4)
    }

    /// Puts a write after those of one thread's reads whose value it overwrites.
    fn await_readers(
        &mut self,
        frame: &mut Frame,
        write: EventId,
        reads: &[Access],
    ) -> Result<(), Halt> {
        if reads.is_empty() {
            return Ok(());
        }
        let past = self.past(frame, self.after(write));
        let overwritten = |read: &Access| {
            let earlier = |w: EventId| w != write && past.contains(&self.clocks, self.after(w));
            read.writer().is_none_or(earlier)
        };
        let last = reads[..reads.partition_point(overwritten)].last();
        if let Some(read) = last.filter(|read| overwritten(read)) {
            self.derive(frame, read.event, write)?;
        }
        self.spend(4)
    }

    /// Whether the frame puts a write after the value that a read observes.
    fn overwrites(&self, frame: &Frame, write: EventId, read: Access) -> bool {
        let earlier = |writer| writer != write && self.precedes(frame, writer, write);
        read.writer().is_none_or(earlier)
    }

    /// Of two sections that exclude each other, one that starts before the other ends comes first.
    fn lock_rule(&mut self, frame: &mut Frame, section: Section) -> Result<(), Halt> {
        let (sections, floor) = (self.trace.sections(), frame.floor());
        for key in rival_keys(section.lock, section.shared) {
            for (thread, lane) in self.lanes_since(frame, &self.index.locks, key, floor) {
                let cut = self.bound(frame, thread);
                if thread == section.thread || cut <= floor {
                    continue;
                }
                // The last section acquired before the floor may reach past it.
                let first = lane.partition_point(|taken| taken.acquire.0 < floor);
                let lane = &lane[first.saturating_sub(1)..];
                let lane = &lane[..lane.partition_point(|taken| taken.acquire.0 < cut)];
                if lane.is_empty() {
                    continue;
                }

                let bound = self.reach_of_end(frame, section, thread);
                let (before, rest) = lane.split_at(lane.partition_point(|t| t.acquire.0 < bound));
                if let Some(last) = before.last() {
                    self.put_before(frame, sections.get(last.section), section)?;
                }
                let next = first_that(rest, |taken| {
                    let rival = sections.get(taken.section);
                    self.reach_of_end(frame, rival, section.thread) > section.acquire.0
                });
                if let Some(next) = next {
                    self.put_before(frame, section, sections.get(next.section))?;
                }
                self.spend(4)?;
            }
        }
        self.spend(1)
    }

    /// The thread's events below this index run before the section ends, if they run at all.
    fn reach_of_end(&self, frame: &Frame, section: Section, thread: ThreadId) -> u32 {
        let cut = self.bound(frame, section.thread);
        let bound = match section.release {
            Some(release) if release.0 < cut => release.0 + 1,
            _ if self.is_pinned(frame, section) => return u32::MAX,
            _ => cut,
        };
        let end = Point {
            thread: section.thread,
            bound,
        };
        self.past(frame, end).bound(&self.clocks, thread)
    }
}

/// The items of a lane whose events have an index in `from..to`.
pub fn within<T>(lane: &[T], from: u32, to: u32, event: impl Fn(&T) -> EventId) -> &[T] {
    if to <= from {
        return &[];
    }
    let lane = &lane[lane.partition_point(|item| event(item).0 < from)..];
    &lane[..lane.partition_point(|item| event(item).0 < to)]
}

/// The first item that passes a test which, once passed, all later items pass too.
fn first_that<T>(items: &[T], test: impl Fn(&T) -> bool) -> Option<&T> {
    items.last().filter(|last| test(last))?;
    items.get(items.partition_point(|item| !test(item)))
}
