//! A **target** is a spot at which to hold a thread, with all the suspects that begin there. This
//! file says what to try at one, and what to make of each try.

use std::collections::VecDeque;
use std::time::Duration;

use super::budget::Pace;
use crate::record::steering::{Aim, Attempt, Goal, Instance, Kind, Side};
use crate::trace::recorded::CodePath;
use crate::trace::recorded::suspects::Spot;

/// How many holds a try gets in each process, if the spot has that many arrivals.
const FULL_HOLDS: u64 = 3;
/// A try that samples the arrivals gets so many times more, in the hope that most end early.
const SAMPLED: u32 = 3;
/// A spot with many arrivals gets further tries at samples of them, up to so many tries in all.
const MOST_TRIES: u32 = 8;
/// A try is made so many times, if runs do not reach the spot or other holds get in its way.
const REPEATS: u32 = 2;
/// Holds that are shorter than this in all are taken to leave the rest of the run as it was.
const BRIEF: Duration = Duration::from_millis(20);

pub struct Target {
    pub spot: Spot,
    /// The other sides of its suspects, the most promising first.
    pub partners: Vec<Spot>,
    /// The acquires before which its thread must wait, if a partner needs the same lock.
    gates: Vec<CodePath>,
    /// How often the first run came here.
    arrivals: u64,
    /// Whether an access at any other spot counts too. A race that is known would only be met again.
    pub is_trap: bool,
    pub doubt: u32,
    /// The tries that are over.
    pub tries: u32,
    /// How often a thread was held here, in all runs.
    pub holds: u64,
    /// How long that lasted in the latest.
    held: Duration,
    queue: VecDeque<Try>,
}

#[derive(Clone)]
struct Try {
    tactic: Tactic,
    least_hold: Duration,
    /// Whether no other target may hold a thread for long. An earlier hold can let the partner
    /// pass before this one begins, or send the program down another path.
    is_alone: bool,
    repeats: u32,
}

/// What else went on in the run of a try.
pub struct Setting {
    pub hold: Duration,
    pub pace: Pace,
    /// How long the other targets held threads.
    pub others_held: Duration,
}

#[derive(Clone)]
enum Tactic {
    /// Hold the first side, from this arrival on, and let the other catch up.
    First(u64),
    /// Hold whichever side comes first, with the gates closed.
    Both,
    /// As `Both`, but only at the near misses of an earlier run.
    Samples([Vec<Instance>; 2]),
}

/// How long a goal's threads were held.
pub fn held(attempt: &Attempt) -> Duration {
    attempt.sides.iter().map(|it| it.held).sum()
}

impl Tactic {
    fn is_sampled(&self) -> bool {
        matches!(self, Self::Samples(_))
    }

    fn soon(self) -> Try {
        Try {
            tactic: self,
            least_hold: Duration::ZERO,
            is_alone: false,
            repeats: 0,
        }
    }
}

impl Target {
    pub fn new(spot: Spot, arrivals: u64, doubt: u32) -> Self {
        Self {
            spot,
            partners: Vec::new(),
            gates: Vec::new(),
            arrivals,
            is_trap: true,
            doubt,
            tries: 0,
            holds: 0,
            held: Duration::ZERO,
            queue: VecDeque::new(),
        }
    }

    /// Adds a suspect, whose first access came after `earlier` arrivals.
    pub fn add(&mut self, partner: &Spot, earlier: u64, gate: Option<&CodePath>) {
        let first = if earlier < FULL_HOLDS { 0 } else { earlier };
        let is_covered = |it: &Try| matches!(it.tactic, Tactic::First(from) if from == first);
        if self.queue.is_empty() {
            self.queue = [Tactic::First(first).soon(), Tactic::Both.soon()].into();
        } else if !self.queue.iter().any(is_covered) && self.queue.len() < 4 {
            self.queue.push_back(Tactic::First(first).soon());
        }
        if !self.partners.iter().any(|it| it.code == partner.code) {
            self.partners.push(partner.clone());
        }
        let gate = gate.filter(|it| !self.gates.contains(it));
        self.gates.extend(gate.cloned());
    }

    pub fn is_open(&self) -> bool {
        !self.queue.is_empty() && !self.partners.is_empty()
    }

    pub fn close(&mut self) {
        self.queue.clear();
    }

    /// How many full holds the next try may cost.
    pub fn weight(&self) -> u32 {
        self.arrivals.clamp(1, FULL_HOLDS) as u32
    }

    pub fn least_hold(&self) -> Duration {
        self.queue[0].least_hold
    }

