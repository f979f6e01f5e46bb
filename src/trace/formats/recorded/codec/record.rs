//! The records of the format, as `docs/internals/recorded-format.md` specifies them.

use crate::control::Cancelled;
use crate::trace::model::recording::{Fingerprint, Position};

pub const MAGIC: &[u8; 8] = b"\x89RLT\r\n\x1a\n";
/// The version that is written. Each version has all the records of the one before.
pub const VERSION: u32 = 3;

/// The longest text or note, in bytes.
pub const LONGEST_TEXT: usize = 1 << 16;
/// No address space is larger, so the sum of a start and a size cannot overflow.
pub const LARGEST_OFFSET: u64 = 1 << 62;

/// The types of the records that carry their length, so that a reader can skip those it does not know.
pub const NOTES: std::ops::Range<u8> = 96..128;

/// A short access is a big-endian word: this bit, a slot, and the change of the slot's address.
pub const SHORT: u32 = 1 << 31;
pub const SLOTS: usize = 1 << 12;
pub const CHANGE_BITS: u32 = 19;

/// The most accesses in the body of a loop, and in all its rounds together.
pub const LONGEST_BODY: usize = 64;
pub const LONGEST_LOOP: usize = 1 << 16;

/// The slot and the change of address in a short access.
#[inline]
pub fn split_short(word: u32) -> (usize, u64) {
    let change = (word << (32 - CHANGE_BITS)) as i32 >> (32 - CHANGE_BITS);
    ((word >> CHANGE_BITS) as usize % SLOTS, change as u64)
}

