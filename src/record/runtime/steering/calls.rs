//! A thread's call stack, kept as the launcher's `merge/stream.rs` keeps it for the trace, and the
//! stops that it matches.

use core::cell::Cell;

use super::state::Steering;
use crate::board::{OFFSET_BITS, PAGE, Stop, Word};

/// Only so many of the innermost calls are known.
const DEPTH: usize = 1024;

pub struct Calls {
    depth: Cell<usize>,
    /// The return address and the stack pointer of each call, in a ring.
    ring: [Cell<(usize, usize)>; DEPTH],
    /// Where the thread last was in the innermost function, and its last call of unrecorded code.
    /// In a trace one of them stands in for the call that a library's own events lack.
    last_code: Cell<usize>,
    last_unseen: Cell<usize>,
}

impl Calls {
    pub fn clear(&self) {
        self.depth.set(0);
        self.last_code.set(0);
        self.last_unseen.set(0);
    }

    #[inline]
    pub fn enter(&self, code: usize, stack: usize) {
        self.unwind_to(stack);
        let depth = self.depth.replace(self.depth.get() + 1);
        self.ring[depth % DEPTH].set((code, stack));
    }

    #[inline]
    pub fn exit(&self) {
        if let Some((code, _)) = self.innermost_first().next() {
            self.depth.set(self.depth.get() - 1);
            self.last_code.set(code);
        }
    }

    pub fn jump_to(&self, stack: usize) {
        self.unwind_to(stack.wrapping_sub(16));
    }

    #[inline]
    pub fn note_access(&self, code: usize) {
        self.last_code.set(code);
    }

    pub fn note_unseen(&self, code: usize) {
        self.last_unseen.set(code);
    }

    pub fn stand_ins(&self) -> [usize; 2] {
        [self.last_unseen.get(), self.last_code.get()]
    }

    /// The return addresses, innermost first.
    pub fn codes(&self) -> impl Iterator<Item = usize> {
        self.innermost_first().map(|call| call.0)
    }

    /// Leaves the calls that were jumped out of, unless this must be another stack.
    #[inline]
    fn unwind_to(&self, stack: usize) {
        let is_left = |call: &(usize, usize)| stack.wrapping_sub(call.1) < 1 << 20;
        let left = self.innermost_first().take_while(is_left).count();
        self.depth.set(self.depth.get() - left);
    }

    #[inline]
    fn innermost_first(&self) -> impl Iterator<Item = (usize, usize)> {
        let depths = (0..self.depth.get()).rev().take(DEPTH);
        depths.map(|depth| self.ring[depth % DEPTH].get())
    }
}

impl Steering {
    /// The stops of open goals at which the thread is, if it is at this code.
    #[inline]
    pub fn stops_at(self, code: usize) -> impl Iterator<Item = &'static Stop> {
        let stop = move |number: &Word| self.board.stops.get(number.get().checked_sub(1)?);
        let first = stop(&self.board.first_stops[code % PAGE]);
        core::iter::successors(first, move |it| stop(&it.next))
            .filter(move |it| self.is_at(it, code))
    }

    fn is_at(self, stop: &Stop, code: usize) -> bool {
        let codes = &self.board.codes[stop.first_code.get()..][..stop.code_count.get()];
        self.address(&codes[0]) == Some(code)
            && self.is_open(stop.side.get())
            && self.is_called_by(&codes[1..])
    }

    /// `None` if its module is not loaded.
    fn address(self, code: &Word) -> Option<usize> {
        let bias = self.process.biases[code.get() >> OFFSET_BITS].get();
        Some(bias.checked_sub(1)? + code.get() % (1 << OFFSET_BITS))
    }

    /// The reverse of [`Self::address`].
    pub fn code_at(self, address: usize) -> Option<usize> {
        let modules = self.process.biases.iter().zip(&self.process.extents);
        modules
            .enumerate()
            .find_map(|(index, (bias, [start, end]))| {
                let bias = bias.get().checked_sub(1)?;
                let is_inside = (start.get()..end.get()).contains(&address);
                is_inside.then(|| index << OFFSET_BITS | (address - bias))
            })
    }

    fn is_called_by(self, callers: &[Word]) -> bool {
        let calls = &self.own.calls;
        // A call that no hook has logged yet is the latest.
        if let unseen @ 1.. = crate::thread::locals().unseen.get() {
            calls.note_unseen(unseen);
        }
        let stands_in = |it: &Word| {
            self.address(it)
                .is_some_and(|it| calls.stand_ins().contains(&it))
        };
        self.stack_starts_with(callers)
            || callers.first().is_some_and(stands_in) && self.stack_starts_with(&callers[1..])
    }

    /// Passes over what a trace's stacks leave out: the runtime, and the repetitions of a recursion.
    fn stack_starts_with(self, callers: &[Word]) -> bool {
        let mut expected = callers;
        for code in self.own.calls.codes() {
            let is_here = |caller: &Word| self.address(caller) == Some(code);
            match expected {
                [] => break,
                [next, rest @ ..] if is_here(next) => expected = rest,
                _ if callers.iter().any(is_here) || crate::call::is_in_runtime(code) => {}
                _ => return false,
            }
        }
        expected.is_empty()
    }
}
