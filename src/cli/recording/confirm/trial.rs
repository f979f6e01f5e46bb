//! The ways in which one target is tried, run after run, and the account of how far it got.

use std::time::Duration;

use super::target::{Part, Target};
use crate::record::steering::{self, Aim, Attempt, Goal, Kind, Side};
use crate::report::{Crash, Hold, Outcome, Progress, Steerer, counted};

const HOLD: Duration = Duration::from_millis(120);
const LONGEST_HOLD: Duration = Duration::from_secs(10);
/// Most holds end at once, because no other thread can go on. Their time limits the others.
const HOLDS: u32 = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    /// Whichever thread comes first waits. One in a critical section first waits before that.
    Either,
    /// Only the arrivals that nearly met in an earlier run wait.
    Arrivals,
    /// This thread waits, and the others hang back until it does.
    Leading(usize),
    /// Only arrivals at the bytes of those near misses wait.
    Bytes,
    /// As `Either`, for longer and with no gates.
    Patient,
}

const WAYS: [Way; 6] = [
    Way::Either,
    Way::Arrivals,
    Way::Leading(0),
    Way::Leading(1),
    Way::Bytes,
    Way::Patient,
];

pub struct Trial {
    pub target: Target,
    pub has_happened: bool,
    pub runs: u32,
    /// Why it cannot be tried further.
    pub obstacle: Option<String>,
    /// An index into [`WAYS`].
    way: usize,
    /// How often other goals have got in that way.
    pub setbacks: u32,
    /// Its place among the goals of its last run.
    pub rank: usize,
    /// The totals of all runs, with the latest samples.
    sides: Vec<steering::Progress>,
    closest: Option<Duration>,
}

impl Trial {
    pub fn new(target: Target) -> Self {
        let obstacle = "the trace does not tell where its code is in the program";
        Self {
            has_happened: false,
            runs: 0,
            obstacle: (!target.can_be_steered()).then(|| obstacle.into()),
            way: 0,
            setbacks: 0,
            rank: 0,
            sides: vec![Default::default(); target.parts.len()],
            closest: None,
            target,
        }
    }

    pub fn is_open(&self) -> bool {
        !self.has_happened && self.obstacle.is_none() && self.way < WAYS.len()
    }

    /// The trial must be open.
    pub fn goal(&self) -> Goal {
        let (way, target) = (WAYS[self.way], &self.target);
        let side = |(at, part): (usize, &Part)| {
            let samples = || self.sides[at].samples.clone();
            let (aim, gate) = match way {
                Way::Either => (Aim::Spread, &part.outer_gate),
                Way::Arrivals => (Aim::Arrivals(samples()), &part.outer_gate),
                Way::Leading(leader) if leader == at => (Aim::Spread, &None),
                Way::Leading(_) if part.outer_gate.is_some() => (Aim::Never, &part.outer_gate),
                Way::Leading(_) => (Aim::Never, &part.entry_gate),
                Way::Bytes => (Aim::Bytes(samples()), &part.inner_gate),
                Way::Patient => (Aim::Spread, &None),
            };
            // A cycle needs all its threads to wait, however many they are.
            let aim = match target.kind {
                Kind::Race => aim,
                Kind::Deadlock if way == Way::Patient => Aim::Spread,
                Kind::Deadlock => Aim::From(0),
            };
            Side {
                places: part.places.iter().map(|it| it.0.clone()).collect(),
                aim,
                only_writes: target.kind == Kind::Race && !target.parts[1 - at].writes,
                gates: gate.iter().cloned().collect(),
            }
        };
        // A hold must bridge the time that has been seen between the two accesses.
        let gap = self.closest.unwrap_or_default().mul_f32(1.25);
        let is_unreached = self.sides.iter().any(|it| it.arrivals == 0);
        let hold = match way {
            Way::Leading(_) if is_unreached => 4 * HOLD,
            Way::Patient => 4 * HOLD,
            _ => HOLD,
        };
        let third_gates = target
            .third_gates
            .iter()
            .filter(|_| matches!(way, Way::Leading(_) | Way::Bytes));
        Goal {
            kind: target.kind,
            sides: target.parts.iter().enumerate().map(side).collect(),
            third_gates: third_gates.cloned().collect(),
            hold: LONGEST_HOLD.min(hold + gap),
            holds: HOLDS,
        }
    }