macro_rules! tags {
    ($($(#[$doc:meta])* $name:ident = $value:literal since $version:literal,)*) => {
        /// The first byte of a record.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Tag {
            $($(#[$doc])* $name = $value,)*
        }

        impl Tag {
            #[inline]
            pub(super) fn from_byte(byte: u8, version: u32) -> Option<Self> {
                match byte {
                    $($value if version >= $version => Some(Self::$name),)*
                    _ => None,
                }
            }
        }
    };
}

tags! {
    End = 0 since 1,
    Root = 1 since 1,
    Warning = 2 since 1,
    File = 3 since 1,
    Code = 4 since 1,
    Site = 5 since 1,
    Object = 6 since 1,
    Sync = 7 since 1,
    Thread = 8 since 1,
    Name = 9 since 1,
    Benign = 10 since 1,
    Switch = 11 since 1,
    Block = 12 since 2,
    SyncAt = 13 since 2,
    BenignAt = 14 since 2,
    Language = 15 since 3,

    Read = 16 since 1,
    Write = 17 since 1,
    AtomicRead = 18 since 1,
    AtomicWrite = 19 since 1,
    AtomicUpdate = 20 since 1,
    /// An access by address. It also fills a slot, which short accesses then refer to.
    AccessAt = 21 since 2,
    Loop = 22 since 2,

    Acquire = 32 since 1,
    Release = 33 since 1,
    SharedAcquire = 34 since 1,
    SharedRelease = 35 since 1,
    /// The lock was not free, because the named thread held it.
    Busy = 36 since 1,
    /// Unrecorded code ran while the thread held the lock.
    Unseen = 37 since 1,
    Post = 38 since 1,
    /// The value of a semaphore changes.
    Change = 39 since 1,
    /// What the thread does next depends on the value of a semaphore.
    Probe = 40 since 1,
    /// The thread starts to wait for the post that its next `Wake` names.
    Wait = 41 since 1,
    /// This and the next succeeded, but would have given up rather than wait for ever.
    TryAcquire = 42 since 2,
    TrySharedAcquire = 43 since 2,
    /// A `Probe` by a wait that gave up, which the language does not count as synchronisation.
    FailedWait = 44 since 3,
    /// In this and the next, the thread was still waiting for the lock when the run ended.
    Blocked = 45 since 3,
    SharedBlocked = 46 since 3,

    Receive = 48 since 1,
    Wake = 49 since 1,
    Fork = 50 since 1,
    Join = 51 since 1,
    Begin = 52 since 1,
    Fence = 53 since 2,
    /// A `Receive` that every schedule must keep, but that the language does not count as
    /// synchronisation, such as the order of two reads from a pipe.
    Follow = 54 since 3,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    AtomicUpdate,
}

impl Kind {
    /// Indexed by discriminant, and in the order of their tags.
    pub const ALL: [Self; 5] = [
        Self::Read,
        Self::Write,
        Self::AtomicRead,
        Self::AtomicWrite,
        Self::AtomicUpdate,
    ];

    #[inline]
    pub fn reads(self) -> bool {
        !matches!(self, Self::Write | Self::AtomicWrite)
    }

    #[inline]
    pub fn writes(self) -> bool {
        !matches!(self, Self::Read | Self::AtomicRead)
    }

    #[inline]
    pub fn is_atomic(self) -> bool {
        !matches!(self, Self::Read | Self::Write)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Global = 0,
    Heap = 1,
    Stack = 2,
    /// Something that has only a name, such as a pipe or unknown memory.
    Other = 3,
}

/// Added to the class of an object that is [`Object::shared`].
pub const SHARED_CLASS: u64 = 4;

/// A piece of memory from its allocation until its reuse.
#[derive(Clone, Debug)]
pub struct Object {
    pub class: Class,
    /// Of a global or an `Other`.
    pub name: String,
    /// The site that allocated a heap block, or the thread that owns a stack.
    pub origin: u32,
    pub size: u64,
    /// It is known to have a byte that was written and that several threads touched, whether or
    /// not the trace still has those accesses. The numbers in names count such objects.
    pub shared: bool,
}

/// The space of the program's own addresses. Space `n + 1` holds the offsets into object `n`.
pub const ADDRESSES: u32 = 0;

/// Some consecutive bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub space: u32,
    pub start: u64,
    pub size: u64,
}

impl Span {
    #[inline]
    pub fn at(start: u64, size: u64) -> Self {
        let space = ADDRESSES;
        Self { space, start, size }
    }

    #[inline]
    pub fn end(self) -> u64 {
        self.start + self.size
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub span: Span,
    pub site: u32,
    pub kind: Kind,
    /// The memory order of an atomic access: 0 if unknown, else C11's number for it plus one.
    /// A plain access has 0 or [`Self::INCIDENTAL`].
    pub order: u8,
}

impl Access {
    /// Marks the use of a lock's own bytes, and the zeroing of a new block. Such an access can race,
    /// but otherwise does not make its object [shared](Object::shared), and so renames no other.
    pub const INCIDENTAL: u8 = 1;

    #[inline(always)]
    pub fn is_incidental(kind: Kind, order: u8) -> bool {
        order == Self::INCIDENTAL && !kind.is_atomic()
    }
}

/// The largest [`Access::order`], which is sequential consistency.
pub const STRONGEST_ORDER: u8 = 6;

/// An access in the body of a loop.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    /// As it is in the first round.
    pub first: Access,
    /// How far it moves from one round to the next.
    pub stride: i64,
}

impl Strided {
    #[inline]
    pub fn in_round(self, round: u64) -> Access {
        let mut access = self.first;
        access.span.start = (access.span.start).wrapping_add_signed(self.stride * round as i64);
        access
    }

    /// From the lowest byte that any round touches to the highest.
    pub fn bounds(self, rounds: u64) -> Span {
        let (first, last) = (self.first.span, self.in_round(rounds - 1).span);
        let size = first.start.abs_diff(last.start) + first.size;
        Span::at(first.start.min(last.start), size)
    }
}

/// Something that a thread does, other than an access.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub tag: Tag,
    pub thread: u32,
    pub site: u32,
    /// A sync. For `Receive`, `Wake` and `Follow` a post, counted from 0; for `Fork`, `Join` and
    /// `Begin` a thread; for `Fence` a memory order.
    pub target: u32,
    /// For `Busy`, the thread that holds the lock.
    pub holder: u32,
}

/// A record that no thread makes.
#[derive(Clone, Debug)]
pub enum Definition {
    Root(String),
    /// The trace has all that the language's happens-before needs, and is judged by that too.
    Language,
    Warning(String),
    File(String, Option<Fingerprint>),
    /// Innermost first.
    Code(Vec<Position>),
    Site {
        code: u32,
        caller: u32,
    },
    /// An object with a space of its own.
    Object(Object),
    /// An object that takes the place of whatever was at these addresses.
    Block {
        object: Object,
        start: u64,
    },
    /// A lock, or something to signal through, by its first byte.
    Sync(Span),
    Thread {
        created_at: u32,
        function: String,
    },
    Name(u32, String),
    Benign(Span),
    /// One of the [`NOTES`], which do not bear on races.
    Note(u8, Vec<u8>),
    End {
        accesses: u64,
    },
}

/// Why a pass over a file ended early.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the recorded trace is damaged: {0}")]
    Damaged(String),
    /// The file is not for this reader, or too large. The text is a whole message.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Takes the records of a trace in order. Whatever they refer to is already defined.
pub trait Visitor {
    fn define(&mut self, definition: &Definition);

    fn event(&mut self, event: Event);

    fn access(&mut self, thread: u32, access: Access);

    /// The thread makes the accesses of `body` in turn, `rounds` times. They are by address.
    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        self.unroll(thread, body, rounds);
    }

    fn unroll(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        for round in 0..rounds {
            for access in body {
                self.access(thread, access.in_round(round));
            }
        }
    }

    /// Called often, so that a visitor which needs too much memory can end the pass.
    fn check(&self) -> Result<(), Failure> {
        Ok(())
    }
}

/// Two visitors in one pass.
impl<A: Visitor, B: Visitor> Visitor for (A, B) {
    fn define(&mut self, definition: &Definition) {
        self.0.define(definition);
        self.1.define(definition);
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.0.event(event);
        self.1.event(event);
    }

    #[inline(always)]
    fn access(&mut self, thread: u32, access: Access) {
        self.0.access(thread, access);
        self.1.access(thread, access);
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], rounds: u64) {
        self.0.repeat(thread, body, rounds);
        self.1.repeat(thread, body, rounds);
    }

    fn check(&self) -> Result<(), Failure> {
        self.0.check().and_then(|()| self.1.check())
    }
}
