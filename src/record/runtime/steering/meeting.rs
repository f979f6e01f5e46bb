//! Two threads stand at conflicting accesses: telling the launcher, and what follows.

use core::sync::atomic::Ordering::SeqCst;

use super::holds::Hold;
use super::state::{self, Own, Process, Steering};
use super::system;
use crate::board::{CLAIMED, Frame, MET, OPEN};
use crate::sys;

const MILLISECOND: usize = 1_000_000;

/// A thread that stays at one code while others look at it.
#[derive(Clone, Copy)]
pub struct Standing {
    pub own: &'static Own,
    pub code: usize,
}

impl Steering {
    /// Meets the held threads, which cannot leave while the caller has the lock. Whether that has
    /// met a goal.
    pub fn meet_all(self, arrival: &Hold) -> bool {
        let mut has_met = false;
        for slot in self.process.holds.taken() {
            let mut held = slot.hold.get();
            if held.accesses.conflict_with(&arrival.accesses) && self.meet(&held, arrival) {
                let is_new = [
                    !held.is_logged && !held.has_met,
                    !arrival.is_logged && !arrival.has_met && !has_met,
                ];
                (self.process.unlogged).add(is_new.into_iter().map(usize::from).sum());
                (held.has_met, has_met) = (true, true);
                slot.hold.set(held);
                self.process.holds.changed();
            }
        }
        has_met
    }

    fn meet(self, held: &Hold, arrival: &Hold) -> bool {
        let mut has_met = false;
        for side in held.sides.iter() {
            let other = match self.partner(side) {
                Some(other) if arrival.sides.has(other) => other,
                // The launcher leaves room for the second thread of a trap.
                None if self.goal_of(side).side_count.get() == 1 => side + 1,
                _ => continue,
            };
            has_met |= self.claim(side, || {
                self.introduce(side, held.standing);
                self.introduce(other, arrival.standing);
                self.process.frozen.set(self.board.freezes.get());
            });
        }
        has_met
    }

    /// Marks a side's goal as met, unless it is already. `introduce` names the threads.
    pub fn claim(self, side: usize, introduce: impl FnOnce()) -> bool {
        let goal = self.goal_of(side);
        if !goal.state.replace(OPEN, CLAIMED) {
            return false;
        }
        introduce();
        goal.process_id.set(sys::process_id());
        goal.process_number.set(self.process.number.get());
        goal.thaw.set(self.process.thaw.as_ptr() as usize);
        if self.board.freezes.is_set() {
            system::allow_debugger(self.board.launcher.get());
        }
        self.note_latest(side);
        goal.state.set(MET);
        true
    }

    pub fn introduce(self, side: usize, Standing { own, code }: Standing) {
        let stander = &self.board.sides[side].stander;
        stander.id.set(own.id.get());
        stander.handle.set(own.handle.get());
        let fill = |frames: &[Frame], addresses: &mut dyn Iterator<Item = usize>| {
            for frame in frames {
                let address = addresses.next().unwrap_or(0);
                frame.address.set(address);
                frame.code.set(self.code_at(address).map_or(0, |it| it + 1));
            }
        };
        fill(&stander.last_calls, &mut own.calls.stand_ins().into_iter());
        fill(
            &stander.stack,
            &mut [code].into_iter().chain(own.calls.codes()),
        );
    }

    pub fn after_meeting(self, hold: &Hold) {
        if self.board.is_recorded.is_set() {
            self.own.is_unlogged.set(!hold.is_logged);
            self.own.awaits_partner.set(true);
        }
        self.board.frozen.add(self.process.frozen.get());
        wait_while_frozen();
    }

    pub fn note_logged(self) {
        if self.own.is_unlogged.take() {
            self.process.unlogged.add(usize::MAX);
        }
    }

    /// After a meeting, neither thread gets far before both accesses are in the log. The trace then
    /// has the race even if it crashes the program. For a debugger, all threads stop.
    #[inline]
    pub fn pause_after_meeting(self) {
        if self.own.awaits_partner.get() && !self.own.is_unlogged.get() {
            self.own.awaits_partner.set(false);
            wait_for_logs(self.process);
        }
        if self.process.frozen.is_set() {
            wait_while_frozen();
        }
    }
}

#[cold]
pub fn wait_for_logs(process: &Process) {
    const LONGEST: usize = 200 * MILLISECOND;
    let start = system::now();
    while process.unlogged.is_set() && system::now() - start < LONGEST {
        sys::sleep(MILLISECOND / 20);
    }
}

/// Waits for a debugger, if threads of this process have met for one. The wait ends when the
/// debugger lets the threads go on, or when the launcher has ended.
#[cold]
#[inline(never)]
pub fn wait_while_frozen() {
    let Some((board, process)) = state::shared().filter(|it| it.1.frozen.is_set()) else {
        return;
    };
    while process.thaw.load(SeqCst) == 0 && !system::is_gone(board.launcher.get()) {
        system::wait(&process.thaw, 0, 20 * MILLISECOND);
    }
    process.frozen.set(0);
}
