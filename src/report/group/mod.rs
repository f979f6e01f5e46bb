//! Many races as a few groups: one for each variable, the most telling first.
//!
//! Nothing here walks a trace, so an editor can group again after each keystroke.

mod flags;
mod variables;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::model::Race;
use super::model::words::{counted, grouped, short};
use crate::trace::Trace;
pub use flags::followed_ids;
pub use variables::without_indices;

/// A race or an undecided pair, with its trace.
pub type Member<'a> = (&'a Trace, &'a Race);

/// The races on one variable. They are known by their indices in what [`groups`] was given.
#[derive(Clone, Debug)]
pub struct Group {
    /// Unique, and independent of line numbers. Raw text.
    pub key: String,
    /// Printable. The elements of an array are `slots[…]`.
    pub name: String,
    /// "1 race", "1,275 races between 50 lines" or "2 undecided".
    pub summary: String,
    /// The most telling first.
    pub races: Vec<usize>,
    /// Each racing line once, the one with the most races first.
    pub lines: Vec<RacingLine>,
    /// The races that only follow from one on this variable, a flag. These have no followers.
    pub followers: Vec<Group>,
}

#[derive(Clone, Copy, Debug)]
pub struct RacingLine {
    /// The most telling race on the line, and which of its accesses is there.
    pub race: usize,
    pub side: usize,
    /// How many races of the group are on the line.
    pub races: usize,
}

/// Every member is in exactly one group, or in one of the followers of one.
pub fn groups(members: &[Member]) -> Vec<Group> {
    let variables = variables::of(members);
    let mut sets: BTreeMap<usize, BTreeMap<usize, Vec<usize>>> = BTreeMap::new();
    let mut is_flag = vec![false; members.len()];
    for (at, root) in flags::roots(members, &variables).into_iter().enumerate() {
        is_flag[root] |= root != at;
        let by_variable = sets.entry(variables[root]).or_default();
        by_variable.entry(variables[at]).or_default().push(at);
    }
    let mut groups = Vec::from_iter(sets.into_iter().map(|(variable, mut by_variable)| {
        let own = by_variable.remove(&variable).unwrap_or_default();
        let followers = by_variable
            .into_values()
            .map(|it| Group::new(members, &is_flag, it));
        Group {
            followers: followers.collect(),
            ..Group::new(members, &is_flag, own)
        }
    }));
    let mut uses = FxHashMap::default();
    for group in &mut groups {
        group.number_key(&mut uses);
        (group.followers.iter_mut()).for_each(|it| it.number_key(&mut uses));
    }
    groups.sort_by_cached_key(|group| {
        let reach = (group.followers.len(), group.races.len());
        let mut all = group.with_followers().flat_map(|it| &it.races);
        let has_confirmed = all.any(|&at| members[at].1.is_confirmed());
        (
            !has_confirmed,
            Weight::of(members[group.races[0]]),
            Reverse(reach),
        )
    });
    groups
}

/// Sorts the races that are surest and easiest to act on first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Weight {
    is_undecided: bool,
    is_unconfirmed: bool,
    is_doubted: bool,
    lacks_source: bool,
    /// A lock on one side only is nearly always a lock forgotten on the other.
    is_locked_alike: bool,
}

impl Weight {
    fn of((trace, race): Member) -> Self {
        let [first, second] = race.accesses.each_ref().map(|it| {
            let mut held = trace.sections().held(trace.thread(it.event), it.event);
            held.next().is_some()
        });
        Self {
            is_undecided: race.witness.is_none(),
            is_unconfirmed: !race.is_confirmed(),
            is_doubted: !race.doubts.is_empty(),
            lacks_source: race.accesses.iter().any(|it| it.place.is_none()),
            is_locked_alike: first == second,
        }
    }
}

impl Group {
    pub fn with_followers(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.followers)
    }

    fn new(members: &[Member], is_flag: &[bool], mut races: Vec<usize>) -> Self {
        let lines_of = |at: usize| {
            let race = members[at].1;
            let sides = if race.is_same_line() { 0..1 } else { 0..2 };
            sides.map(move |side| (side, race.accesses[side].line()))
        };
        let mut counts: FxHashMap<_, usize> = FxHashMap::default();
        for (_, line) in races.iter().flat_map(|&at| lines_of(at)) {
            *counts.entry(line).or_default() += 1;
        }
        // A race that others follow from leads. Otherwise the line that races with the most others
        // is the likeliest culprit.
        races.sort_by_cached_key(|&at| {
            let busiest = lines_of(at).map(|(_, line)| counts[&line]).max();
            (
                !is_flag[at],
                !members[at].1.is_confirmed(),
                members[at].1.link().is_some(),
                Weight::of(members[at]),
                Reverse(busiest),
            )
        });
        let mut lines = Vec::new();
        for &race in &races {
            for (side, line) in lines_of(race) {
                let first = counts.remove(&line);
                lines.extend(first.map(|races| RacingLine { race, side, races }));
            }
        }
        lines.sort_by_key(|line| Reverse(line.races));

        let lead = &members[races[0]].1.name;
        let key = variables::pattern(members[races[0]]);
        let is_one_name = races.iter().all(|&at| members[at].1.name == *lead);
        let proved = races.iter().filter(|&&at| members[at].1.witness.is_some());
        let proved = proved.count();
        Self {
            name: short(if is_one_name { lead } else { &key }),
            key,
            summary: summary(proved, races.len() - proved, lines.len()),
            races,
            lines,
            followers: Vec::new(),
        }
    }

    fn number_key(&mut self, uses: &mut FxHashMap<String, usize>) {
        let count = uses.entry(self.key.clone()).or_default();
        *count += 1;
        self.key = format!("{count}:{}", self.key);
    }
}

fn summary(races: usize, undecided: usize, lines: usize) -> String {
    let (found, open) = (counted(races, "race"), grouped(undecided as u64));
    match (races, undecided) {
        (0, _) => format!("{open} undecided"),
        (1, 0) => found,
        (_, 0) => format!("{found} between {}", counted(lines, "line")),
        _ => format!("{found}, {open} undecided"),
    }
}
