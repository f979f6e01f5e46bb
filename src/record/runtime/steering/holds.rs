//! The threads that are being held, and when each goes on.

use core::cell::Cell;
use core::cmp::Reverse;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::SeqCst;

use super::access::{Access, Accesses, Watched};
use super::arrival::Sides;
use super::meeting::Standing;
use super::state::Steering;
use super::system;
use crate::board::{Word, aim, role};
use crate::tasks;

const SLOTS: usize = 64;
/// While holds of lower rank come and go, a hold lasts up to so many times its limit.
const STRETCH: usize = 3;
/// A thread at a gate waits for another to come a long way, so its limit is so many times as long.
const GATE_SHARE: usize = 4;
/// The times between two looks at the other threads, in nanoseconds.
const SHORTEST_PAUSE: usize = 100_000;
const LONGEST_PAUSE: usize = 8_000_000;

/// A thread at an access or at a gate.
#[derive(Clone, Copy)]
pub struct Hold {
    pub standing: Standing,
    pub accesses: Accesses,
    pub is_logged: bool,
    /// The sides that the accesses belong to, and those that it waits for.
    pub sides: Sides,
    pub held_for: Sides,
    pub role: usize,
    pub turn: usize,
    pub has_met: bool,
    pub start: usize,
    /// Its limit counts from this time.
    pub restart: usize,
}

impl Hold {
    pub fn at_access(
        Steering { own, .. }: Steering,
        code: usize,
        accesses: &[Access],
        sides: Sides,
        held_for: Sides,
    ) -> Self {
        Self {
            standing: Standing { own, code },
            accesses: Accesses::of(accesses),
            is_logged: false,
            sides,
            held_for,
            role: role::PLACE,
            turn: usize::MAX,
            has_met: false,
            start: 0,
            restart: 0,
        }
    }

    pub fn at_gate(steering: Steering, side: usize, role: usize, turn: usize) -> Self {
        let (none, mut held_for) = (Sides::NONE, Sides::NONE);
        held_for.add(side);
        let hold = Self::at_access(steering, 0, &[], none, held_for);
        Self { role, turn, ..hold }
    }

    fn is_gate(&self) -> bool {
        self.role != role::PLACE
    }

    /// The side of its goal with the highest priority.
    fn first_side(&self) -> usize {
        self.held_for.iter().min().unwrap_or(0)
    }
}

pub struct Slot {
    /// The id of the held thread, or 0.
    pub thread: Word,
    pub hold: Cell<Hold>,
}

pub struct Holds {
    slots: [Slot; SLOTS],
    watched: Watched,
    /// A futex that counts the changes.
    changes: AtomicU32,
}

impl Holds {
    /// Needs no lock.
    #[inline]
    pub fn may_overlap(&self, access: &Access) -> bool {
        self.watched.may_overlap(access)
    }

    pub fn taken(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| slot.thread.is_set())
    }

    fn all(&self) -> impl Iterator<Item = &Hold> {
        // SAFETY: the caller has the process's lock, and changes no slot while it has a result.
        self.taken().map(|slot| unsafe { &*slot.hold.as_ptr() })
    }

    /// Makes every held thread think again.
    pub fn changed(&self) {
        self.watched
            .set(self.all().flat_map(|it| it.accesses.all()));
        self.changes.fetch_add(1, SeqCst);
        system::wake_all(&self.changes);
    }
}

enum Verdict {
    /// Whether it has met another thread.
    Leave(bool),
    /// Whether it is the one to give up if nothing else can happen.
    Stay(bool),
}

impl Steering {
    /// Meets the held threads whose accesses conflict, and then is held itself if that is of use.
    pub fn meet_or_hold(self, mut hold: Hold) {
        let lock = &self.process.lock;
        let look = |hold: &mut Hold| {
            hold.has_met |= self.meet_all(hold);
            hold.held_for = hold.held_for.only(|side| self.has_room_on(side));
        };
        // Most arrivals end here, without a system call.
        lock.with(|| look(&mut hold));
        if hold.held_for.is_empty() && !hold.has_met {
            return;
        }
        system::undisturbed(|| {
            let slot = lock.with(|| {
                look(&mut hold);
                self.enlist(hold)
            });
            if slot.map_or(hold.has_met, |slot| self.wait(slot)) {
                self.after_meeting(&hold);
            }
        });
    }

    pub fn hold_at_gate(self, hold: Hold) {
        let is_same = |it: &Hold| it.turn == hold.turn && it.held_for.has(hold.first_side());
        system::undisturbed(|| {
            let slot = self.process.lock.with(|| {
                let is_taken = self.process.holds.all().any(is_same);
                (!is_taken).then(|| self.enlist(hold))?
            });
            slot.map(|slot| self.wait(slot));
        });
    }

