//! The vocabulary of a trace: ids and operations.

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
    /// A source line, or an opaque location. Locations that differ only in column share one.
    LineId,
}

impl EventId {
    /// The event number that users see, from 1.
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
        matches!(self, Self::Read | Self::AtomicRead | Self::AtomicUpdate)
    }

    #[inline]
    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::AtomicWrite | Self::AtomicUpdate)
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
    pub(super) fn space(self) -> Space {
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
pub(super) enum Space {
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

/// A thread and an operation in one word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Action(pub u32);

impl Action {
    #[inline]
    pub fn new(thread: ThreadId, op: Op) -> Self {
        Self(thread.0 << 4 | op as u32)
    }

    #[inline]
    pub fn thread(self) -> ThreadId {
        ThreadId(self.0 >> 4)
    }

    #[inline]
    pub fn op(self) -> Op {
        Op::ALL[self.0 as usize & 15]
    }
}

/// One event, as the passes over a whole trace see it.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub id: EventId,
    pub thread: ThreadId,
    pub op: Op,
    pub(super) target: u32,
}

impl Event {
    /// The variable of an access. Meaningless for other events.
    #[inline]
    pub fn variable(self) -> VarId {
        debug_assert!(self.op.is_access());
        VarId(self.target)
    }

    /// The variable of a write, with no branch for a hot loop to mispredict. Else `otherwise`.
    #[inline]
    pub fn written_or(self, otherwise: usize) -> usize {
        std::hint::select_unpredictable(self.op.writes(), self.target as usize, otherwise)
    }

    /// The lock of an acquire or release. Meaningless for other events.
    #[inline]
    pub fn lock(self) -> LockId {
        debug_assert!(self.op.space() == Space::Lock);
        LockId(self.target)
    }
}
