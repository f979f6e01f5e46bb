//! Keeps recent refutations in a general form, so that similar pairs need no closure.
//!
//! Every access in a long critical section can be refuted for the same reason. Finding that reason
//! anew for each would take time quadratic in the length of the section.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::outcome::Decision;
use crate::predict::index::Point;
use crate::predict::m2::{Constraints, FEW, Halt, Scope, Solver};
use crate::trace::{EventId, Section};

/// How many refutations the cache keeps.
const KEPT: usize = 16;
/// Generalizing a refutation costs about ten closures, so it is done only once refutations have
/// taken this much work in all. The threshold doubles each time, and a hit in the cache resets it
/// to the least.
const THRESHOLD: RangeInclusive<u64> = 1 << 9..=1 << 18;
/// The most work that one refutation counts towards the threshold.
const MOST_WORK_COUNTED: u64 = 1 << 8;
/// The steps of the binary search for an earlier point. The search need not finish: a pair that the
/// result does not cover is generalized in turn.
const HALVINGS: usize = 4;

/// No correct reordering reaches both points and keeps these sections open.
struct Refutation {
    points: [Point; 2],
    open: Vec<Section>,
}

#[derive(Default)]
pub struct RefutationCache {
    kept: VecDeque<Refutation>,
    /// The work that refutations have taken since one was last generalized.
    work: u64,
    threshold: u64,
}

impl RefutationCache {
    /// Refutes a pair if a kept refutation covers it. The constraints must come straight from
    /// [`Solver::rcones`], so that only the first event is excluded.
    pub fn look_up(
        &mut self,
        solver: &Solver,
        constraints: &Constraints,
        pair: [EventId; 2],
    ) -> Option<Decision> {
        let reached = |point: &Point| solver.bound(constraints, point.thread) >= point.bound;
        let open_for_first = |&section: &Section| solver.must_stay_open(constraints, section);
        let open_for_pair = |section: &Section| {
            let after_second =
                |end| !solver.runs(constraints, end) && solver.precedes(constraints, pair[1], end);
            open_for_first(section) || section.release.is_some_and(after_second)
        };
        let applies =
            |r: &&Refutation| r.points.iter().all(reached) && r.open.iter().all(open_for_pair);
        let known = self.kept.iter().find(applies)?;
        let decision = if known.open.iter().all(open_for_first) {
            Decision::NoRaceFromHereOn
        } else {
            // An earlier access of the first thread keeps at least the same sections open. So the
            // refutation covers it too, as long as its pair still reaches both points.
            let (base, thread) = (&solver.index.base, solver.trace.thread(pair[0]));
            let cone = base.cone(Point::before(solver.trace, pair[1]));
            let needed = known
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
        self.threshold = 0;
        Some(decision)
    }

    /// Notes that closure refuted a pair with this much work, and generalizes the refutation if
    /// that is due. Any constraints that the caller has are invalid afterwards.
    pub fn note_refutation(&mut self, solver: &mut Solver, pair: [EventId; 2], work: u64) {
        self.work += work.min(MOST_WORK_COUNTED);
        let threshold = self.threshold.clamp(*THRESHOLD.start(), *THRESHOLD.end());
        if self.work >= threshold {
            (self.work, self.threshold) = (0, 2 * threshold);
            self.generalize(solver, pair);
        }
    }

    /// If closure refutes the pair, moves both of its points as early as they can go while it still
    /// does, and keeps the result.
    pub fn generalize(&mut self, solver: &mut Solver, pair: [EventId; 2]) {
        let mut points = pair.map(|event| Point::before(solver.trace, event));
        let Some(mut open) = refute(solver, pair, points) else {
            return;
        };
        // The earlier the points, the more pairs the refutation covers.
        for side in 0..2 {
            let mut too_early = open
                .iter()
                .map(|section| section.acquire.0)
                .min()
                .unwrap_or(0);
            let mut guess = after_last_lock(solver, points[side]);
            for _ in 0..=HALVINGS {
                if too_early < guess && guess < points[side].bound {
                    let mut trial = points;
                    trial[side].bound = guess;
                    match refute(solver, pair, trial) {
                        Some(sections) => (points, open) = (trial, sections),
                        None => too_early = guess,
                    }
                }
                guess = too_early.midpoint(points[side].bound);
            }
        }
        self.kept.truncate(KEPT - 1);
        self.kept.push_front(Refutation { points, open });
    }
}

/// The first guess for an earlier point: just past the release of the last section that the thread
/// entered, or past its acquire if it is still open.
fn after_last_lock(solver: &Solver, point: Point) -> u32 {
    let last = solver
        .trace
        .sections()
        .before(point.thread, EventId(point.bound))
        .next();
    last.map_or(0, |section| {
        let release = section.release.filter(|release| release.0 < point.bound);
        release.unwrap_or(section.acquire).0 + 1
    })
}

/// If closure shows that the points cannot be reached without running one of the pair, gives the
/// sections that the pair keeps open. Closure depends on the pair only through those, so the result
/// holds for any pair that keeps them open.
fn refute(solver: &mut Solver, pair: [EventId; 2], points: [Point; 2]) -> Option<Vec<Section>> {
    solver.clocks.roll_back(0);
    let mut constraints = Constraints::default();
    if solver.trace.thread_count() > FEW {
        constraints.set_scope(Scope::RacingThreads);
    }
    pair.iter()
        .try_for_each(|&stop| solver.exclude(&mut constraints, stop))
        .ok()?;
    points
        .iter()
        .try_for_each(|&point| solver.include(&mut constraints, point))
        .ok()?;
    (solver.closure(&mut constraints) == Err(Halt::Contradiction)).then(|| {
        let open = solver.open_sections(&constraints);
        open.filter(|&section| solver.must_stay_open(&constraints, section))
            .collect()
    })
}
