//! Leaves out the events that only repeat an earlier one of their thread.
//!
//! Between two synchronisations, an access from the same call stack to the same memory races with
//! whatever the first one races with. It also sees the same write, or the thread would have taken a
//! new stamp. Loads of neighbouring elements become one range.

use crate::protocol::event::{Event, Kept, Op};

const FIRST_SIZE: usize = 256;
const REPEATABLE: &[Op] = &[
    Op::Read,
    Op::VolatileRead,
    Op::Load,
    Op::RawRead,
    Op::Write,
    Op::Store,
];

#[derive(Clone, Copy, Default)]
struct Seen {
    key: u64,
    period: u32,
    /// For a write, [`Sieve::new_writes`] after it.
    new_writes: u32,
    /// The indices.
    start: u32,
    end: u32,
    /// Where the kept events have the last range that it has loaded, counted as [`Sieve::total`] is.
    range: u32,
}

#[derive(Default)]
pub struct Sieve {
    seen: Vec<Seen>,
    /// By depth: a hash of the call stack.
    stacks: Vec<u64>,
    /// Counts the synchronisations.
    period: u32,
    /// Counts the writes that repeat nothing. A write after one of them may publish it.
    new_writes: u32,
    floor: u32,
    /// Counts the class initialisers. Each needs to show which classes it uses.
    initialisers: u32,
    kept: Kept,
    /// How many events were kept of earlier buffers.
    total: u32,
}

#[inline]
fn mix(hash: u64, value: u64) -> u64 {
    let wide = u128::from(hash ^ value) * 0x9E37_79B9_7F4A_7C15;
    (wide >> 64) as u64 ^ wide as u64
}

impl Sieve {
    /// Takes a power of two.
    pub fn grow(&mut self, size: usize) {
        self.seen = vec![Seen::default(); size];
    }

    pub fn sift(&mut self, events: &[Event]) -> &[Event] {
        if self.seen.is_empty() {
            self.grow(FIRST_SIZE);
        }
        self.total = self.total.wrapping_add(self.kept.events.len() as u32);
        self.kept.events.clear();
        let mut count = 1;
        for &event in events {
            // These tests are easier for the processor to predict than one jump by the op.
            if event.is_one_of(REPEATABLE) {
                self.access(event, std::mem::replace(&mut count, 1));
            } else if event.is_one_of(&[Op::Enter]) {
                self.enter(event);
            } else if event.op() == Op::Count {
                count = event.target;
            } else {
                self.other(event, std::mem::replace(&mut count, 1));
            }
        }
        self.kept.end();
        &self.kept.events
    }

    #[inline(never)]
    fn other(&mut self, event: Event, count: u32) {
        match event.op() {
            Op::Stamp => {
                (self.period, self.floor) = (self.period.wrapping_add(1), event.index);
                self.kept.stamp(event);
            }
            Op::Initialiser => {
                self.initialisers = self.initialisers.wrapping_add(1);
                self.kept.events.push(event);
            }
            Op::Use => self.use_class(event.target),
            Op::Class => _ = self.once(event, 0),
            Op::Ids => self.kept.events.push(event),
            _ => {
                self.period = self.period.wrapping_add(1);
                self.kept.push(event, count);
            }
        }
    }

    #[inline]
    fn stack(&self, depth: usize) -> u64 {
        self.stacks.get(depth).copied().unwrap_or_default()
    }

    #[inline]
    fn enter(&mut self, call: Event) {
        if call.target != 0 {
            self.use_class(call.target);
        }
        let depth = call.depth();
        if self.stacks.len() <= depth {
            self.stacks.resize(depth + 1, 0);
        }
        self.stacks[depth] = mix(self.stack(depth.wrapping_sub(1)), call.head);
        self.kept.enter(Event { target: 0, ..call });
    }

    #[inline]
    fn use_class(&mut self, class: u32) {
        let period = self.floor.wrapping_add(self.initialisers);
        // Its initialiser may order what follows, so no range may grow across this.
        if self.once(Event::without_site(Op::Use, class), period) {
            self.period = self.period.wrapping_add(1);
        }
    }

    /// Keeps an event that has no site, unless it has come before in this period.
    #[inline]
    fn once(&mut self, event: Event, period: u32) -> bool {
        let key = mix(event.head << 32, event.target.into());
        let mask = self.seen.len() - 1;
        let seen = &mut self.seen[key as usize & mask];
        let is_new = (seen.key, seen.period) != (key, period);
        if is_new {
            (seen.key, seen.period) = (key, period);
            self.kept.events.push(event);
        }
        is_new
    }

    #[inline]
    fn access(&mut self, event: Event, count: u32) {
        let is_write = event.is_one_of(&[Op::Write, Op::Store]);
        // Objects that were made in a row get slots in a row, which the processor loads ahead.
        let key = mix(self.stack(event.depth()), event.head).wrapping_add(event.target.into());
        let (start, end) = (event.index, event.index.wrapping_add(count));
        let mask = self.seen.len() - 1;
        let seen = &mut self.seen[key as usize & mask];
        let is_known = (seen.key, seen.period) == (key, self.period);
        if is_known && seen.start <= start && end <= seen.end {
            // The count holds for the whole range only if that is this one access.
            let is_same = (seen.start, seen.end) == (start, end);
            let before = seen.new_writes;
            if is_same {
                seen.new_writes = self.new_writes;
            }
            if is_write && before != self.new_writes {
                self.kept.push(event, count);
            }
            return;
        }
        let joins = is_known && seen.start <= end && start <= seen.end;
        // Any earlier range is from another slot's use, or from before a synchronisation.
        let range = if is_known {
            seen.range
        } else {
            self.total.wrapping_sub(1)
        };
        self.new_writes = self.new_writes.wrapping_add(is_write.into());
        *seen = Seen {
            key,
            period: self.period,
            new_writes: self.new_writes,
            start: if joins { start.min(seen.start) } else { start },
            end: if joins { end.max(seen.end) } else { end },
            range,
        };
        // A load may count as earlier than it was. A store may not, since it can publish.
        if !joins || !event.is_one_of(&[Op::Load]) {
            self.kept.push(event, count);
        } else if !(self.kept).widen(seen.range.wrapping_sub(self.total) as usize, event, count) {
            self.kept.push_range(event, count);
            seen.range = self.total.wrapping_add(self.kept.events.len() as u32 - 2);
        }
    }
}
