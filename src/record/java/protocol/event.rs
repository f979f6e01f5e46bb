//! What a thread logs.

use super::numbered;

numbered! {
    /// What an event is. Unless it says otherwise, the target is the id of an object.
    Op {
        /// The target is a new stamp, and the index is [`super::Header::floor`].
        Stamp,
        /// The thread will hand out the batch of ids that starts at the target.
        Ids,
        /// The thread relies on the initialisation of the class with this number.
        Use,
        /// It begins that class's initialiser, which takes new batches of ids.
        Initialiser,
        /// The index is the id of the target's class, or of the target if that is a class.
        Class,
        /// The next event is about so many elements.
        Count,
        /// The site has called a method, whose events have this depth. A target is as for `Use`.
        Enter,
        /// This and the next three are about the site's field. A static's target is its class.
        Read,
        Write,
        VolatileRead,
        VolatileWrite,
        /// This and the next are about the element with the index.
        Load,
        Store,
        /// This and the next two go through `Unsafe`. The index is an element's, or a field's offset.
        RawRead,
        RawWrite,
        RawUpdate,
        /// The thread may have to wait for a lock. The site's action says in which mode.
        Want,
        /// The site's [`Action`].
        Act,
        /// Never logged: the site's field is not recorded.
        Skip,
    }
}

numbered! {
    /// What a site does besides accessing memory.
    Action {
        Acquire,
        SharedAcquire,
        /// In this and the next, the index is 1 if the attempt succeeded.
        Try,
        SharedTry,
        Release,
        SharedRelease,
        /// The thread gives the lock up, and waits on the object whose id is the index.
        Wait,
        /// The thread has asked who waits for the lock, or in the next, who holds it.
        Inspect,
        InspectHolders,
        /// This and the next four are about a `StampedLock`, and the index is as in [`Claim::of`].
        /// This one has waited for the lock.
        Claim,
        /// An attempt to get a lock, or in the next, to begin an optimistic read.
        Convert,
        Guess,
        Validate,
        GiveUp,
        /// The thread has the lock of its wait again.
        Woken,
        Notify,
        /// This and the next four are about a thread.
        Fork,
        Join,
        /// The index is the ordinal of the `Thread.State` that the target was seen in.
        State,
        Interrupt,
        /// The target's interrupt was noticed.
        Interrupted,
        /// The thread has seen which threads have ended.
        JoinEnded,
        /// The initialiser of the class with this number has ended.
        Initialised,
        /// This and the next are about a number for a file, a pipe or a socket.
        Send,
        Receive,
        /// What the thread does next follows all that any thread has done.
        FollowAll,
        /// The site's detail is the memory order.
        Fence,
        /// A constructor that has set final fields ends.
        Freeze,
        /// `Object.clone` has read all fields.
        Clone,
    }
}

impl Action {
    /// Whether the target is a lock.
    pub fn is_on_lock(self) -> bool {
        self as u32 <= Self::Woken as u32
    }

    pub fn is_on_stamped_lock(self) -> bool {
        (Self::Claim as u32..=Self::GiveUp as u32).contains(&(self as u32))
    }

    /// Whether it involves no other thread.
    pub fn is_local(self) -> bool {
        matches!(self, Self::Fence | Self::Freeze | Self::Clone)
    }
}

numbered! {
    /// What a thread has of a `StampedLock`. A guess is an optimistic read.
    Claim { Nothing, Guess, Read, Write, }
}

impl Claim {
    pub const BITS: u32 = 4;

    /// What the thread had before the event, and what it has got. A failed attempt gets nothing.
    pub fn of(event: Event) -> (Self, Self) {
        let claim = |bits| Self::from_number(bits % (1 << Self::BITS)).unwrap_or(Self::Nothing);
        (claim(event.index >> Self::BITS), claim(event.index))
    }

    /// The lock's own count of its writers, from the rest of the index. A failed attempt has 0.
    pub fn writers(event: Event) -> u32 {
        event.index >> (2 * Self::BITS)
    }

