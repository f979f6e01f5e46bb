//! A vector clock that shares its unchanged parts with the clocks it was made from.
//!
//! Copying one is free, and a join costs what differs, so thousands of threads stay cheap.
//! Unlike the engine's clocks, a part is freed with its last user.

use std::cell::Cell;
use std::rc::Rc;

pub type Time = u32;

const FAN_BITS: u32 = 4;
const FAN: usize = 1 << FAN_BITS;

thread_local! {
    /// How many parts this thread's clocks have.
    static PARTS: Cell<usize> = const { Cell::new(0) };
    /// How many they have ever had.
    static MADE: Cell<u64> = const { Cell::new(0) };
}

/// A time for each thread, at first 0.
#[derive(Clone, Default)]
pub struct Clock(Option<Rc<Part>>);

struct Part {
    /// The part covers the threads below `FAN << shift`.
    shift: u32,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Times([Time; FAN]),
    /// Each covers `1 << shift` threads, numbered from 0.
    Children(Box<Children>),
}

struct Children {
    all: [Clock; FAN],
    /// No other has this number. Times only grow, so what is within these stays so.
    number: u64,
    /// The number of others that these were last found to be within, or 0. When thousands of threads
    /// each update the same two counters, each compares nearly the same two clocks.
    within: Cell<u64>,
}

impl Children {
    fn new(all: [Clock; FAN]) -> Self {
        MADE.set(MADE.get() + 1);
        let (number, within) = (MADE.get(), Cell::new(0));
        Self {
            all,
            number,
            within,
        }
    }

    fn all_mut(&mut self) -> &mut [Clock; FAN] {
        self.within.set(0);
        &mut self.all
    }

    fn are_within(&self, others: &Self) -> bool {
        let mut pairs = self.all.iter().zip(&others.all);
        let is_so = self.within.get() == others.number || pairs.all(|it| it.0.is_within(it.1));
        if is_so {
            self.within.set(others.number);
        }
        is_so
    }
}

impl Clone for Children {
    fn clone(&self) -> Self {
        Self::new(self.all.clone())
    }
}

impl Part {
    fn new(shift: u32, content: Content) -> Self {
        PARTS.set(PARTS.get() + 1);
        Self { shift, content }
    }
}

impl Clone for Part {
    fn clone(&self) -> Self {
        Self::new(self.shift, self.content.clone())
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        PARTS.set(PARTS.get() - 1);
    }
}

impl Clock {
    /// The memory of all clocks that the calling thread has.
    pub fn bytes_used() -> usize {
        PARTS.get() * (size_of::<Part>() + 64)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_none()
    }

    #[inline]
    pub fn get(&self, thread: u32) -> Time {
        let (mut clock, mut thread) = (self, thread as usize);
        while let Some(part) = &clock.0 {
            match &part.content {
                Content::Times(times) => return times.get(thread).copied().unwrap_or(0),
                Content::Children(children) => match children.all.get(thread >> part.shift) {
                    Some(child) => (clock, thread) = (child, thread % (1 << part.shift)),
                    None => break,
                },
            }
        }
        0
    }

    /// Makes a thread's time at least this.
    #[inline]
    pub fn raise(&mut self, thread: u32, time: Time) {
        if self.get(thread) < time {
            self.set(thread as usize, time);
        }
    }

    fn set(&mut self, thread: usize, time: Time) {
        let part = self.widened((thread | 1).ilog2() / FAN_BITS * FAN_BITS);
        match &mut part.content {
            Content::Times(times) => times[thread] = time,
            Content::Children(children) => {
                children.all_mut()[thread >> part.shift].set(thread % (1 << part.shift), time);
            }
        }
    }

    /// The top part, with at least this shift, and shared with no other clock.
    #[inline]
    fn widened(&mut self, shift: u32) -> &mut Part {
        if shift > 0 && self.0.as_ref().is_none_or(|part| part.shift < shift) {
            let mut children = Box::new(Children::new(Default::default()));
            children.all[0] = std::mem::take(self);
            self.0 = Some(Rc::new(Part::new(shift, Content::Children(children))));
        }
        let zeroes = || Rc::new(Part::new(0, Content::Times([0; FAN])));
        Rc::make_mut(self.0.get_or_insert_with(zeroes))
    }

    /// Raises each time to the other clock's.
    pub fn join(&mut self, other: &Self) {
        let Some(theirs) = &other.0 else { return };
        if other.is_within(self) {
            return;
        }
        // Taking over the other's part keeps the two shared, which makes later joins quick.
        if self.is_within(other) {
            return self.clone_from(other);
        }
        let ours = self.widened(theirs.shift);
        match (&mut ours.content, &theirs.content) {
            (Content::Times(ours), Content::Times(theirs)) => {
                (ours.iter_mut().zip(theirs)).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
            }
            (Content::Children(children), Content::Children(others))
                if ours.shift == theirs.shift =>
            {
                (children.all_mut().iter_mut().zip(&others.all))
                    .for_each(|(ours, theirs)| ours.join(theirs));
            }
            (Content::Children(children), _) => children.all_mut()[0].join(other),
            (Content::Times(_), Content::Children(_)) => unreachable!("it has been widened"),
        }
    }

    /// Whether no time is later than the other clock's.
    pub fn is_within(&self, other: &Self) -> bool {
        let (Some(ours), Some(theirs)) = (&self.0, &other.0) else {
            return self.is_zero();
        };
        match (&ours.content, &theirs.content) {
            _ if Rc::ptr_eq(ours, theirs) => true,
            // A clock is only widened for a time that needs the room.
            _ if ours.shift > theirs.shift => false,
            (Content::Times(ours), Content::Times(theirs)) => {
                // Without an early exit, this is a few vector instructions.
                (ours.iter().zip(theirs)).fold(true, |all, (ours, theirs)| all & (ours <= theirs))
            }
            (Content::Children(children), Content::Children(others))
                if ours.shift == theirs.shift =>
            {
                children.are_within(others)
            }
            (_, Content::Children(others)) => self.is_within(&others.all[0]),
            (Content::Children(_), Content::Times(_)) => false,
        }
    }

    /// As [`Self::is_within`], but without comparing one thread's time.
    pub fn is_within_but_for(&self, thread: u32, other: &Self) -> bool {
        let time = self.get(thread);
        if time <= other.get(thread) {
            return self.is_within(other);
        }
        let mut other = other.clone();
        other.set(thread as usize, time);
        self.is_within(&other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_plain_vectors() {
        let mut random = fastrand::Rng::with_seed(1);
        for threads in [3, 20, 700, 5000].repeat(20) {
            let mut clocks = vec![(Clock::default(), vec![0; threads]); 4];
            for _ in 0..100 {
                let (other, theirs) = clocks[random.usize(..4)].clone();
                let (clock, ours) = &mut clocks[random.usize(..4)];
                let is_within = ours.iter().zip(&theirs).all(|(a, b)| a <= b);
                assert_eq!(clock.is_within(&other), is_within);
                if random.bool() {
                    let thread = random.usize(..threads) >> random.u32(..8);
                    let time = random.u32(..20);
                    clock.raise(thread as u32, time);
                    ours[thread] = ours[thread].max(time);
                } else {
                    clock.join(&other);
                    (ours.iter_mut().zip(theirs)).for_each(|(a, b)| *a = b.max(*a));
                }
                assert!((0..).zip(ours).all(|(at, time)| clock.get(at) == *time));
            }
        }
        assert_eq!(Clock::bytes_used(), 0);
    }
}
