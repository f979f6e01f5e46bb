//! The two rules of WCP and DC that order critical sections (conditions 2 and 3 in the paper).

use rustc_hash::FxHashMap;

use super::clock::{Clock, Stamp};
use crate::trace::{Event, EventId, LockId, Section, SectionId, ThreadId, VarId};

/// One thread's latest finished section of one mode that read, or wrote, a variable.
struct Use {
    shared: bool,
    wrote: bool,
    release: Stamp,
}

/// One thread's sections of one mode on one lock, as acquire and release.
struct Series {
    thread: ThreadId,
    shared: bool,
    sections: Vec<(EventId, Stamp)>,
}

#[derive(Default)]
pub struct Conflicts {
    /// The variables of each open section, and whether it wrote them.
    open: FxHashMap<SectionId, FxHashMap<VarId, bool>>,
    uses: FxHashMap<(LockId, VarId), Vec<Use>>,
    series: FxHashMap<LockId, Vec<Series>>,
}

impl Conflicts {
    /// Notes an access within `section`, and gives the releases that it follows by condition 2:
    /// those of other threads' sections on that lock with a conflicting access.
    pub fn access(&mut self, section: &Section, access: Event) -> impl Iterator<Item = &Stamp> {
        let (variable, writes, shared) = (access.variable(), access.op.writes(), section.shared);
        let variables = self.open.entry(section.id).or_default();
        *variables.entry(variable).or_default() |= writes;
        let uses = self.uses.get(&(section.lock, variable)).into_iter();
        uses.flatten()
            .filter(move |it| (it.wrote || writes) && !(it.shared && shared))
            .map(|it| &it.release)
            .filter(move |release| release.thread != access.thread)
    }

    /// A release that the end of `section` follows by condition 3: `past` holds its acquire, but
    /// does not yet hold it.
    pub fn half_seen(&self, section: &Section, past: &Clock) -> Option<&Stamp> {
        let series = self.series.get(&section.lock)?.iter();
        let mut rivals = series.filter(|it| !(it.shared && section.shared));
        rivals.find_map(|series| {
            let bound = past.bound(series.thread);
            let begun = series.sections.partition_point(|it| it.0.0 < bound);
            let (_, release) = series.sections[..begun].last()?;
            (release.bound > bound).then_some(release)
        })
    }

    /// Ends `section`. Only one that `was_seen` from outside while open can ever be half seen.
    pub fn release(&mut self, section: &Section, release: &Stamp, was_seen: bool) {
        let (thread, shared) = (section.thread, section.shared);
        for (variable, wrote) in self.open.remove(&section.id).unwrap_or_default() {
            let uses = self.uses.entry((section.lock, variable)).or_default();
            uses.retain(|it| (it.release.thread, it.shared, it.wrote) != (thread, shared, wrote));
            uses.push(Use {
                shared,
                wrote,
                release: release.clone(),
            });
        }
        if was_seen {
            let all = self.series.entry(section.lock).or_default();
            let own = (all.iter()).position(|it| (it.thread, it.shared) == (thread, shared));
            let at = own.unwrap_or_else(|| {
                all.push(Series {
                    thread,
                    shared,
                    sections: Vec::new(),
                });
                all.len() - 1
            });
            all[at].sections.push((section.acquire, release.clone()));
        }
    }
}