    pub fn is_lock(self) -> bool {
        matches!(self, Self::Read | Self::Write)
    }
}

/// C11's numbers plus one, as the recorded format has them.
pub mod order {
    pub const PLAIN: u32 = 0;
    pub const RELAXED: u32 = 1;
    pub const ACQUIRE: u32 = 3;
    pub const RELEASE: u32 = 4;
    pub const VOLATILE: u32 = 6;
}

/// Ordinals of `Thread.State`.
pub mod state {
    pub const RUNNABLE: u32 = 1;
    pub const BLOCKED: u32 = 2;
    pub const TERMINATED: u32 = 5;
}

/// A *site* is a place in a method. Code passes its number together with an op in the low bits.
pub const OP_BITS: u32 = 5;
pub const MOST_SITES: u32 = 1 << 25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Event {
    /// From the top: 32 bits for the depth of the call, the site, and the op. It is never 0.
    pub head: u64,
    pub target: u32,
    pub index: u32,
}

impl Event {
    pub fn without_site(op: Op, target: u32) -> Self {
        let (head, index) = (op as u64, 0);
        Self {
            head,
            target,
            index,
        }
    }

    #[inline]
    pub fn op(self) -> Op {
        Op::from_number(self.head as u32 % (1 << OP_BITS)).unwrap_or(Op::Skip)
    }

    #[inline(always)]
    pub fn is_one_of(self, ops: &[Op]) -> bool {
        let set = ops.iter().fold(0_u32, |set, &op| set | 1 << op as u32);
        set >> (self.head % (1 << OP_BITS)) & 1 == 1
    }

    #[inline]
    pub fn site(self) -> u32 {
        self.head as u32 >> OP_BITS
    }

    #[inline]
    pub fn depth(self) -> usize {
        (self.head >> 32) as usize
    }
}

/// Events of which some are being left out. It drops the calls in which nothing remains.
#[derive(Default)]
pub struct Kept {
    pub events: Vec<Event>,
    /// The calls since the last event with a site, by ascending depth.
    calls: Vec<Event>,
}

impl Kept {
    #[inline]
    pub fn enter(&mut self, call: Event) {
        while self.calls.pop_if(|it| it.depth() >= call.depth()).is_some() {}
        self.calls.push(call);
    }

    /// Adds an event that has a site, and that is about so many elements.
    #[inline]
    pub fn push(&mut self, event: Event, count: u32) {
        if count != 1 {
            return self.push_range(event, count);
        }
        self.push_calls(event);
        self.events.push(event);
    }

    /// The same, with a `Count` in any case.
    #[inline]
    pub fn push_range(&mut self, event: Event, count: u32) {
        self.push_calls(event);
        (self.events).extend([Event::without_site(Op::Count, count), event]);
    }

    /// Adds an access to the range whose `Count` is at this place, if they touch.
    #[inline]
    pub fn widen(&mut self, at: usize, event: Event, count: u32) -> bool {
        let Some([length, range]) = self.events.get_mut(at..).and_then(<[_]>::first_chunk_mut)
        else {
            return false;
        };
        let ends = [
            range.index.wrapping_add(length.target),
            event.index.wrapping_add(count),
        ];
        let fits = length.is_one_of(&[Op::Count])
            && (range.head, range.target) == (event.head, event.target)
            && (range.index <= ends[1] && event.index <= ends[0]);
        if fits {
            range.index = range.index.min(event.index);
            length.target = ends[0].max(ends[1]) - range.index;
        }
        fits
    }

    #[inline]
    fn push_calls(&mut self, event: Event) {
        for call in &self.calls {
            if call.depth() <= event.depth() {
                self.events.push(*call);
            }
        }
        self.calls.clear();
    }

    #[inline]
    pub fn stamp(&mut self, event: Event) {
        (self.events).pop_if(|it| matches!(it.op(), Op::Stamp | Op::Want));
        self.events.push(event);
    }

    /// Adds the calls that later events may need.
    pub fn end(&mut self) {
        self.events.append(&mut self.calls);
    }
}
