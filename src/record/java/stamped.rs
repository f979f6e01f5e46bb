//! What the first pass finds out about `StampedLock`s, since the second cannot look ahead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::event::{Action, Claim, Event};

#[derive(Default)]
pub struct StampedLocks {
    /// Those that one thread takes and another releases.
    pub passed_on: FxHashSet<u32>,
    /// By log, for each `validate`: whether the thread's next action checks that lock again.
    pub checked_again: FxHashMap<u32, Vec<bool>>,
    /// By log and lock: how often the thread holds it.
    holds: FxHashMap<(u32, u32), u32>,
    /// The log and the lock, if the last action was a `validate`.
    validated: Option<(u32, u32)>,
}

impl StampedLocks {
    /// Takes the actions of one log after another.
    #[inline]
    pub fn add(&mut self, log: u32, event: Event, action: Action) {
        if action.is_on_stamped_lock() {
            self.add_own(log, event, action);
        } else if !action.is_local() {
            self.validated = None;
        }
    }

    fn add_own(&mut self, log: u32, event: Event, action: Action) {
        let (key, (from, to)) = ((log, event.target), Claim::of(event));
        let is_check = action == Action::Validate || from == Claim::Guess;
        if self.validated.take() == Some(key)
            && let Some(last) = self
                .checked_again
                .get_mut(&log)
                .and_then(|it| it.last_mut())
        {
            *last = is_check;
        }
        if action == Action::Validate {
            self.checked_again.entry(log).or_default().push(false);
            self.validated = Some(key);
        } else if action == Action::GiveUp || to != Claim::Nothing {
            let held = self.holds.remove(&key).unwrap_or(0);
            if from.is_lock() && held == 0 {
                self.passed_on.insert(event.target);
            }
            let held = held.saturating_sub(from.is_lock().into()) + u32::from(to.is_lock());
            self.holds.extend((held > 0).then_some((key, held)));
        }
    }
}