    /// Whether a thread stands at its access for a side that passes a test.
    fn has_stander(self, test: impl Fn(usize) -> bool) -> bool {
        let mut standers = self.process.holds.all().filter(|it| !it.is_gate());
        standers.any(|it| it.held_for.iter().any(&test))
    }

    /// One thread stands for a race, so that all others run on and try all their accesses against it.
    fn has_room_on(self, side: usize) -> bool {
        self.is_open(side)
            && (self.goal_of(side).is_deadlock.is_set()
                || self.board.sides[side].aim.get() == aim::ARRIVALS
                || !self.has_stander(|other| self.are_of_one_goal(side, other)))
    }

    /// Whether a hold has nothing left to wait for.
    fn is_over(self, hold: &Hold) -> bool {
        let (board, side) = (self.board, hold.first_side());
        let is_partner = |other| other != side && self.are_of_one_goal(side, other);
        !hold.held_for.iter().any(|side| self.is_open(side))
            || hold.has_met && (board.is_recorded.is_set() || board.freezes.is_set())
            || hold.role == role::GATE && self.has_stander(is_partner)
            || self.is_allowance_spent()
    }

    fn enlist(self, mut hold: Hold) -> Option<&'static Slot> {
        let (holds, side) = (&self.process.holds, hold.first_side());
        if self.is_over(&hold) {
            return None;
        }
        let slot = holds.slots.iter().find(|slot| !slot.thread.is_set())?;
        hold.start = system::now();
        hold.restart = hold.start;
        slot.hold.set(hold);
        slot.thread.set(self.own.id.get());
        (hold.held_for.iter()).for_each(|side| self.count_hold(side, hold.is_gate()));
        self.note_latest(side);
        holds.changed();
        Some(slot)
    }

    /// Whether the thread has met another.
    fn wait(self, slot: &Slot) -> bool {
        let holds = &self.process.holds;
        let (mut paid_until, mut pause, mut quiet_looks) = (system::now(), SHORTEST_PAUSE, 0);
        loop {
            let (changes, now) = (holds.changes.load(SeqCst), system::now());
            self.board.spent.add(now - paid_until);
            paid_until = now;
            // One look is not enough: a thread may wake one that was looked at, and then block.
            let judge = || self.judge(slot, now, quiet_looks >= 2);
            let is_lowest = match self.process.lock.with(judge) {
                Verdict::Leave(has_met) => return has_met,
                Verdict::Stay(is_lowest) => is_lowest,
            };
            let is_held = |id| holds.taken().any(|slot| slot.thread.get() == id);
            let is_quiet = is_lowest && tasks::are_all_stuck(is_held);
            (quiet_looks, pause) = match is_quiet {
                true => (quiet_looks + 1, SHORTEST_PAUSE),
                false => (0, LONGEST_PAUSE.min(2 * pause)),
            };
            system::wait(&holds.changes, changes, pause);
            if holds.changes.load(SeqCst) != changes {
                (quiet_looks, pause) = (0, SHORTEST_PAUSE);
            }
        }
    }

    /// Only the hold of the lowest rank gives up, since the others may be waiting for its thread.
    fn judge(self, slot: &Slot, now: usize, is_stalled: bool) -> Verdict {
        let (holds, hold) = (&self.process.holds, slot.hold.get());
        let rank = |it: &Hold| {
            let goal = self.board.sides[it.first_side()].goal.get();
            (Reverse(goal), it.turn, it.start)
        };
        let limits = hold.held_for.iter().map(|it| self.goal_of(it).hold.get());
        let limit = limits.max().unwrap_or(0) * if hold.is_gate() { GATE_SHARE } else { 1 };
        let since = |then| now.saturating_sub(then);
        let is_lowest = holds
            .all()
            .all(|it| rank(&hold) <= rank(it) && !self.is_over(it));
        let gives_up = is_lowest && (is_stalled || since(hold.restart) >= limit)
            || since(hold.start) >= STRETCH * limit;
        if !gives_up && !self.is_over(&hold) {
            return Verdict::Stay(is_lowest);
        }
        slot.thread.set(0);
        for side in hold.held_for.iter() {
            self.count_time(side, hold.is_gate(), since(hold.start));
            let is_ahead =
                |it: &Hold| it.first_side() < side && !self.are_of_one_goal(it.first_side(), side);
            if holds.all().any(is_ahead) || self.is_allowance_spent() {
                self.goal_of(side).was_crowded.set(1);
            }
        }
        for other in holds
            .taken()
            .filter(|it| rank(&it.hold.get()) > rank(&hold))
        {
            other.hold.update(|it| Hold { restart: now, ..it });
        }
        holds.changed();
        Verdict::Leave(hold.has_met)
    }
}
