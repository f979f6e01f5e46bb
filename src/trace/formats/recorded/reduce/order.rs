//! The base order as the survey follows it: each thread's clock, and the locks that it holds.
//!
//! A thread's time is a count that moves on whenever what it has done so far can become known to
//! another thread. A clock that has time `t` for a thread follows all its accesses up to `t`.

use std::collections::VecDeque;

use crate::trace::formats::recorded::codec::{Event, Tag};
use crate::trace::model::recording::Strength;
use crate::vector_clock::{Clock, Time};

/// How many posts are remembered. Receiving an older one teaches nothing.
const REMEMBERED_POSTS: usize = 1 << 17;

/// A thread at one of its times.
#[derive(Clone, Default)]
pub struct Moment {
    pub thread: u32,
    pub time: Time,
    /// What it follows in other threads. The thread's own entry means nothing.
    pub clock: Clock,
}

impl Moment {
    /// A moment of no thread in particular, which follows just this.
    pub fn of_clock(clock: Clock) -> Self {
        let (thread, time) = (0, 0);
        Self {
            thread,
            time,
            clock,
        }
    }

    /// Makes a clock follow this moment, and all that was done at its time.
    #[inline]
    pub fn add_to(&self, clock: &mut Clock) {
        clock.join(&self.clock);
        clock.raise(self.thread, self.time);
    }

    /// Whether this comes after all that a thread did at some time.
    #[inline]
    pub fn follows(&self, thread: u32, time: Time) -> bool {
        thread == self.thread || self.clock.get(thread) >= time
    }
}

/// Up to three of the locks that a thread holds. Leaving out others only makes more suspects.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Guards([Hold; 3]);

/// Twice the lock's number plus two, and one more in shared mode. 0 is no lock.
type Hold = u32;

fn hold(lock: u32, shared: bool) -> Hold {
    2 * lock + 2 + u32::from(shared)
}

impl Guards {
    #[inline]
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Whether two threads cannot have these at the same time.
    #[inline]
    pub fn exclude(self, other: Self) -> bool {
        let clash = |a: Hold, b: Hold| a != 0 && a / 2 == b / 2 && a & b & 1 == 0;
        (self.0.iter()).any(|&a| other.0.iter().any(|&b| clash(a, b)))
    }

    /// Those of these that the other has too.
    #[inline]
    pub fn common(self, other: Self) -> Self {
        Self(self.0.map(|it| if other.0.contains(&it) { it } else { 0 }))
    }
}

#[derive(Default)]
struct Thread {
    now: Moment,
    held: Vec<Hold>,
    has_run: bool,
    /// What its last release fence released, and what its next acquire fence acquires.
    fenced: Clock,
    awaits_fence: Clock,
    /// The signals that have woken it from a wait, until it has its lock again.
    signals: Vec<(Moment, Guards)>,
}

#[derive(Default)]
struct Lock {
    /// How many acquires are not yet released, in exclusive and in shared mode.
    exclusive: u32,
    shared: u32,
    /// Set once unrecorded code has run under the lock, which keeps that section in its place.
    pinned: Option<Box<Pinned>>,
}

#[derive(Default)]
struct Pinned {
    /// The last point at which unrecorded code ran. Every later section follows it.
    latest: Clock,
    /// The ends of the exclusive sections so far. Unrecorded code follows them all.
    released: Clock,
}

#[derive(Default)]
pub struct Order {
    threads: Vec<Thread>,
    /// By thread: a number that is new whenever its time, clock or locks change.
    stretches: Vec<u64>,
    last_stretch: u64,
    locks: Vec<Lock>,
    posts: VecDeque<(Moment, Guards)>,
    forgotten_posts: usize,
    /// Whether to follow only the edges that the language's happens-before has too.
    pub keeps_to_language: bool,
    /// Whether the trace breaks the rules of locks, and so needs a repair.
    pub is_broken: bool,
    /// Whether a thread has used up its times. Nothing that is judged after that can be trusted.
    pub is_out_of_time: bool,
}

impl Order {
    pub fn add_thread(&mut self) {
        let (mut new, thread) = (Thread::default(), self.threads.len() as u32);
        new.now.thread = thread;
        self.threads.push(new);
        self.stretches.push(0);
        self.tick(thread);
    }

    pub fn add_sync(&mut self) {
        self.locks.push(Lock::default());
    }

    pub fn bytes_used(&self) -> usize {
        size_of_val(&*self.threads) + size_of_val(&*self.locks) + Clock::bytes_used()
    }

    /// Accesses with the same stretch have the same thread, time, clock and locks.
    #[inline]
    pub fn stretch(&self, thread: u32) -> u64 {
        self.stretches[thread as usize]
    }

    pub fn time(&self, thread: u32) -> Time {
        self.threads[thread as usize].now.time
    }

    /// Where a thread is, and the guards of an access that it makes now.
    #[inline]
    pub fn moment(&mut self, thread: u32) -> (&Moment, Guards) {
        let own = &mut self.threads[thread as usize];
        own.has_run = true;
        let guards = match own.held[..] {
            [] => [0; 3],
            [only] => [only, 0, 0],
            [first, .., inner, innermost] => [first, inner, innermost],
            [first, second] => [first, second, 0],
        };
        (&own.now, Guards(guards))
    }

    #[inline]
    fn new_stretch(&mut self, thread: u32) -> &mut Moment {
        self.last_stretch += 1;
        self.stretches[thread as usize] = self.last_stretch;
        &mut self.threads[thread as usize].now
    }

