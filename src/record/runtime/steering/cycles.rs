//! Deadlocks: the locks that each thread holds, the one that it wants, and cycles among those.

use core::cell::Cell;

use super::access::Access;
use super::arrival::Sides;
use super::holds::Hold;
use super::meeting::Standing;
use super::state::Steering;
use crate::board::{MET, OPEN, PAGE, Word};
use crate::wire::Kind;

const MOST_LOCKS: usize = 32;
const SLOTS: usize = 64;
/// The search for a cycle gives up after so many steps.
const MOST_STEPS: usize = 1 << 14;

/// The locks that a thread holds, each with whether it is shared.
#[derive(Clone, Copy)]
struct Held {
    count: usize,
    locks: [(usize, bool); MOST_LOCKS],
}

/// A thread's part. Starts as zeroes.
pub struct Locks {
    held: Cell<Held>,
    /// Its slot among the process's wants, counted from 1.
    slot: Cell<usize>,
}

impl Locks {
    pub fn clear(&self) {
        self.held.update(|held| Held { count: 0, ..held });
        self.slot.set(0);
    }
}

/// A thread that waits for a lock, or is about to.
#[derive(Clone, Copy)]
struct Want {
    lock: usize,
    is_shared: bool,
    held: Held,
    sides: Sides,
    standing: Option<Standing>,
}

impl Want {
    fn waits_for(&self, other: &Self) -> bool {
        let mut held = other.held.locks.iter().take(other.held.count);
        held.any(|&(lock, is_shared)| lock == self.lock && !(is_shared && self.is_shared))
    }
}

pub struct Wants {
    is_taken: [Word; SLOTS],
    wants: [Cell<Want>; SLOTS],
}

impl Steering {
    pub fn note_lock(self, kind: Kind, lock: usize) {
        if !self.board.has_deadlocks.is_set() {
            return;
        }
        self.stop_wanting();
        let mut held = self.own.locks.held.get();
        if kind == Kind::Release {
            let known = &mut held.locks[..held.count];
            if let Some(at) = known.iter().rposition(|it| it.0 == lock) {
                known.swap(at, held.count - 1);
                held.count -= 1;
            }
        } else if held.count < MOST_LOCKS {
            held.locks[held.count] = (lock, kind == Kind::AcquireShared);
            held.count += 1;
        }
        self.own.locks.held.set(held);
    }

    /// The thread has gone on, so a cycle that it was in was none. That can be if a lock was
    /// released by another thread than its holder.
    pub fn stop_wanting(self) {
        let Some(slot) = self.own.locks.slot.take().checked_sub(1) else {
            return;
        };
        let wants = &self.process.wants;
        self.process.lock.with(|| {
            wants.is_taken[slot].set(0);
            for side in wants.wants[slot].get().sides.iter() {
                if self.board.sides[side].stander.id.get() == self.own.id.get() {
                    self.goal_of(side).state.replace(MET, OPEN);
                }
            }
        });
    }

    /// The thread is about to wait for a lock. That may close a cycle. If not, the thread may be
    /// held, so that the others can take their first locks.
    pub fn want(self, code: usize, lock: usize, is_shared: bool) {
        self.inside(|| {
            let Some(sides) = self.add_want(code, lock, is_shared) else {
                return;
            };
            self.count_arrival(&sides);
            let access = [Access::new(lock, 1, false)];
            let held_for = sides.only(|side| self.chooses_to_hold(side, &access));
            self.meet_or_hold(Hold::at_access(self, code, &[], sides, held_for));
        });
    }

    /// Gives the sides of deadlocks that have a place here, if any.
    pub fn add_want(self, code: usize, lock: usize, is_shared: bool) -> Option<Sides> {
        if !self.board.has_deadlocks.is_set() || !self.board.first_stops[code % PAGE].is_set() {
            return None;
        }
        self.stop_wanting();
        let (own, wants) = (self.own, &self.process.wants);
        // Idle threads of a pool would take all slots.
        (own.locks.held.get().count > 0).then_some(())?;
        let sides = Some(self.sides_at(code, true)).filter(|it| !it.is_empty())?;
        self.process.lock.with(|| {
            let slot = wants.is_taken.iter().position(|it| !it.is_set())?;
            wants.wants[slot].set(Want {
                lock,
                is_shared,
                held: own.locks.held.get(),
                sides,
                standing: Some(Standing { own, code }),
            });
            wants.is_taken[slot].set(1);
            own.locks.slot.set(slot + 1);
            sides
                .iter()
                .for_each(|side| self.look_for_cycle(side, slot));
            Some(sides)
        })
    }

    fn look_for_cycle(self, side: usize, slot: usize) {
        let (goal, mut path) = (self.goal_of(side), [slot as u8; SLOTS]);
        let (first, count) = (goal.first_side.get(), goal.side_count.get());
        let side_at = |step: usize| first + (side - first + step) % count;
        let Some(path) = path.get_mut(..count) else {
            return;
        };
        if self.completes(path, 1, &side_at, &mut { MOST_STEPS }) {
            self.claim(side, || {
                for (step, &slot) in path.iter().enumerate() {
                    let want = self.process.wants.wants[usize::from(slot)].get();
                    (want.standing.iter()).for_each(|&it| self.introduce(side_at(step), it));
                }
            });
            self.process.holds.changed();
        }
    }

    /// Fills the path from this step on, so that each thread waits for the next.
    fn completes(
        self,
        path: &mut [u8],
        step: usize,
        side_at: &dyn Fn(usize) -> usize,
        steps_left: &mut usize,
    ) -> bool {
        let wants = &self.process.wants;
        let want = |slot: u8| wants.wants[usize::from(slot)].get();
        let last = path[step - 1];
        if step == path.len() {
            return want(last).waits_for(&want(path[0]));
        }
        (0..SLOTS as u8).any(|slot| {
            (path[step], *steps_left) = (slot, steps_left.saturating_sub(1));
            *steps_left > 0
                && wants.is_taken[usize::from(slot)].is_set()
                && !path[..step].contains(&slot)
                && want(slot).sides.has(side_at(step))
                && want(last).waits_for(&want(slot))
                && self.completes(path, step + 1, side_at, steps_left)
        })
    }
}
