//! Which races a new recording has fixed, kept or brought.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::Path;
use std::sync::Arc;

use super::locate::Locator;
use super::race::{Key, LineKey, ShownRace, key, line_key};
use crate::lsp::analysis::{Counts, Site};
use crate::lsp::editor::protocol::{Changes, Kind};
use crate::report::grouped;
use crate::source::Freshness;

/// What is needed to know a race again. It does not keep the trace in memory.
#[derive(Clone)]
pub struct Remembered {
    id: String,
    kind: Kind,
    is_anchored: bool,
    name: String,
    sites: Arc<[Site]>,
    is_undecided: bool,
    is_suppressed: bool,
    is_explored: bool,
}

impl Remembered {
    pub fn new(race: &ShownRace, is_suppressed: bool) -> Self {
        let finding = &race.finding;
        Self {
            id: finding.defect.id().to_owned(),
            kind: finding.defect.kind(),
            is_anchored: finding.defect.is_anchored(),
            name: finding.name.clone(),
            sites: finding.sites.clone(),
            is_undecided: finding.undecided,
            is_suppressed,
            is_explored: race.is_explored,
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
    /// Gone, but only `--explore` had found them, and an ordinary recording would miss them anyway.
    unseen: usize,
    remaining: usize,
    new: usize,
    now: Counts,
    has_fixed_a_deadlock: bool,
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
    let mut tally = Tally {
        now: Counts::of(races.iter().map(|it| &*it.finding)),
        ..Tally::default()
    };
    for (race, earlier) in races.iter_mut().zip(earlier) {
        if !race.finding.undecided {
            race.is_new = earlier.is_none_or(|at| before[at].is_undecided);
            tally.new += usize::from(race.is_new);
            tally.remaining += usize::from(!race.is_new);
        }
    }
    let gone = before.iter().zip(is_taken).filter(|(_, taken)| !taken);
    for (race, _) in gone {
        if !race.is_undecided && !race.is_suppressed && is_renewed(race.trace()) {
            tally.fixed += usize::from(!race.is_explored);
            tally.unseen += usize::from(race.is_explored);
            tally.has_fixed_a_deadlock |= race.kind == Kind::Deadlock;
        }
    }
    tally
}

/// Pairs the old races with the present ones, by the surest sign first. An id alone will not do,
/// because it changes when a racing line is edited.
fn recognise(before: &[Remembered], now: &[&ShownRace], locator: &Locator<'_>) -> Matching {
    let old = Vec::from_iter(before.iter().map(|race| {
        let lines = race.sites.iter().map(|site| {
            let end = locator.locate(site);
            (
                line_key(&end, site),
                end.freshness == Freshness::LineChanged,
            )
        });
        lines.unzip::<_, _, Vec<_>, Vec<_>>()
    }));
    let mut matching = Matching {
        earlier: vec![None; now.len()],
        is_taken: vec![false; before.len()],
    };
    let old_key = |at: usize| key(before[at].kind, old[at].0.clone());
    let new_key = |at: usize| [now[at].key()];
    let is_untouched = |at: usize| !old[at].1.contains(&true);
    matching.add(|at| is_untouched(at).then(|| old_key(at)), new_key);
    matching.add(
        |at| before[at].is_anchored.then_some(before[at].id.as_str()),
        |at| [now[at].finding.defect.id()],
    );
    matching.add(|at| Some(old_key(at)), new_key);
    // For a race: one line edited, the other, or both. A deadlock has too many such choices.
    let edits = [[true, false], [false, true], [true, true]];
    let is_edited = |kind, edited: &[bool], side: usize| kind == Kind::Deadlock || edited[side];
    matching.add(
        |at| {
            let (race, (lines, edited)) = (&before[at], &old[at]);
            let lines = roughly(race.kind, lines, |side| is_edited(race.kind, edited, side));
            edited.contains(&true).then_some((&race.name, lines))
        },
        |at| {
            let (finding, lines) = (&now[at].finding, now[at].lines());
            let kind = finding.defect.kind();
            edits.map(|it| {
                (
                    &finding.name,
                    roughly(kind, &lines, |side| is_edited(kind, &it, side)),
                )
            })
        },
    );
    matching
}

/// A line that was rewritten, or moved and edited, may be anywhere in its file.
fn roughly(kind: Kind, lines: &[LineKey], is_edited: impl Fn(usize) -> bool) -> Key {
    let lines = lines.iter().enumerate().map(|(side, line)| match line {
        (Some((file, _)), rest) if is_edited(side) => {
            (Some((file.clone(), u32::MAX)), rest.clone())
        }
        line => line.clone(),
    });
    let mut lines = Vec::from_iter(lines);
    lines.sort();
    (kind, lines)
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
        let (fixed, unseen) = match sight {
            Sight::Worse => (0, self.fixed + self.unseen),
            _ => (self.fixed, self.unseen),
        };
        let (remaining, new) = (self.remaining, self.new);
        let part =
            |count: usize, what| (count > 0).then(|| format!("{} {what}", grouped(count as u64)));
        let mut parts = Vec::from_iter(
            part(fixed, "fixed")
                .into_iter()
                .chain(part(unseen, "no longer seen")),
        );
        if parts.is_empty() {
            parts.push(self.now.proved_text());
        } else if remaining + new + unseen == 0 && sight == Sight::Whole {
            let what = if self.has_fixed_a_deadlock {
                "nothing"
            } else {
                "no races"
            };
            parts.push(format!("{what} left"));
        } else {
            parts.extend(part(
                remaining,
                if remaining == 1 { "remains" } else { "remain" },
            ));
        }
        parts.extend(part(new, "new").filter(|_| fixed + unseen + remaining > 0));
        Changes {
            fixed,
            remaining,
            new,
            text: parts.join(", "),
        }
    }
}
