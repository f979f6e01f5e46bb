//! The event set of a frame: causal cones, and the critical sections that they leave open.

use super::clock::Point;
use super::index::{lock_key, rival_keys};
use super::solver::{FEW, Frame, Halt, Scope, Solver};
use crate::trace::{EventId, Section};

impl<'a> Solver<'a> {
    /// The least frame in which both events are enabled and the first does not run.
    pub fn frame_for(&mut self, first: EventId, second: EventId) -> Result<Frame, Halt> {
        self.clocks.forget_since(0);
        let mut frame = Frame::default();
        self.stop_at(&mut frame, first)?;
        self.include(&mut frame, Point::before(self.trace, first))?;
        self.include(&mut frame, Point::before(self.trace, second))?;
        Ok(frame)
    }

    /// Demands that the event does not run.
    pub fn stop_at(&self, frame: &mut Frame, event: EventId) -> Result<(), Halt> {
        if self.runs(frame, event) {
            return Err(Halt::Contradiction);
        }
        frame.stops.push(self.after(event));
        // A stop matters only to sections that are in the way or that closure has looked at.
        frame.reshaped |= !frame.loose.is_empty() || !frame.order.is_empty();
        Ok(())
    }

    /// Demands that the cone of a point runs.
    pub fn include(&mut self, frame: &mut Frame, point: Point) -> Result<(), Halt> {
        if self.bound(frame, point.thread) >= point.bound {
            return Ok(());
        }
        if self.passes_stop(frame, point) {
            return Err(Halt::Contradiction);
        }
        let mut held = self
            .trace
            .sections()
            .held(point.thread, EventId(point.bound));
        let cone = self.index.base.cone(point).clock;
        frame.cut = (self.clocks).join_with(frame.cut, cone, point, held.next().is_some());
        frame.end = frame.end.max(point.bound);
        frame.reshaped = true;
        Ok(())
    }

    /// Demands that the section is released, and gives its release.
    pub fn close(&mut self, frame: &mut Frame, section: Section) -> Result<EventId, Halt> {
        let release = section.release.ok_or(Halt::Contradiction)?;
        self.include(frame, self.after(release))?;
        Ok(release)
    }

    fn passes_stop(&self, frame: &Frame, point: Point) -> bool {
        let base = &self.index.base;
        let cone = base.cone(point);
        (frame.stops.iter()).any(|stop| base.bound(cone, stop.thread) >= stop.bound)
    }

    /// Whether the frame can never release the section.
    pub fn is_pinned(&self, frame: &Frame, section: Section) -> bool {
        section.release.is_none_or(|release| {
            !self.runs(frame, release) && self.passes_stop(frame, self.after(release))
        })
    }

    /// The sections that the frame acquires and does not release.
    ///
    /// Each thread's innermost few come first, as they refute most pairs before a deep nest has
    /// been walked. The others follow from the outside in, so that one edge implies the rest.
    pub fn open_sections(&self, frame: &Frame) -> impl Iterator<Item = Section> + use<'a> {
        const INNER: usize = 4;
        let mut points = Vec::new();
        if frame.scope == Scope::Stops {
            let at_cut = |stop: &Point| Point {
                bound: self.bound(frame, stop.thread),
                ..*stop
            };
            points.extend(frame.stops.iter().map(at_cut));
        } else {
            self.clocks.points_in_sections(frame.cut, &mut points);
        }
        let sections = self.trace.sections();
        let held = |point: Point| sections.held(point.thread, EventId(point.bound));
        let (mut inner, mut deep) = (Vec::new(), Vec::new());
        for point in points {
            let known = inner.len();
            inner.extend(held(point).take(INNER));
            deep.extend((inner.len() == known + INNER).then_some(point));
        }
        let outer = move |point| Vec::from_iter(held(point).skip(INNER)).into_iter().rev();
        inner.into_iter().chain(deep.into_iter().flat_map(outer))
    }

    /// For each other thread and mode, the last section that the frame runs, if it excludes this
    /// one and was recorded after it.
    pub fn later_rivals(&self, frame: &Frame, section: Section) -> impl Iterator<Item = Section> {
        let from = section.acquire.0;
        let keys = rival_keys(section.lock, section.shared);
        let lanes = keys.flat_map(move |key| self.lanes_since(frame, &self.index.locks, key, from));
        lanes.filter_map(move |(thread, lane)| {
            let bound = self.bound(frame, thread);
            if thread == section.thread || bound <= from {
                return None;
            }
            let run = &lane[..lane.partition_point(|taken| taken.acquire.0 < bound)];
            let last = run.last().filter(|last| last.acquire.0 > from)?;
            Some(self.trace.sections().get(last.section))
        })
    }

    /// Whether the section, if it stays open, keeps the frame from running as recorded.
    pub fn is_in_the_way(&self, frame: &Frame, section: Section) -> bool {
        // On a lock of thousands of threads, the next few sections nearly always give the answer.
        let is_busy = self.index.locks.count(lock_key(section.lock, false)) > FEW;
        let is_rival = |next: Section| {
            (next.lock == section.lock && next.thread != section.thread)
                && !(next.shared && section.shared)
                && self.runs(frame, next.acquire)
        };
        is_busy
            && self
                .trace
                .sections()
                .since(section.acquire)
                .take(FEW)
                .any(is_rival)
            || self.later_rivals(frame, section).next().is_some()
    }
}
