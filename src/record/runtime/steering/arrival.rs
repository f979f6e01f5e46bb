//! What happens when a thread comes to a stop: a gate, a meeting or a hold.

use super::access::{Access, Accesses};
use super::holds::Hold;
use super::state::Steering;
use crate::board::{PAGE, role};

/// Some of the board's sides. Those beyond its capacity have to wait for another run.
#[derive(Clone, Copy)]
pub struct Sides {
    count: u8,
    sides: [u16; 63],
}

impl Sides {
    pub const NONE: Self = Self {
        count: 0,
        sides: [0; 63],
    };

    /// False if there is no room.
    pub fn add(&mut self, side: usize) -> bool {
        if !self.has(side) && usize::from(self.count) < self.sides.len() {
            self.sides[usize::from(self.count)] = side as u16;
            self.count += 1;
        }
        self.has(side)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let sides = self.sides.iter().take(self.count.into());
        sides.map(|&side| side.into())
    }

    pub fn has(&self, side: usize) -> bool {
        self.iter().any(|it| it == side)
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn only(&self, mut keeps: impl FnMut(usize) -> bool) -> Self {
        let mut kept = Self::NONE;
        (self.iter().filter(|&side| keeps(side))).for_each(|side| _ = kept.add(side));
        kept
    }
}

impl Steering {
    #[inline]
    fn may_stop(self, code: usize, access: &Access) -> bool {
        self.board.first_stops[code % PAGE].is_set()
            || self.board.has_traps.is_set() && self.process.holds.may_overlap(access)
    }

    /// Takes a thread through the accesses of one instruction or call, and may hold it.
    #[inline]
    pub fn arrive(self, code: usize, accesses: &[Access], is_logged: bool) {
        self.pause_after_meeting();
        if accesses.iter().any(|it| self.may_stop(code, it)) {
            self.inside(|| self.take_through(code, accesses, is_logged));
        }
    }

    /// Keeps an access that a hook is logging, for [`Self::arrive_at_collected`].
    pub fn collect(self, code: usize, access: Access) {
        if self.may_stop(code, &access) {
            if self.own.collected_code.replace(code) != code {
                self.own.collected.set(Accesses::of(&[]));
            }
            let mut collected = self.own.collected.get();
            collected.push(access);
            self.own.collected.set(collected);
        }
    }

    pub fn arrive_at_collected(self) {
        if let code @ 1.. = self.own.collected_code.take() {
            self.arrive(code, self.own.collected.get().all(), true);
        }
    }

    /// Does some work, unless the thread is a signal handler that has interrupted such work.
    pub fn inside(self, work: impl FnOnce()) {
        if !self.own.is_inside.replace(true) {
            work();
            self.own.is_inside.set(false);
        }
    }

    /// The sides of races, or of deadlocks, that have a place here.
    pub fn sides_at(self, code: usize, of_deadlocks: bool) -> Sides {
        let mut sides = Sides::NONE;
        let places = self
            .stops_at(code)
            .filter(|it| it.role.get() == role::PLACE);
        for side in places.map(|it| it.side.get()) {
            let goal = self.goal_of(side);
            if goal.is_deadlock.is_set() == of_deadlocks && !sides.add(side) {
                goal.was_crowded.set(1);
            }
        }
        sides
    }

    pub fn count_arrival(self, sides: &Sides) {
        for side in sides.iter() {
            self.board.sides[side].arrivals.add(1);
        }
    }

    #[inline(never)]
    fn take_through(self, code: usize, accesses: &[Access], is_logged: bool) {
        let sides = self.sides_at(code, false);
        self.count_arrival(&sides);
        let writes = accesses.iter().any(|it| it.writes);
        let waiting = sides.only(|side| writes || !self.board.sides[side].only_writes.is_set());
        let held_for = waiting.only(|side| self.chooses_to_hold(side, accesses));
        if !held_for.is_empty() || accesses.iter().any(|it| self.process.holds.may_overlap(it)) {
            let hold = Hold::at_access(self, code, accesses, sides, held_for);
            self.meet_or_hold(Hold { is_logged, ..hold });
        }
        for side in waiting.iter() {
            accesses.iter().for_each(|it| self.note_touch(side, it));
        }
    }

    /// Whether an acquire at this code is a gate, or a place of a deadlock.
    pub fn stops_acquire(self, code: usize) -> bool {
        self.stops_at(code).any(|stop| {
            stop.role.get() != role::PLACE || self.goal_of(stop.side.get()).is_deadlock.is_set()
        })
    }

    #[inline]
    pub fn pass_gates(self, code: usize) {
        if self.board.first_stops[code % PAGE].is_set() {
            self.wait_at_gates(code);
        }
    }

    #[inline(never)]
    fn wait_at_gates(self, code: usize) {
        self.inside(|| {
            for stop in self.stops_at(code) {
                let (side, role) = (stop.side.get(), stop.role.get());
                if role != role::PLACE && self.chooses_to_close(side, role) {
                    self.hold_at_gate(Hold::at_gate(self, side, role, stop.turn.get()));
                }
            }
        });
    }
}
