//! The event set of a frame: causal cones, and the critical sections that they leave open.

use smallvec::SmallVec;

use super::clock::Point;
use super::index::rival_keys;
use super::solver::{Frame, Halt, Solver};
use crate::trace::{EventId, Section};

impl Solver<'_> {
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
    pub fn open_sections(&self, frame: &Frame) -> Vec<Section> {
        let mut points = Vec::new();
        self.clocks.points_in_sections(frame.cut, &mut points);
        let sections = self.trace.sections();
        let held = |point: Point| sections.held(point.thread, EventId(point.bound));
        points.into_iter().flat_map(held).collect()
    }

    /// For each other thread and mode, the last section that the frame runs, if it excludes this
    /// one and was recorded after it. While there are any, an open section is in the way.
    pub fn later_rivals(&self, frame: &Frame, section: Section) -> SmallVec<[Section; 8]> {
        let mut rivals = SmallVec::new();
        for key in rival_keys(section.lock, section.shared) {
            for (thread, lane) in self.lanes_since(frame, &self.index.locks, key, section.acquire.0)
            {
                let bound = self.bound(frame, thread);
                if thread == section.thread || bound <= section.acquire.0 {
                    continue;
                }
                let run = &lane[..lane.partition_point(|taken| taken.acquire.0 < bound)];
                let last = run.last().filter(|last| last.acquire > section.acquire);
                rivals.extend(last.map(|last| self.trace.sections().get(last.section)));
            }
        }
        rivals
    }
}
