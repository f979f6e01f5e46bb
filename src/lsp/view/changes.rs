//! Which races a new recording has fixed, kept or brought.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::Path;
use std::sync::Arc;

use super::locate::Locator;
use super::race::{LineKey, ShownRace, line_key};
use crate::lsp::analysis::{Site, race_counts};
use crate::lsp::editor::protocol::Changes;
use crate::report::grouped;
use crate::source::Freshness;

/// What is needed to know a race again. It does not keep the trace in memory.
#[derive(Clone)]
pub struct Remembered {
    id: String,
    is_anchored: bool,
    name: String,
    sites: Arc<[Site; 2]>,
    is_undecided: bool,
    is_suppressed: bool,
}

impl Remembered {
    pub fn new(race: &ShownRace, is_suppressed: bool) -> Self {
        let finding = &race.finding;
        Self {
            id: finding.race.id.clone(),
            is_anchored: finding.race.is_anchored,
            name: finding.name.clone(),
            sites: finding.sites.clone(),
            is_undecided: finding.undecided,
            is_suppressed,
        }
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn trace(&self) -> &Path {
        &self.sites[0].trace
    }
}

/// How much of the program a recording saw.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sight {
    Whole,
    /// It has blind spots, but only those that the one before had too.
    AsBefore,
    Worse,
}

#[derive(Default)]
pub struct Tally {
    fixed: usize,
    remaining: usize,
    new: usize,
}

/// Counts, and marks the new ones among `races`. A race that is now suppressed or undecided is not
/// fixed, and neither is one whose program was not recorded again.
pub fn compare(
    before: &[Remembered],
    races: &mut [ShownRace],
    suppressed: &[ShownRace],
    is_renewed: impl Fn(&Path) -> bool,
    locator: &Locator<'_>,
) -> Tally {
    let now = Vec::from_iter(races.iter().chain(suppressed));
    let Matching { earlier, is_taken } = recognise(before, &now, locator);
    let mut tally = Tally::default();
    for (race, earlier) in races.iter_mut().zip(earlier) {
        if !race.finding.undecided {
            race.is_new = earlier.is_none_or(|at| before[at].is_undecided);
            tally.new += usize::from(race.is_new);
            tally.remaining += usize::from(!race.is_new);
        }
    }
    let gone = before.iter().zip(is_taken).filter(|(_, taken)| !taken);
    let fixed =
        gone.filter(|(it, _)| !it.is_undecided && !it.is_suppressed && is_renewed(it.trace()));
    tally.fixed = fixed.count();
    tally
}

/// Pairs the old races with the present ones, by the surest sign first. An id alone will not do,
/// because it changes when a racing line is edited.
fn recognise(before: &[Remembered], now: &[&ShownRace], locator: &Locator<'_>) -> Matching {
    let old = Vec::from_iter(before.iter().map(|race| {
        let ends = race.sites.each_ref().map(|site| locator.locate(site));
        let lines = [0, 1].map(|side| line_key(&ends[side], &race.sites[side]));
        (lines, ends.map(|it| it.freshness == Freshness::LineChanged))
    }));
    let new = Vec::from_iter(now.iter().map(|race| race.lines()));
    let mut matching = Matching {
        earlier: vec![None; now.len()],
        is_taken: vec![false; before.len()],
    };
    let old_pair = |at: usize| sorted(old[at].0.each_ref());
    let new_pair = |at: usize| [sorted(new[at].each_ref())];
    let is_untouched = |at: usize| old[at].1 == [false; 2];
    matching.add(|at| is_untouched(at).then(|| old_pair(at)), new_pair);
    matching.add(
        |at| before[at].is_anchored.then_some(&before[at].id),
        |at| [&now[at].finding.race.id],
    );
    matching.add(|at| Some(old_pair(at)), new_pair);
    // A line that was rewritten, or moved and edited, may be anywhere in its file.
    let roughly = |lines: &[LineKey; 2], edited: [bool; 2]| {
        sorted([0, 1].map(|side| match &lines[side] {
            (Some((file, _)), rest) if edited[side] => {
                (Some((file.clone(), u32::MAX)), rest.clone())
            }
            line => line.clone(),
        }))
    };
    let edits = [[true, false], [false, true], [true, true]];
    matching.add(
        |at| Some((&before[at].name, roughly(&old[at].0, old[at].1))),
        |at| edits.map(|edited| (&now[at].finding.name, roughly(&new[at], edited))),
    );
    matching
}

fn sorted<T: Ord>(mut pair: [T; 2]) -> [T; 2] {
    pair.sort();
    pair
}

struct Matching {
    /// For each present race, the old one that it is.
    earlier: Vec<Option<usize>>,
    /// For each old race, whether it is still there.
    is_taken: Vec<bool>,
}

impl Matching {
    /// Pairs the races that are still single, where the old one's key is among the new one's.
    fn add<K: Hash + Eq, const N: usize>(
        &mut self,
        old_key: impl Fn(usize) -> Option<K>,
        new_keys: impl Fn(usize) -> [K; N],
    ) {
        let mut single: HashMap<K, Vec<usize>> = HashMap::new();
        for at in (0..self.is_taken.len()).rev() {
            if let Some(key) = (!self.is_taken[at]).then(|| old_key(at)).flatten() {
                single.entry(key).or_default().push(at);
            }
        }
        for (at, earlier) in self.earlier.iter_mut().enumerate() {
            if earlier.is_none() {
                *earlier = (new_keys(at).iter()).find_map(|key| single.get_mut(key)?.pop());
                earlier.inspect(|&old| self.is_taken[old] = true);
            }
        }
    }
}

impl Tally {
    /// A race that is missing from a recording with a new blind spot is not known to be fixed.
    pub fn describe(&self, sight: Sight) -> Changes {
        let sees_as_much = sight != Sight::Worse;
        let &Self {
            fixed,
            remaining,
            new,
        } = self;
        let [gone, left, came] = [fixed, remaining, new].map(|it| grouped(it as u64));
        let gone = match sees_as_much {
            true => format!("{gone} fixed"),
            false => format!("{gone} no longer seen"),
        };
        let mut text = match (fixed, remaining) {
            (0, _) => race_counts(remaining + new, 0),
            (_, 0) if new == 0 && sight == Sight::Whole => format!("{gone}, no races left"),
            (_, 0) => gone,
            (_, 1) => format!("{gone}, 1 remains"),
            _ => format!("{gone}, {left} remain"),
        };
        text.extend((new > 0 && fixed + remaining > 0).then(|| format!(", {came} new")));
        Changes {
            fixed: if sees_as_much { fixed } else { 0 },
            remaining,
            new,
            text,
        }
    }
}
