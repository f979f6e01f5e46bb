//! Which arrivals are held. Most sites are reached far too often to hold them all.

use super::access::Access;
use super::near_misses::MERGED_ARRIVALS;
use super::state::Steering;
use crate::board::{Instance, PAGE, Word, aim, role};
use crate::process::Process;

/// A side that spreads its holds makes so many before it lets any arrival pass.
const DENSE_HOLDS: usize = 4;
/// How long a side may be held in one process, in whole holds: at arrivals that nothing
/// speaks for, and in all.
const BLIND_SHARE: usize = 2;
const WHOLE_SHARE: usize = 4;

/// What one side has done in one process.
pub struct Tally {
    arrivals: Word,
    holds: Word,
    held: Word,
    /// The first arrival that is due for a blind hold.
    next: Word,
    gate_holds: Word,
    gate_held: Word,
}

impl Steering {
    /// Counts an arrival at one of a side's places.
    pub fn chooses_to_hold(self, side: usize, accesses: &[Access]) -> bool {
        let (goal, tally) = (self.goal_of(side), &self.process.tallies[side]);
        let (plan, own_count) = (&self.board.sides[side], &self.own.counts[side][0]);
        own_count.set(own_count.get().wrapping_add(1));
        let arrival = tally.arrivals.add(1);
        let has_time = |share| tally.held.get() < share * goal.hold.get();
        if tally.holds.get() >= goal.holds.get() {
            return false;
        }
        let touches = |instance: &Instance| {
            let byte = instance.byte.get();
            (accesses.iter()).any(|it| byte.wrapping_sub(it.address) % PAGE < it.size)
        };
        let is_chosen = match plan.aim.get() {
            aim::FROM => arrival >= plan.skip.get(),
            _ if !has_time(WHOLE_SHARE) => false,
            aim::SPREAD => {
                arrival >= tally.next.get() && has_time(BLIND_SHARE)
                    || accesses.iter().any(|it| self.is_contested(side, it))
            }
            aim::ARRIVALS => self.own_instances(side).any(|it| {
                let later = (own_count.get() as usize).wrapping_sub(it.arrivals.get());
                later == 0 || later < MERGED_ARRIVALS && touches(it)
            }),
            aim::BYTES => self.instances(side).any(touches),
            _ => false,
        };
        is_chosen && self.may_hold(side)
    }

    /// Counts an arrival at one of a side's gates.
    pub fn chooses_to_close(self, side: usize, role: usize) -> bool {
        let (goal, tally) = (self.goal_of(side), &self.process.tallies[side]);
        let (plan, own_count) = (&self.board.sides[side], &self.own.counts[side][1]);
        if role == role::GATE {
            own_count.set(own_count.get().wrapping_add(1));
        }
        let is_aimed = role == role::GATE && plan.aim.get() == aim::ARRIVALS;
        let is_target = |it: &Instance| it.gates.get() == own_count.get() as usize;
        tally.gate_holds.get() < goal.holds.get().saturating_mul(2)
            && tally.gate_held.get() < WHOLE_SHARE * goal.hold.get()
            && (!is_aimed || self.own_instances(side).any(is_target))
            && self.may_hold(side)
    }

    fn may_hold(self, side: usize) -> bool {
        if self.is_allowance_spent() {
            self.goal_of(side).was_crowded.set(1);
            return false;
        }
        Process::current().is_some_and(Process::has_had_threads)
    }

    pub fn is_allowance_spent(self) -> bool {
        self.board.spent.get() >= self.board.allowance.get()
    }

    fn instances(self, side: usize) -> impl Iterator<Item = &'static Instance> {
        let all = self.board.sides[side].instances.iter();
        all.filter(|it| it.thread.is_set())
    }

    fn own_instances(self, side: usize) -> impl Iterator<Item = &'static Instance> {
        self.instances(side).filter(move |it| {
            it.thread.get() == self.own.number.get()
                && it.process.get() == self.process.arguments.get()
        })
    }

    /// A hold for this side begins.
    pub fn count_hold(self, side: usize, is_gate: bool) {
        let (total, tally) = (&self.board.sides[side], &self.process.tallies[side]);
        if is_gate {
            tally.gate_holds.add(1);
            return;
        }
        total.holds.add(1);
        if tally.holds.add(1) + 1 >= DENSE_HOLDS {
            tally.next.set(tally.arrivals.get() * 3 / 2);
        }
    }

    pub fn count_time(self, side: usize, is_gate: bool, time: usize) {
        let tally = &self.process.tallies[side];
        if is_gate {
            tally.gate_held.add(time);
        } else {
            tally.held.add(time);
            self.board.sides[side].held.add(time);
        }
    }
}
