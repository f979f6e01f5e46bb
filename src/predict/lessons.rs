//! Remembers refutations, so that their neighbours get them for free.
//!
//! Every access in a long critical section can be refuted for the same reason. Finding that reason
//! anew for each would take time quadratic in the length of the section.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::clock::Point;
use super::decision::Decision;
use super::solver::{FEW, Frame, Halt, Scope, Solver};
use crate::trace::{EventId, Section};

const KEPT: usize = 16;
/// Learning takes about ten closures, so it waits for some refutations with this much work in all:
/// little while lessons pay, and twice as much each time that one does not.
const PATIENCE: RangeInclusive<u64> = 1 << 9..=1 << 18;
/// No one refutation counts for more.
const COSTLY: u64 = 1 << 8;
/// How often the range in which a point could lie is halved. The next lesson goes on from there.
const HALVINGS: usize = 4;

/// No correct reordering reaches both points and keeps these sections open.
struct Lesson {
    points: [Point; 2],
    open: Vec<Section>,
}

#[derive(Default)]
pub struct Lessons {
    kept: VecDeque<Lesson>,
    work: u64,
    patience: u64,
}

impl Solver<'_> {
    /// What the lessons say about a pair, given its frame from [`Self::frame_for`].
    pub fn recall(&mut self, frame: &Frame, pair: [EventId; 2]) -> Option<Decision> {
        let reached = |point: &Point| self.bound(frame, point.thread) >= point.bound;
        let pinned = |&section: &Section| self.is_pinned(frame, section);
        let stays_open = |section: &Section| {
            let after_second = |end| !self.runs(frame, end) && self.precedes(frame, pair[1], end);
            pinned(section) || section.release.is_some_and(after_second)
        };
        let applies = |l: &&Lesson| l.points.iter().all(reached) && l.open.iter().all(stays_open);
        let lesson = self.lessons.kept.iter().find(applies)?;
        let decision = if lesson.open.iter().all(pinned) {
            Decision::NeverAgain
        } else {
            // An earlier first event keeps no fewer sections open, but may not reach the points.
            let (base, thread) = (&self.index.base, self.trace.thread(pair[0]));
            let cone = base.cone(Point::before(self.trace, pair[1]));
            let needed = lesson
                .points
                .iter()
                .filter(|p| base.bound(cone, p.thread) < p.bound);
            let since = needed
                .map(|p| {
                    if p.thread == thread {
                        p.bound
                    } else {
                        pair[0].0
                    }
                })
                .max();
            Decision::NoRace {
                since: EventId(since.unwrap_or(0).min(pair[0].0)),
            }
        };
        self.lessons.patience = 0;
        Some(decision)
    }

    /// Notes that closure refuted a pair with this much work. Ends the current frame.
    pub fn note_refutation(&mut self, pair: [EventId; 2], work: u64) {
        self.lessons.work += work.min(COSTLY);
        let patience = self
            .lessons
            .patience
            .clamp(*PATIENCE.start(), *PATIENCE.end());
        if self.lessons.work >= patience {
            (self.lessons.work, self.lessons.patience) = (0, 2 * patience);
            self.learn_from(pair);
        }
    }

    /// Keeps the most general lesson of a pair, if closure refutes it.
    pub fn learn_from(&mut self, pair: [EventId; 2]) {
        let mut points = pair.map(|event| Point::before(self.trace, event));
        let Some(mut open) = self.refute(pair, points) else {
            return;
        };
        // The earlier the points, the more pairs the lesson covers.
        for side in 0..2 {
            let mut too_early = open
                .iter()
                .map(|section| section.acquire.0)
                .min()
                .unwrap_or(0);
            let mut guess = self.after_last_lock(points[side]);
            for _ in 0..=HALVINGS {
                if too_early < guess && guess < points[side].bound {
                    let mut trial = points;
                    trial[side].bound = guess;
                    match self.refute(pair, trial) {
                        Some(pinned) => (points, open) = (trial, pinned),
                        None => too_early = guess,
                    }
                }
                guess = too_early.midpoint(points[side].bound);
            }
        }
        self.lessons.kept.truncate(KEPT - 1);
        self.lessons.kept.push_front(Lesson { points, open });
    }

    /// The bound just past the last section that a thread entered, or past its acquire if open.
    fn after_last_lock(&self, point: Point) -> u32 {
        let last = self
            .trace
            .sections()
            .before(point.thread, EventId(point.bound))
            .next();
        last.map_or(0, |section| {
            let release = section.release.filter(|release| release.0 < point.bound);
            release.unwrap_or(section.acquire).0 + 1
        })
    }

    /// If closure shows that the points cannot be reached without running one of the pair, gives
    /// the sections that the pair keeps open. Closure depends on the pair only through those.
    fn refute(&mut self, pair: [EventId; 2], points: [Point; 2]) -> Option<Vec<Section>> {
        self.clocks.forget_since(0);
        let mut frame = Frame::default();
        if self.trace.thread_count() > FEW {
            frame.scope = Scope::Stops;
        }
        pair.iter()
            .try_for_each(|&stop| self.stop_at(&mut frame, stop))
            .ok()?;
        points
            .iter()
            .try_for_each(|&point| self.include(&mut frame, point))
            .ok()?;
        (self.settle(&mut frame) == Err(Halt::Contradiction)).then(|| {
            let open = self.open_sections(&frame);
            open.filter(|&section| self.is_pinned(&frame, section))
                .collect()
        })
    }
}
