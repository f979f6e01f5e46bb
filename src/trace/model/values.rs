//! A recorded trace as it would be if its threads did not care what they read.

use std::mem;

use super::event::{Action, Op, Space};
use super::trace::Trace;

impl Trace {
    /// Calls `look` on the trace with only its locks, forks, joins and signals. Every other event is
    /// a marker meanwhile. The schedules of that trace are guesses, which only a real run can bear out.
    pub fn without_values<T>(&mut self, look: impl FnOnce(&Self) -> T) -> T {
        let is_signal = |name: &[u8]| {
            let suffix = name.rsplit(|&byte| byte == b'#').next().unwrap_or_default();
            name.contains(&b'#') && (suffix.starts_with(b"signal-") || suffix == b"end")
        };
        let signals = Vec::from_iter(self.names[Space::Variable as usize].iter().map(is_signal));
        let actions = Vec::from_iter(self.actions.iter().zip(&self.targets).map(
            |(&action, &target)| match action.op().is_access() && !signals[target as usize] {
                true => Action::new(action.thread(), Op::Dummy),
                false => action,
            },
        ));
        let original = mem::replace(&mut self.actions, actions);
        let result = look(self);
        self.actions = original;
        result
    }
}
