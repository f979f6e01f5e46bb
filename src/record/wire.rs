//! The raw logs that the runtime writes and the launcher reads. Both compile this file, so the
//! layout needs no version.
//!
//! A recording's folder holds `session`, and for each process `P.process` and the streams
//! `P.S.events` and `P.S.shared`. A stream is a [`StreamHeader`], a live buffer, and then the
//! buffers that were filled earlier. It consists of 32-bit words.

use core::ffi::CStr;
use core::sync::atomic::AtomicU64;

/// The environment variable that names the folder.
pub const FOLDER_VARIABLE: &CStr = c"RACELENS_RECORDING";

/// What all processes of one recording share.
#[repr(C)]
pub struct Session {
    /// How many more bytes the logs may take, as a signed number.
    pub room: AtomicU64,
    /// How many processes have begun to record.
    pub processes: AtomicU64,
    /// The `errno` that first stopped a process's recording, or [`OVER_LIMIT`].
    pub failure: AtomicU64,
}

pub const OVER_LIMIT: u64 = 1 << 16;

/// The content of `P.process`.
#[repr(C)]
pub struct ProcessHeader {
    /// Orders events across threads. Advancing it from `c` gives the stamp `2c + 1`, and looking
    /// at it gives `2c`.
    pub clock: AtomicU64,
    /// Keeps the fields below out of the clock's cache line.
    pub padding: [u64; 15],
    /// If not 0, events with this stamp or a later one are incomplete.
    pub stop: AtomicU64,
    /// The granule of an address is `address >> 3 & granule_mask`.
    pub granule_mask: AtomicU64,
    pub streams: AtomicU64,
}

/// Counts words from the start of the stream. The live buffer holds `spilled..committed`.
#[repr(C)]
pub struct StreamHeader {
    pub spilled: AtomicU64,
    pub committed: AtomicU64,
}

/// The size of a stream's header and live buffer, in bytes.
pub const LIVE_BYTES: usize = 64 << 10;

/// An event is a [`Kind`], a code address and a data address. Both sides remember the last event
/// of each of this many call sites, so that most events take one odd word: the change of the data
/// address in the top 20 bits, then the site.
pub const SITES: usize = 1 << 11;
pub const CHANGE_SHIFT: u32 = 12;

#[inline]
pub fn site_of(code: u64) -> usize {
    (code >> 2) as usize % SITES
}

/// An even word has a tag in its low three bits and a value above.
pub const TAG_BITS: u32 = 3;
/// The value is a [`Kind`]. Two 64-bit addresses follow.
pub const TAG_EVENT: u32 = 2;
/// The value is how much the stamp grows.
pub const TAG_STAMP: u32 = 4;
/// The value is the argument of the next event.
pub const TAG_ARGUMENT: u32 = 6;
/// A function returns.
pub const WORD_EXIT: u32 = 0;
/// A 64-bit stamp follows.
pub const WORD_WIDE_STAMP: u32 = 8;
/// A 64-bit argument follows.
pub const WORD_WIDE_ARGUMENT: u32 = 16;
/// The text of the next event follows: its length in bytes, then the bytes.
pub const WORD_TEXT: u32 = 24;

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// What happened. `A` stands for the event's data address and `N` for its argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Kind {
            $($(#[$doc])* $name,)*
        }

        impl Kind {
            /// Indexed by discriminant.
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

kinds! {
    Read1, Read2, Read4, Read8, Read16,
    Write1, Write2, Write4, Write8, Write16,
    /// A call from the code address. A is the stack pointer.
    Enter,
    /// This and the next eight are about N bytes at A.
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    AtomicUpdate,
    Free,
    Allocate,
    Stack,
    Benign,
    /// This and the next three are about the lock at A. N is 1 for an annotated lock.
    Acquire,
    AcquireShared,
    Release,
    /// An attempt to acquire failed.
    Busy,
    /// What is at A is initialised or destroyed. N is 0, or 1 plus the value of a semaphore or
    /// the size of a barrier.
    Reset,
    /// The thread has called code whose accesses are not recorded.
    Unseen,
    /// A `Collect` or a `Wake` follows every earlier `Publish` on A.
    Publish,
    Collect,
    Wait,
    Wake,
    SemaphorePost,
    SemaphoreWait,
    /// The outcome depended on the value, and did not change it.
    SemaphoreProbe,
    Arrive,
    Depart,
    /// The thread starts the initialiser of the once-flag at A.
    Initialise,
    /// This and the next are about the pipe, file or socket that A stands for.
    Send,
    Receive,
    /// The thread learns that some descriptor is ready.
    Poll,
    /// Creates thread A, which will run the function at N.
    Fork,
    /// The stream now belongs to thread N, which has the handle A.
    Start,
    /// As `Start`, for a thread whose creation was not seen.
    Adopt,
    /// As `Start`, for a signal handler that interrupted the runtime.
    Resume,
    /// This and the next three are about the thread with the handle A.
    Joining,
    Joined,
    Interrupt,
    Name,
    /// The file in the text, last changed at time N, is loaded with the bias A.
    Module,
    /// A is 1 at the start and 0 at the end.
    IgnoreReads,
    IgnoreWrites,
    InsideLock,
}
