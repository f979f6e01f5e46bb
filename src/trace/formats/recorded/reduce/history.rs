//! What the survey remembers of the accesses to one byte, and how it judges the next one.

use smallvec::SmallVec;

use super::order::{Guards, Moment};
use crate::trace::formats::recorded::codec::Kind;
use crate::vector_clock::{Clock, Time};

/// A byte with more groups than this becomes a suspect.
const MOST_GROUPS: usize = 6;

/// What is known of a byte, as bits. Once set, a bit stays.
pub type Marks = u8;
const WRITTEN: Marks = 1;
const SEVERAL_THREADS: Marks = 2;
pub const SHARED: Marks = WRITTEN | SEVERAL_THREADS;
pub const KEPT: Marks = 4;
pub const SUSPECT: Marks = 8;

/// Whether a byte has just become shared, kept or a suspect.
#[inline(always)]
pub fn is_notable(old: Marks, new: Marks) -> bool {
    old != new && (new & SHARED == SHARED || new & KEPT != 0)
}

/// What a read learns from the write that it sees. Under a common lock it always learns all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Learning {
    /// All that the writer had done, as in a trace that is not judged by the language's rules.
    All,
    /// What the write releases.
    Released,
    /// The same, but only at the reader's next acquire fence.
    ReleasedAtFence,
    Nothing,
}

/// What an atomic write releases.
#[derive(Clone, Default)]
pub struct Release {
    /// All that its thread has done.
    pub own: bool,
    /// What its thread's last release fence released, and the writes of a release sequence that
    /// this one continues.
    pub carried: Clock,
}

/// The moments that a reader comes to follow.
#[derive(Default)]
pub struct News {
    pub now: Vec<Moment>,
    pub at_fence: Vec<Moment>,
}

/// An access that is being judged.
pub struct Actor<'a> {
    pub kind: Kind,
    /// Whether it makes a byte [`SHARED`] only if that must be kept.
    pub is_incidental: bool,
    pub guards: Guards,
    pub learning: Learning,
    pub release: Release,
    /// Where its thread is before it.
    pub before: &'a Moment,
    /// For an atomic update, where its thread is once it has read. Otherwise the same as `before`.
    pub after: &'a Moment,
}

/// Accesses that conflict with the same things, and that hold the same guards at least.
#[derive(Clone)]
struct Group {
    /// Its clock is kept only for a write, whose readers will need it.
    latest: Moment,
    /// The times of those that do not come before `latest`.
    others: Clock,
    /// The two parts of the [`Release`] of `latest`. Apart, they take less room.
    carried: Clock,
    releases: bool,
    guards: Guards,
    writes: bool,
    atomic: bool,
    /// As [`Actor::is_incidental`], for the latest access.
    is_incidental: bool,
    /// Its time has been rounded up, so a reader cannot learn from it.
    is_blurred: bool,
}

impl Group {
    #[inline]
    fn precedes(&self, moment: &Moment) -> bool {
        moment.follows(self.latest.thread, self.latest.time)
            && (self.others.is_zero()
                || self.others.is_within_but_for(moment.thread, &moment.clock))
    }

    #[inline]
    fn time_of(&self, thread: u32) -> Time {
        match self.latest.thread == thread {
            true => self.latest.time,
            false => self.others.get(thread),
        }
    }

    /// Whether whatever could race with this group could race with such an access too.
    #[inline]
    fn is_weaker_than(&self, actor: &Actor) -> bool {
        (actor.kind.writes() || !self.writes)
            && (self.atomic || !actor.kind.is_atomic())
            && actor.guards.common(self.guards) == actor.guards
    }

    #[inline]
    fn has_kind(&self, kind: Kind) -> bool {
        (self.writes, self.atomic) == (kind.writes(), kind.is_atomic())
    }
}

/// All there is to a blurred history: its marks, and each group's thread, time and whether it writes.
pub type Blurred = (Marks, SmallVec<[(u32, Time, bool); 2]>);

/// An access is forgotten once a later one that follows it would catch all that it would.
#[derive(Clone, Default)]
pub struct History {
    /// The last write is the latest access of the last group that writes.
    groups: SmallVec<[Group; 2]>,
    pub marks: Marks,
}

impl History {
    /// Something to ask that loads the groups.
    #[inline]
    pub fn has_write_first(&self) -> bool {
        self.groups.first().is_some_and(|group| group.writes)
    }

    #[inline]
    fn last_write(&self) -> Option<&Group> {
        self.groups.iter().rfind(|group| group.writes)
    }

    /// Adds what a read learns from the last write, and does not follow yet.
    #[inline]
    pub fn news(&self, reader: &Moment, guards: Guards, learning: Learning, news: &mut News) {
        let Some(group) = self.last_write().filter(|group| !group.is_blurred) else {
            return;
        };
        let writer = &group.latest;
        let mut released = |moment| match learning {
            Learning::Released => news.now.push(moment),
            Learning::ReleasedAtFence => news.at_fence.push(moment),
            Learning::All | Learning::Nothing => {}
        };
        if !group.carried.is_zero() && !group.carried.is_within(&reader.clock) {
            released(Moment::of_clock(group.carried.clone()));
        }
        if reader.follows(writer.thread, writer.time) {
            return;
        }
        // The writer may have done more at the same time, after the write. Not so after an atomic
        // write, and under a common lock all of that comes before the read as well.
        if group.guards.exclude(guards) {
            news.now.push(writer.clone());
        } else if learning == Learning::All {
            let time = writer.time - Time::from(!group.atomic);
            news.now.push(Moment {
                time,
                ..writer.clone()
            });
        } else if group.releases {
            released(writer.clone());
        }
    }

