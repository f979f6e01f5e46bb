//! LockClosure (Algorithm 4): keeps rival sections from overlapping.
//!
//! - If a section starts before a rival ends, it is released before the rival starts.
//! - A section that must stay open never ends, so it starts after all its rivals are released.

use super::constraints::Constraints;
use super::solver::{Halt, Solver};
use crate::predict::index::{Point, first_that, rival_keys};
use crate::trace::{Section, ThreadId};

impl Solver<'_> {
    /// Applies the first rule to one section, in both directions. Of each other thread's rivals,
    /// only the last that must come before it and the first that must come after it need an edge.
    pub(super) fn lock_closure(
        &mut self,
        constraints: &mut Constraints,
        section: Section,
    ) -> Result<(), Halt> {
        let (sections, start) = (self.trace.sections(), constraints.reorder_start());
        for key in rival_keys(section.lock, section.shared) {
            for (thread, list) in self.lists_since(constraints, &self.index.locks, key, start) {
                let thread_end = self.bound(constraints, thread);
                if thread == section.thread || thread_end <= start {
                    continue;
                }
                // The last section acquired before `start` may still be held there.
                let first = list.partition_point(|entry| entry.acquire.0 < start);
                let list = &list[first.saturating_sub(1)..];
                let list = &list[..list.partition_point(|entry| entry.acquire.0 < thread_end)];
                if list.is_empty() {
                    continue;
                }

                let bound = self.bound_before_end(constraints, section, thread);
                let (before, rest) = list.split_at(list.partition_point(|t| t.acquire.0 < bound));
                if let Some(last) = before.last() {
                    self.put_before(constraints, sections.get(last.section), section)?;
                }
                let next = first_that(rest, |entry| {
                    let rival = sections.get(entry.section);
                    self.bound_before_end(constraints, rival, section.thread) > section.acquire.0
                });
                if let Some(next) = next {
                    self.put_before(constraints, section, sections.get(next.section))?;
                }
                self.spend(4)?;
            }
        }
        self.spend(1)
    }

    /// The thread's events below this index must run before the section ends, if they run at all.
    /// For a section that must stay open, that is all of them.
    fn bound_before_end(
        &self,
        constraints: &Constraints,
        section: Section,
        thread: ThreadId,
    ) -> u32 {
        let thread_end = self.bound(constraints, section.thread);
        let bound = match section.release {
            Some(release) if release.0 < thread_end => release.0 + 1,
            _ if self.must_stay_open(constraints, section) => return u32::MAX,
            _ => thread_end,
        };
        let end = Point {
            thread: section.thread,
            bound,
        };
        self.past(constraints, end).bound(&self.clocks, thread)
    }

    /// Demands that `a` is released before `b` is acquired.
    fn put_before(
        &mut self,
        constraints: &mut Constraints,
        a: Section,
        b: Section,
    ) -> Result<(), Halt> {
        let release = self.include_release(constraints, a)?;
        self.derive(constraints, release, b.acquire)
    }

    /// Applies the second rule to every open section that has a later rival. Where the section
    /// could still be released, nothing follows yet, and it is noted as releasable.
    pub(super) fn order_open_sections(
        &mut self,
        constraints: &mut Constraints,
    ) -> Result<(), Halt> {
        for section in self.open_sections(constraints) {
            self.spend(1)?;
            if !self.has_later_rival(constraints, section) {
                continue;
            }
            if !self.must_stay_open(constraints, section) {
                constraints.note_releasable(section);
                continue;
            }
            for rival in Vec::from_iter(self.later_rivals(constraints, section)) {
                self.spend(1)?;
                self.put_before(constraints, rival, section)?;
            }
        }
        Ok(())
    }
}
