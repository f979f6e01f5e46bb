//! The vocabulary of a trace: ids and operations.

use super::word::Word;

macro_rules! id {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

id! {
    /// An event's position in the trace, from 0. Ids compare in recorded order.
    EventId,
    ThreadId,
    VarId,
    LockId,
    /// A critical section. Ids compare in the order of their acquires.
    SectionId,
}

/// A source line, or an opaque location. Locations that differ only in column share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LineId(pub u32);

/// The target of a marker that is written without parentheses.
pub const NO_TARGET: u32 = u32::MAX;

impl EventId {
    /// The event number in a trace with no added events. Users see [`super::Trace::number`].
    #[cfg(test)]
    pub fn number(self) -> u64 {
        u64::from(self.0) + 1
    }
}

/// What an event does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    AtomicUpdate,
    Acquire,
    Release,
    SharedAcquire,
    SharedRelease,
    Fork,
    Join,
    Request,
    Begin,
    End,
    Branch,
    Dummy,
}

impl Op {
    /// Every operation, indexed by its discriminant.
    pub const ALL: [Self; 16] = [
        Self::Read,
        Self::Write,
        Self::AtomicRead,
        Self::AtomicWrite,
        Self::AtomicUpdate,
        Self::Acquire,
        Self::Release,
        Self::SharedAcquire,
        Self::SharedRelease,
        Self::Fork,
        Self::Join,
        Self::Request,
        Self::Begin,
        Self::End,
        Self::Branch,
        Self::Dummy,
    ];

    /// The name in an STD line.
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Read => "r",
            Self::Write => "w",
            Self::AtomicRead => "ar",
            Self::AtomicWrite => "aw",
            Self::AtomicUpdate => "arw",
            Self::Acquire => "acq",
            Self::Release => "rel",
            Self::SharedAcquire => "racq",
            Self::SharedRelease => "rrel",
            Self::Fork => "fork",
            Self::Join => "join",
            Self::Request => "req",
            Self::Begin => "begin",
            Self::End => "end",
            Self::Branch => "branch",
            Self::Dummy => "dummy",
        }
    }

    #[inline]
    pub fn reads(self) -> bool {
        self.is_one_of([Self::Read, Self::AtomicRead, Self::AtomicUpdate])
    }

    #[inline]
    pub fn writes(self) -> bool {
        self.is_one_of([Self::Write, Self::AtomicWrite, Self::AtomicUpdate])
    }

    /// One bit test. `matches!` would compile to branches, which a pass over a trace mispredicts.
    #[inline(always)]
    fn is_one_of(self, ops: [Self; 3]) -> bool {
        let bits = ops.into_iter().fold(0_u32, |bits, op| bits | 1 << op as u8);
        bits >> self as u8 & 1 == 1
    }

    #[inline]
    pub fn is_access(self) -> bool {
        self as u8 <= Self::AtomicUpdate as u8
    }

    #[inline]
    pub fn is_atomic(self) -> bool {
        matches!(
            self,
            Self::AtomicRead | Self::AtomicWrite | Self::AtomicUpdate
        )
    }

    #[inline]
    pub fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::SharedAcquire)
    }

    #[inline]
    pub fn releases(self) -> bool {
        matches!(self, Self::Release | Self::SharedRelease)
    }

    /// Whether it acquires or releases.
    #[inline]
    pub fn is_lock(self) -> bool {
        (Self::Acquire as u8..=Self::SharedRelease as u8).contains(&(self as u8))
    }

    #[inline]
    pub fn is_shared(self) -> bool {
        matches!(self, Self::SharedAcquire | Self::SharedRelease)
    }

    /// Whether the record has no bearing on races. It still has an event number.
    #[inline]
    pub fn is_marker(self) -> bool {
        self as u8 >= Self::Request as u8
    }

    /// Whether accesses of these kinds to one variable, by two threads, can race.
    #[inline]
    pub fn conflicts_with(self, other: Self) -> bool {
        self.is_access()
            && other.is_access()
            && (self.writes() || other.writes())
            && !(self.is_atomic() && other.is_atomic())
    }

    /// The name space of the target.
    #[inline]
    pub(in crate::trace) fn space(self) -> Space {
        // A table, because the parser's branch predictor cannot guess operations.
        const SPACES: [Space; 16] = {
            let (mut spaces, mut op) = ([Space::Label; 16], 0);
            while op < Op::Fork as usize {
                spaces[op] = if op < Op::Acquire as usize {
                    Space::Variable
                } else {
                    Space::Lock
                };
                op += 1;
            }
            spaces
        };
        SPACES[self as usize]
    }
}