    pub fn is_alone(&self) -> bool {
        self.queue[0].is_alone
    }

    /// Whether its latest holds were too short to disturb another target.
    pub fn is_brief(&self) -> bool {
        self.held < BRIEF
    }

    /// The goals of the next try, which may have `count` full holds: one for its suspects, and perhaps
    /// a trap that shares its holds. In a run that `is_full` the trap must do, although it tells of no
    /// near misses.
    pub fn goals(&self, hold: Duration, count: u32, is_full: bool) -> Vec<Goal> {
        let tactic = &self.queue[0].tactic;
        let [own, other] = match tactic {
            Tactic::First(from) => [Aim::From(*from), Aim::Never],
            Tactic::Both => [Aim::Spread, Aim::Spread],
            // Counts of arrivals suit a program that repeats itself, and addresses suit a pool.
            Tactic::Samples(all) if self.tries.is_multiple_of(2) => all.clone().map(Aim::Arrivals),
            Tactic::Samples(all) => all.clone().map(Aim::Bytes),
        };
        let is_first = matches!(tactic, Tactic::First(_));
        let own = Side {
            places: vec![self.spot.code.clone()],
            aim: own,
            gates: if is_first { vec![] } else { self.gates.clone() },
            ..Side::default()
        };
        let other = Side {
            places: self.partners.iter().map(|it| it.code.clone()).collect(),
            aim: other,
            ..Side::default()
        };
        let trap = (is_first && self.is_trap).then(|| vec![own.clone()]);
        let pair = (!is_full || trap.is_none()).then(|| vec![own, other]);
        let goals = pair.into_iter().chain(trap).map(|sides| Goal {
            kind: Kind::Race,
            sides,
            third_gates: Vec::new(),
            hold,
            holds: if is_first { count } else { SAMPLED * count },
        });
        goals.collect()
    }

    /// Takes a try that ended without a meeting.
    pub fn learn(&mut self, attempt: &Attempt, setting: &Setting) {
        // A goal that did not fit into the run has no sides.
        self.holds += attempt.sides.first().map_or(0, |it| it.holds);
        let (Some(own), Some(last)) = (attempt.sides.first(), self.queue.front_mut()) else {
            return;
        };
        self.held = held(attempt);
        let is_disturbed = setting.others_held >= BRIEF;
        let is_starved = attempt.was_crowded && own.arrivals > 0 && own.holds == 0;
        if is_disturbed && (last.is_alone && self.held >= BRIEF || is_starved) {
            return;
        }
        last.repeats += 1;
        if (attempt.was_crowded || own.arrivals == 0 || last.is_alone && is_disturbed)
            && last.repeats < REPEATS
        {
            return;
        }
        let last = self.queue.pop_front().expect("there was a front");
        let again = Try { repeats: 0, ..last };

        // A hold ends early when all other threads are blocked, and then a longer one is no use.
        let Setting { hold, .. } = *setting;
        let has_run_out = attempt.sides.iter().any(|it| it.held >= hold.mul_f32(0.9));
        if has_run_out && hold < setting.pace.longest_hold {
            let gap = attempt.closest.unwrap_or_default();
            let least_hold = (4 * hold).max(2 * (hold + gap));
            let longer = Try {
                least_hold,
                ..again
            };
            // A true hand-over would have followed soon after the hold.
            if gap > hold / 2 {
                return self.queue.push_front(longer);
            }
            self.queue.push_back(longer);
        } else if is_disturbed && !again.is_alone && !again.tactic.is_sampled() {
            let is_alone = true;
            let least_hold = setting.pace.long_hold;
            (self.queue).push_back(Try {
                is_alone,
                least_hold,
                ..again
            });
        }
        self.tries += 1;
        self.plan_samples(attempt);
    }

    /// Arrivals that were not held deserve tries too.
    fn plan_samples(&mut self, attempt: &Attempt) {
        let own = &attempt.sides[0];
        if own.arrivals > own.holds
            && !own.samples.is_empty()
            && self.tries < MOST_TRIES
            && !self.queue.iter().any(|it| it.tactic.is_sampled())
        {
            let samples = [0, 1].map(|side| attempt.sides[side].samples.clone());
            self.queue.push_back(Tactic::Samples(samples).soon());
        }
    }

    /// Takes a try that ended in a meeting. It is made again if that has settled some of its
    /// suspects, or has sprung the trap.
    pub fn learn_of_meeting(&mut self, has_changed: bool) {
        self.holds += 1;
        if !has_changed {
            self.queue.pop_front();
            self.tries += 1;
        }
    }
}