    #[inline]
    pub fn tick(&mut self, thread: u32) {
        let now = self.new_stretch(thread);
        now.time = now.time.saturating_add(1);
        self.is_out_of_time |= now.time == Time::MAX;
    }

    /// Makes what `thread` does next follow a moment, and all that was done at its time.
    #[inline]
    pub fn learn(&mut self, thread: u32, moment: &Moment) {
        moment.add_to(&mut self.new_stretch(thread).clock);
    }

    pub fn learn_at_fence(&mut self, thread: u32, moment: &Moment) {
        moment.add_to(&mut self.threads[thread as usize].awaits_fence);
    }

    /// What a thread's last release fence released.
    pub fn fenced(&self, thread: u32) -> &Clock {
        &self.threads[thread as usize].fenced
    }

    fn fence(&mut self, thread: u32, strength: Strength) {
        let own = &mut self.threads[thread as usize];
        if strength.acquires() {
            own.now.clock.join(&own.awaits_fence);
        }
        if strength.releases() {
            own.now.add_to(&mut own.fenced);
        }
        self.tick(thread);
    }

    fn receive(&mut self, event: Event) {
        let Some(index) = (event.target as usize).checked_sub(self.forgotten_posts) else {
            return;
        };
        let post = self.posts[index].clone();
        match event.tag {
            Tag::Wake if self.keeps_to_language => {
                self.threads[event.thread as usize].signals.push(post);
            }
            Tag::Follow if self.keeps_to_language => {}
            _ => self.learn(event.thread, &post.0),
        }
    }

    /// All that a thread has done so far, for another thread to learn.
    fn publish(&mut self, thread: u32) -> Moment {
        let moment = self.threads[thread as usize].now.clone();
        self.tick(thread);
        moment
    }

    fn hand_over(&mut self, from: u32, to: u32) {
        let moment = self.publish(from);
        self.learn(to, &moment);
    }

    #[inline]
    pub fn event(&mut self, event: Event) {
        let (thread, target) = (event.thread, event.target);
        self.threads[thread as usize].has_run = true;
        match event.tag {
            Tag::Acquire | Tag::TryAcquire => self.acquire(thread, target, false),
            Tag::SharedAcquire | Tag::TrySharedAcquire => self.acquire(thread, target, true),
            Tag::Release => self.release(thread, target, false),
            Tag::SharedRelease => self.release(thread, target, true),
            Tag::Unseen => self.pin(thread, target),
            Tag::Post => {
                if self.posts.len() == REMEMBERED_POSTS {
                    self.posts.pop_front();
                    self.forgotten_posts += 1;
                }
                let post = (self.publish(thread), self.moment(thread).1);
                self.posts.push_back(post);
            }
            Tag::Receive | Tag::Wake | Tag::Follow => self.receive(event),
            Tag::Fence if self.keeps_to_language => {
                self.fence(thread, Strength::of_order(target as u8));
            }
            // A late fork precedes only the thread's next event, which may be left out.
            Tag::Fork if !self.threads[target as usize].has_run => self.hand_over(thread, target),
            Tag::Join => self.hand_over(target, thread),
            _ => {}
        }
    }

    #[inline]
    fn acquire(&mut self, thread: u32, number: u32, shared: bool) {
        self.tick(thread);
        let own = &mut self.threads[thread as usize];
        let lock = &mut self.locks[number as usize];
        let own_holds = |shared| {
            own.held
                .iter()
                .filter(move |&&it| it == hold(number, shared))
        };
        self.is_broken |= lock.exclusive > 0 && own_holds(false).next_back().is_none()
            || !shared && lock.shared > 0 && own_holds(true).count() < lock.shared as usize;
        lock.exclusive += u32::from(!shared);
        lock.shared += u32::from(shared);
        own.held.push(hold(number, shared));
        if let Some(pinned) = &lock.pinned {
            own.now.clock.join(&pinned.latest);
        }
        // A signal orders nothing in the language, but the lock that it was sent under does.
        while let Some((signal, guards)) = own.signals.pop() {
            if guards.exclude(Guards([hold(number, shared), 0, 0])) {
                signal.add_to(&mut own.now.clock);
            }
        }
    }

    #[inline]
    fn release(&mut self, thread: u32, number: u32, shared: bool) {
        let own = &mut self.threads[thread as usize];
        let lock = &mut self.locks[number as usize];
        let Some(index) = own.held.iter().rposition(|&it| it == hold(number, shared)) else {
            self.is_broken = true;
            return;
        };
        own.held.remove(index);
        lock.exclusive -= u32::from(!shared);
        lock.shared -= u32::from(shared);
        if let Some(pinned) = lock.pinned.as_mut().filter(|_| !shared) {
            pinned.released.join(&own.now.clock);
            pinned.released.raise(thread, own.now.time);
        }
        self.tick(thread);
    }

    /// Follows the variables that `lower` makes of an `Unseen`.
    fn pin(&mut self, thread: u32, number: u32) {
        let own = &mut self.threads[thread as usize];
        if !own.held.iter().rev().any(|&it| it == hold(number, false)) {
            return;
        }
        let pinned = self.locks[number as usize].pinned.get_or_insert_default();
        own.now.clock.join(&pinned.released);
        pinned.latest.clone_from(&own.now.clock);
        pinned.latest.raise(thread, own.now.time);
        self.tick(thread);
    }
}