/// The name spaces of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Thread,
    Variable,
    Lock,
    /// Targets of forks, joins and markers, as spelled.
    Label,
    Location,
}

impl Space {
    pub const COUNT: usize = 5;
}

/// Who did what, packed into 32 bits. From the highest bit: the thread (20 bits), whether the event
/// was added (1), its spelling as a [`Word`] (7), and its [`Op`] (4).
#[derive(Clone, Copy, Debug)]
pub struct Action(pub u32);

impl Action {
    const THREAD_SHIFT: u32 = 12;
    const ADDED: u32 = 1 << 11;
    const WORD_SHIFT: u32 = 4;

    #[inline]
    pub fn new(thread: ThreadId, op: Op) -> Self {
        Self(thread.0 << Self::THREAD_SHIFT | op as u32)
    }

    pub fn spelled(thread: ThreadId, word: Word) -> Self {
        Self(Self::new(thread, word.op()).0 | u32::from(word.0) << Self::WORD_SHIFT)
    }

    /// An event that is not in the file.
    pub fn added(thread: ThreadId, op: Op) -> Self {
        Self(Self::new(thread, op).0 | Self::ADDED)
    }

    #[inline]
    pub fn by(self, thread: ThreadId) -> Self {
        Self(thread.0 << Self::THREAD_SHIFT | self.0 & ((1 << Self::THREAD_SHIFT) - 1))
    }

    /// Changes the operation, and keeps the thread and the recorded spelling.
    pub fn meaning(self, op: Op) -> Self {
        Self(self.0 & !15 | u32::from(self.word().0) << Self::WORD_SHIFT | op as u32)
    }

    pub fn is_added(self) -> bool {
        self.0 & Self::ADDED != 0
    }

    pub fn word(self) -> Word {
        match (self.0 & (Self::ADDED - 1)) >> Self::WORD_SHIFT {
            0 => Word::of(self.op()),
            word => Word(word as u8),
        }
    }

    #[inline]
    pub fn thread(self) -> ThreadId {
        ThreadId(self.0 >> Self::THREAD_SHIFT)
    }

    #[inline]
    pub fn op(self) -> Op {
        // This compiles to nothing, whereas a look-up in `Op::ALL` would slow every pass.
        match self.0 & 15 {
            0 => Op::Read,
            1 => Op::Write,
            2 => Op::AtomicRead,
            3 => Op::AtomicWrite,
            4 => Op::AtomicUpdate,
            5 => Op::Acquire,
            6 => Op::Release,
            7 => Op::SharedAcquire,
            8 => Op::SharedRelease,
            9 => Op::Fork,
            10 => Op::Join,
            11 => Op::Request,
            12 => Op::Begin,
            13 => Op::End,
            14 => Op::Branch,
            _ => Op::Dummy,
        }
    }
}

/// One event, as the passes over a whole trace see it.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub id: EventId,
    pub thread: ThreadId,
    pub op: Op,
    pub(in crate::trace) target: u32,
}

impl Event {
    /// The variable of an access. Meaningless for other events.
    #[inline]
    pub fn variable(self) -> VarId {
        debug_assert!(self.op.is_access());
        VarId(self.target)
    }

    /// The variable's index if the event writes, or else `otherwise`. It does not branch, because a
    /// hot loop over mixed events would often mispredict.
    #[inline]
    pub fn written_or(self, otherwise: usize) -> usize {
        std::hint::select_unpredictable(self.op.writes(), self.target as usize, otherwise)
    }

    /// As [`Self::written_or`], for any access.
    #[inline]
    pub fn accessed_or(self, otherwise: usize) -> usize {
        std::hint::select_unpredictable(self.op.is_access(), self.target as usize, otherwise)
    }

    /// The lock of an acquire or release. Meaningless for other events.
    #[inline]
    pub fn lock(self) -> LockId {
        debug_assert!(self.op.space() == Space::Lock);
        LockId(self.target)
    }
}
