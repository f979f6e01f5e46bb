//! Which targets each run steers towards, and how many suspects have been tried.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::time::Duration;

use super::budget::Pace;
use super::target::{Setting, Target, held};
use crate::record::steering::{Attempt, Goal};
use crate::trace::recorded::CodePath;
use crate::trace::recorded::suspects::Suspects;

/// The two lines of a suspect or a race, sorted. Users count suspects by these.
pub type Lines = [String; 2];

/// With up to so many holds, a run is planned with twice the time that it can afford, since most
/// end early. With more it is planned with half, since holds that overlap last longer.
const FEW_HOLDS: u32 = 8;
const SHORTEST_HOLD: Duration = Duration::from_millis(1);
/// Rather than for less than this, a target is held less often.
const SHORT_HOLD: Duration = Duration::from_millis(5);
/// A run takes no more.
const MOST_GOALS: usize = 512;

pub fn lines(a: &str, b: &str) -> Lines {
    let mut lines = [a, b];
    lines.sort_by_key(|it| {
        let (file, number) = it.rsplit_once(':').unwrap_or((it, ""));
        (file, number.len(), number)
    });
    lines.map(String::from)
}

#[derive(Default)]
pub struct Schedule {
    targets: Vec<Target>,
    numbers: HashMap<CodePath, usize>,
    /// The suspects that have met, and so have left their targets.
    met: BTreeSet<Lines>,
}

/// The goals of one run.
pub struct Round {
    pub goals: Vec<Goal>,
    /// Each target's number and its goals.
    parts: Vec<(usize, Range<usize>)>,
}

impl Schedule {
    /// Adds the suspects of one process, except those that are known races.
    pub fn add(&mut self, found: &Suspects, is_known: impl Fn(&Lines) -> bool) {
        let mut racy = Vec::new();
        for suspect in &found.list {
            let [first, second] = [suspect.first.spot, suspect.second].map(|it| &found.spots[it]);
            if is_known(&lines(&first.line, &second.line)) {
                racy.extend([&first.code, &second.code]);
                continue;
            }
            let number = *self.numbers.entry(first.code.clone()).or_insert_with(|| {
                let arrivals = found.arrivals[suspect.first.spot];
                (self.targets).push(Target::new(first.clone(), arrivals, suspect.doubt));
                self.targets.len() - 1
            });
            let target = &mut self.targets[number];
            target.doubt = target.doubt.min(suspect.doubt);
            let gate = suspect.acquire.map(|it| &found.spots[it.spot].code);
            target.add(second, suspect.first.earlier, gate);
        }
        for &number in racy.into_iter().filter_map(|it| self.numbers.get(it)) {
            self.targets[number].is_trap = false;
        }
    }

    pub fn is_done(&self) -> bool {
        !self.targets.iter().any(Target::is_open)
    }

    /// How many suspects have had a thread held for them, and how many there are.
    pub fn counts(&self) -> (usize, usize) {
        let (mut tried, mut all) = (self.met.clone(), self.met.clone());
        for target in &self.targets {
            let own = (target.partners.iter()).map(|it| lines(&target.spot.line, &it.line));
            all.extend(own.clone());
            tried.extend(own.filter(|_| target.holds > 0));
        }
        (tried.len(), all.len())
    }

    pub fn next_round(&self, pace: Pace) -> Round {
        let open = self.candidates(pace);
        let holds = open.iter().map(|it| it.1.weight()).sum::<u32>().max(1);
        let mut room = match holds <= FEW_HOLDS {
            true => pace.allowance * 2,
            false => pace.allowance / 2,
        };
        let is_sparing = room / holds < SHORT_HOLD;
        let share = room / if is_sparing { open.len() as u32 } else { holds };
        let share = share.clamp(SHORTEST_HOLD, pace.long_hold);
        let is_full = 2 * open.len() > MOST_GOALS;
        let (mut goals, mut parts) = (Vec::new(), Vec::new());
        for (number, target) in open {
            let hold = share.max(target.least_hold()).min(pace.longest_hold);
            let is_free = target.is_alone() && target.is_brief();
            let count = if is_sparing { 1 } else { target.weight() };
            let cost = hold * if is_free { 0 } else { count };
            if cost <= room && goals.len() < MOST_GOALS || parts.is_empty() {
                room = room.saturating_sub(cost);
                let start = goals.len();
                goals.extend(target.goals(hold, count, is_full));
                parts.push((number, start..goals.len()));
            }
        }
        Round { goals, parts }
    }

    /// The targets that may share the next run, with their numbers. Each gets one try before any
    /// gets its second, and the most promising go first.
    fn candidates(&self, pace: Pace) -> Vec<(usize, &Target)> {
        let mut open = Vec::from_iter(self.targets.iter().enumerate().filter(|it| it.1.is_open()));
        // Targets that want a run to themselves come last, unless there are runs enough for all.
        let wanted = open.iter().filter(|it| it.1.is_alone() && !it.1.is_brief());
        let is_short = wanted.count() as u32 >= pace.runs_left;
        open.sort_by_key(|(_, it)| (it.is_alone() && is_short, it.tries, it.holds > 0, it.doubt));
        if let Some(&(first, leader)) = open.first() {
            let are_brief = |other: &Target| leader.is_brief() && other.is_brief();
            open.retain(|&(number, it)| match leader.is_alone() {
                true => number == first || it.is_alone() && are_brief(it),
                false => !it.is_alone(),
            });
        }
        open
    }

    /// Takes what came of a round. `met` has the lines of its meetings.
    pub fn learn(&mut self, round: &Round, attempts: &[Attempt], met: &[Lines], pace: Pace) {
        let before = Vec::from_iter(self.targets.iter().map(|it| it.partners.len()));
        for target in &mut self.targets {
            target.partners.retain(|partner| {
                let own = lines(&target.spot.line, &partner.line);
                let has_met = met.contains(&own);
                self.met.extend(has_met.then_some(own));
                !has_met
            });
        }
        let all_held: Duration = (round.parts.iter())
            .map(|it| held(&attempts[it.1.start]))
            .sum();
        for (number, goals) in &round.parts {
            let (target, own) = (&mut self.targets[*number], &attempts[goals.clone()]);
            if own.iter().any(|it| it.meeting.is_some()) {
                let was_trap = std::mem::take(&mut target.is_trap);
                target.learn_of_meeting(was_trap || target.partners.len() < before[*number]);
            } else {
                let setting = Setting {
                    hold: round.goals[goals.start].hold,
                    pace,
                    others_held: all_held - held(&own[0]),
                };
                target.learn(&own[0], &setting);
            }
        }
    }

    /// Ends the target of a goal whose hold led to a crash, since later holds would never be
    /// reached. Gives the line of that side.
    pub fn give_up(&mut self, round: &Round, goal: usize, side: usize) -> Option<String> {
        let (number, _) = round.parts.iter().find(|it| it.1.contains(&goal))?;
        let target = &mut self.targets[*number];
        target.close();
        let spots = match side {
            0 => std::slice::from_ref(&target.spot),
            _ => &target.partners,
        };
        let places = BTreeSet::from_iter(spots.iter().map(|it| it.line.as_str()));
        Some(Vec::from_iter(places).join(" or ")).filter(|it| !it.is_empty())
    }
}
