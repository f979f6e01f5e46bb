//! How long exploring may take, and how that time is shared among runs and holds.

use std::time::{Duration, Instant};

/// The default budget is so many plain runs, and at least so long.
const RUNS: u32 = 10;
const LEAST: Duration = Duration::from_secs(5);
const LONG_HOLD: Duration = Duration::from_secs(2);

pub struct Budget {
    start: Instant,
    chosen: Option<Duration>,
    /// The shortest run so far. The first may have had to build the project.
    run: Duration,
}

/// The times of one run.
#[derive(Clone, Copy)]
pub struct Pace {
    /// How long all holds may last together.
    pub allowance: Duration,
    /// Two accesses of a plain run cannot be further apart than this.
    pub long_hold: Duration,
    /// For a run that is slower than the others.
    pub longest_hold: Duration,
    /// After this the command counts as hanging.
    pub limit: Duration,
    /// About how many runs with one long hold the budget still allows.
    pub runs_left: u32,
}

impl Budget {
    /// The clock starts now.
    pub fn new(chosen: Option<Duration>, first_run: Duration) -> Self {
        Self {
            start: Instant::now(),
            chosen,
            run: first_run,
        }
    }

    pub fn total(&self) -> Duration {
        self.chosen.unwrap_or(self.by_default())
    }

    pub fn by_default(&self) -> Duration {
        (RUNS * self.run).max(LEAST)
    }

    pub fn spent(&self) -> Duration {
        self.start.elapsed()
    }

    pub fn left(&self) -> Duration {
        self.total().saturating_sub(self.spent())
    }

    pub fn has_room_for_a_run(&self) -> bool {
        self.left() > self.run
    }

    /// Takes the time of a run that ended well.
    pub fn note_run(&mut self, time: Duration) {
        self.run = self.run.min(time);
    }

    pub fn pace(&self) -> Pace {
        let wanted = (self.total() / 6).min(Duration::from_secs(10));
        let wanted = wanted.max(self.run * 3 / 2);
        let allowance = (self.left().saturating_sub(self.run)).clamp(wanted / 4, wanted);
        let long_hold = (self.run * 5 / 4 + Duration::from_millis(100)).min(LONG_HOLD);
        Pace {
            allowance,
            long_hold,
            longest_hold: (3 * long_hold).min(allowance),
            runs_left: self.left().div_duration_f32(self.run + long_hold / 2) as u32,
            limit: 4 * self.run + allowance + Duration::from_secs(5),
        }
    }
}