    /// What the last write releases, and so passes on through an update.
    pub fn released(&self) -> Clock {
        let Some(group) = self.last_write() else {
            return Clock::default();
        };
        let mut clock = group.carried.clone();
        if group.releases {
            group.latest.add_to(&mut clock);
        }
        clock
    }

    /// The marks that the byte has after an access.
    #[inline]
    pub fn judge(&self, actor: &Actor) -> Marks {
        let mut marks = self.marks;
        if actor.kind.writes() && !actor.is_incidental {
            marks |= WRITTEN;
        }
        for group in &self.groups {
            let is_incidental = actor.is_incidental || group.is_incidental;
            if group.latest.thread != actor.before.thread && !is_incidental {
                marks |= SEVERAL_THREADS;
            }
            if group.writes || actor.kind.writes() {
                let is_safe =
                    group.atomic && actor.kind.is_atomic() || group.guards.exclude(actor.guards);
                let if_unordered = SHARED | KEPT | if is_safe { 0 } else { SUSPECT };
                if marks & if_unordered != if_unordered && !group.precedes(actor.before) {
                    marks |= if_unordered;
                }
            }
        }
        marks
    }

    /// Whether [`Self::add`] would remember nothing new.
    #[inline]
    pub fn has(&self, actor: &Actor) -> bool {
        let Moment { thread, time, .. } = *actor.before;
        let is_last_writer = self.last_write().is_some_and(|group| {
            !group.atomic
                && (actor.is_incidental || !group.is_incidental)
                && (group.latest.thread, group.latest.time) == (thread, time)
        });
        let is_same = |group: &Group| group.has_kind(actor.kind) && group.time_of(thread) == time;
        match actor.kind {
            Kind::Write => is_last_writer,
            Kind::Read | Kind::AtomicRead => {
                is_last_writer || self.marks & SUSPECT != 0 || self.groups.iter().any(is_same)
            }
            Kind::AtomicWrite | Kind::AtomicUpdate => false,
        }
    }

    /// Whether [`Self::add`] would forget all earlier accesses.
    #[inline]
    pub fn is_replaced_by(&self, actor: &Actor) -> bool {
        (self.groups.iter()).all(|group| group.is_weaker_than(actor) && group.precedes(actor.after))
    }

    /// Rounds the times of a simple history up, the more the older they are, so that many such
    /// histories become equal. An access that seems later is only harder to follow.
    pub fn blur(&mut self, now: impl Fn(u32) -> Time) -> Option<Blurred> {
        let is_simple = |it: &Group| !it.atomic && it.guards.is_empty() && it.others.is_zero();
        if !self.groups.iter().all(is_simple) {
            return None;
        }
        let groups = self.groups.iter_mut().map(|group| {
            let latest = &mut group.latest;
            let age = now(latest.thread) - latest.time;
            latest.time |= (1 << (age / 4).max(1).ilog2()) - 1;
            (latest.clock, group.is_blurred) = (Clock::default(), true);
            (latest.thread, latest.time, group.writes)
        });
        Some((self.marks, groups.collect()))
    }

    /// A short cut of [`Self::add`], for a byte that threads keep reading, such as that of a lock.
    #[inline]
    fn add_read_in_place(&mut self, actor: &Actor) -> bool {
        let reads = match &mut self.groups[..] {
            [reads] => reads,
            [write, reads] if write.writes => reads,
            _ => return false,
        };
        if reads.writes || !reads.has_kind(actor.kind) || reads.guards != actor.guards {
            return false;
        }
        let Moment { thread, time, .. } = reads.latest;
        if !actor.after.follows(thread, time) {
            reads.others.raise(thread, time);
        } else if reads.precedes(actor.after) {
            reads.others = Clock::default();
        }
        (reads.latest.thread, reads.latest.time) = (actor.after.thread, actor.after.time);
        (reads.is_incidental, reads.is_blurred) = (actor.is_incidental, false);
        true
    }

    /// Remembers an access, with the marks that [`Self::judge`] gave.
    #[inline]
    pub fn add(&mut self, actor: &Actor, marks: Marks) {
        self.marks = marks;
        if marks & SUSPECT == 0 && self.add_read_in_place(actor) {
            return;
        }
        let (mut guards, mut others) = (actor.guards, Clock::default());
        // A table that is read under many different locks would otherwise become a suspect.
        let merges_all = self.groups.len() >= MOST_GROUPS && !actor.kind.writes();
        let mut index = 0;
        while let Some(group) = self.groups.get(index) {
            let common = guards.common(group.guards);
            if group.is_weaker_than(actor) && group.precedes(actor.after) {
                self.groups.remove(index);
            } else if group.has_kind(actor.kind)
                && (merges_all || !common.is_empty() || guards == group.guards)
            {
                let mut group = self.groups.remove(index);
                if !actor.after.follows(group.latest.thread, group.latest.time) {
                    group.others.raise(group.latest.thread, group.latest.time);
                }
                group.others.join(&others);
                (guards, others) = (common, group.others);
            } else {
                index += 1;
            }
        }
        self.groups.push(Group {
            latest: match actor.kind.writes() {
                true => actor.after.clone(),
                false => Moment {
                    clock: Clock::default(),
                    ..*actor.after
                },
            },
            others,
            carried: actor.release.carried.clone(),
            releases: actor.release.own,
            guards,
            writes: actor.kind.writes(),
            atomic: actor.kind.is_atomic(),
            is_incidental: actor.is_incidental,
            is_blurred: false,
        });
        if self.groups.len() > MOST_GROUPS {
            self.marks |= KEPT | SUSPECT;
        }
        // A suspect needs no more judging, but its last write still orders its readers.
        if self.marks & SUSPECT != 0 {
            self.groups = self.last_write().cloned().into_iter().collect();
        }
    }
}