    /// A way that other goals have got in is tried again, unless this goal came first. One that has
    /// led to holds is given up in its second run that confirms nothing. Otherwise goals that never
    /// meet would each take a run for each way.
    pub fn learn(&mut self, attempt: &Attempt, rank: usize, has_progress: bool) {
        self.rank = rank;
        self.runs += u32::from(!attempt.sides.is_empty());
        self.has_happened |= attempt.meeting.is_some();
        self.closest = self.closest.max(attempt.closest);
        for (total, side) in self.sides.iter_mut().zip(&attempt.sides) {
            total.arrivals += side.arrivals;
            total.holds += side.holds;
            total.held += side.held;
            if !side.samples.is_empty() {
                total.samples.clone_from(&side.samples);
            }
        }
        self.setbacks += 1;
        let has_held = attempt.sides.iter().any(|it| it.holds > 0);
        if rank == 0 || !attempt.was_crowded || has_held && self.setbacks > 1 && !has_progress {
            (self.way, self.setbacks) = (self.way + 1, 0);
            while WAYS.get(self.way).is_some_and(|&it| !self.is_of_use(it)) {
                self.way += 1;
            }
        }
    }

    fn is_of_use(&self, way: Way) -> bool {
        let has_passed = |side: &steering::Progress| side.arrivals > side.holds;
        match way {
            Way::Arrivals | Way::Bytes => {
                self.closest.is_some() && self.sides.iter().any(has_passed)
            }
            Way::Patient => self.sides.iter().any(|it| it.arrivals > 0),
            Way::Either | Way::Leading(_) => true,
        }
    }

    pub fn crash(&self, crash: &steering::Crash) -> Crash {
        let hold = |part: &Part| Hold {
            thread: part.thread.clone(),
            place: part.label.clone(),
        };
        Crash {
            ending: crash.ending.clone(),
            holds: Vec::from_iter(self.target.parts.get(crash.side).map(hold)),
            subject: Some(self.target.subject.clone()),
        }
    }

    pub fn outcome(&self) -> Outcome {
        if self.has_happened {
            let by = Steerer::Confirm;
            return Outcome::Confirmed { by };
        }
        let (runs, threads, reason) = match &self.obstacle {
            Some(obstacle) => (0, Vec::new(), Some(obstacle.clone())),
            None if self.runs == 0 => (0, Vec::new(), None),
            None => (self.runs, self.accounts(), self.reason().map(Into::into)),
        };
        Outcome::NotReproduced {
            runs,
            threads,
            reason,
        }
    }

    /// Any thread can play a part, so the parts on one line have one account.
    fn accounts(&self) -> Vec<Progress> {
        let parts = Vec::from_iter(self.target.parts.iter().zip(&self.sides));
        let account = |(at, (part, _)): (usize, &(&Part, _))| {
            let alike = || parts.iter().filter(|it| it.0.label == part.label);
            let most = |count: fn(&steering::Progress) -> u64| {
                alike().map(|it| count(it.1) as usize).max().unwrap_or(0)
            };
            let (place, times) = (&part.label, |count| counted(count, "time"));
            let account = match (most(|it| it.arrivals), most(|it| it.holds)) {
                (0, _) => format!("never reached {place}"),
                (arrivals, 0) => format!("passed {place} {}", times(arrivals)),
                (arrivals, holds) => {
                    let (arrivals, holds) = (times(arrivals), times(holds));
                    format!("reached {place} {arrivals} and waited {holds}")
                }
            };
            let thread = match alike().count() {
                1 => part.thread.clone(),
                _ => "the threads".into(),
            };
            let is_first = parts[..at].iter().all(|it| it.0.label != part.label);
            is_first.then_some(Progress { thread, account })
        };
        parts.iter().enumerate().filter_map(account).collect()
    }

    fn reason(&self) -> Option<&'static str> {
        let is_race = self.target.kind == Kind::Race;
        Some(match self.closest {
            _ if self.is_open() => "it was not tried in every way",
            _ if self.target.is_linked => {
                "one access may always follow the other, which leaves it a race all the same"
            }
            _ if !is_race || self.sides.iter().any(|it| it.arrivals == 0) => return None,
            None => "they were not seen on the same bytes",
            Some(_) if self.sides.iter().any(|it| it.holds == 0) => return None,
            Some(_) => "neither came while the other waited",
        })
    }
}
