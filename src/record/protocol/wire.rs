//! The raw logs that the runtime writes and the launcher reads. Both compile this file, so the
//! layout needs no version.
//!
//! A recording's folder holds `session`, and for each process `P.process` and a stream `P.S.events`
//! for each thread that runs. A stream consists of 32-bit words. Its file is a [`StreamHeader`], a
//! live buffer, and a ring of the words that the buffer held earlier. The launcher takes words out
//! while the program runs, and a thread waits when its ring is full.

use core::ffi::CStr;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

/// The environment variable that names the folder.
pub const FOLDER_VARIABLE: &CStr = c"RACELENS_RECORDING";
/// In a build, names the file in which instrumented programs that start a thread list themselves.
pub const THREADED_VARIABLE: &CStr = c"RACELENS_THREADED";

/// The agent for JVMs in that folder, if they are to be recorded.
pub const AGENT_FILE: &str = "agent.so";

/// What all processes of one recording share. The launcher keeps the file locked while it lives.
#[repr(C)]
pub struct Session {
    /// How many more bytes the logs may take, as a signed number.
    pub room: AtomicU64,
    /// How many processes have begun to record.
    pub processes: AtomicU64,
    /// The `errno` that first stopped a process's recording, or [`OVER_LIMIT`].
    pub failure: AtomicU64,
    /// A futex that the launcher sleeps on. It is 1 if there is work for it.
    pub called: AtomicU32,
}

pub const OVER_LIMIT: u64 = 1 << 16;

/// The content of `P.process`.
#[repr(C)]
pub struct ProcessHeader {
    /// The last stamp that was given out. Stamps order events across threads, and no two are equal.
    pub clock: AtomicU64,
    /// Keeps the fields below out of the clock's cache line.
    pub padding: [u64; 15],
    /// If not 0, events with this stamp or a later one are incomplete.
    pub stop: AtomicU64,
    pub streams: AtomicU64,
    /// The process's id, once it is set, and the namespace in which that counts.
    pub id: AtomicU64,
    pub id_namespace: AtomicU64,
    /// About how many words are in all its rings.
    pub backlog: AtomicU64,
    /// Whether the launcher should take them out.
    pub is_filling: AtomicBool,
    /// A futex that counts how often the launcher has done so.
    pub drains: AtomicU32,
}

/// Names the namespace of process ids that the calling process is in.
pub const ID_NAMESPACE: &CStr = c"/proc/self/ns/pid";

/// Counts words from the start of the stream. The live buffer holds `spilled..committed`.
#[repr(C)]
pub struct StreamHeader {
    pub spilled: AtomicU64,
    pub committed: AtomicU64,
    /// The launcher has taken the words before this.
    pub consumed: AtomicU64,
    /// Not 0 while the thread may have a stamp that it has not committed. That is at least this.
    pub pending: AtomicU64,
    /// The address of a lock that the thread may have taken, and has not logged yet. Otherwise 0.
    pub acquiring: AtomicU64,
    /// The address of a lock that the thread is waiting for with no time limit. Otherwise 0.
    pub awaited: AtomicU64,
    /// The return address of that call, shifted left by two, and [`ANNOTATED`] and [`SHARED`].
    pub awaited_at: AtomicU64,
    /// The stack pointer at that call.
    pub awaited_stack: AtomicU64,
    /// The thread's next event must take a new stamp.
    pub behind: AtomicBool,
}

/// The size of a stream's header and live buffer.
pub const LIVE_BYTES: usize = 64 << 10;
pub const LIVE_WORDS: usize = (LIVE_BYTES - size_of::<StreamHeader>()) / 4;
pub const RING_WORDS: u64 = 1 << 19;

/// Where some words of the ring are in the file: two offsets, each with a number of words.
pub fn ring_parts(from: u64, to: u64) -> [(usize, usize); 2] {
    let (start, count) = ((from % RING_WORDS) as usize, (to - from) as usize);
    let first = count.min(RING_WORDS as usize - start);
    [(LIVE_BYTES + 4 * start, first), (LIVE_BYTES, count - first)]
}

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

/// Bits in the argument of an event about a lock. The first keeps an annotated lock apart from a
/// mutex that is its first member. The second says that an acquire would not have waited for ever.
pub const ANNOTATED: usize = 1;
pub const TRY: usize = 2;
/// In [`StreamHeader::awaited_at`], where there is no [`TRY`]: the lock is wanted in shared mode.
pub const SHARED: usize = 2;

/// The argument of an atomic access is its size, and above that C11's memory order plus one.
pub const ORDER_SHIFT: u32 = 8;

/// A descriptor counts as a byte of memory, this far from address 0. No program has memory there.
pub const DESCRIPTOR_BYTES: u64 = 1 << 56;

/// A channel is a number that both ends of a hand-over agree on. These bits of it tell its kind.
pub const CHANNEL_KIND: usize = 7 << 61;

/// The kinds of channels. Too few channels only hide races.
#[allow(dead_code, reason = "the launcher tells only some of them apart")]
pub mod channel {
    /// A terminal or another device, which hands nothing over.
    pub const DEVICE: usize = 1 << 61;
    /// This and the next two hold an inode.
    pub const FILE: usize = 2 << 61;
    pub const PIPE: usize = 3 << 61;
    pub const SOCKET: usize = 4 << 61;
    /// Holds the two ports.
    pub const TCP: usize = 5 << 61;
    /// Holds a hash of a file's name, or an address.
    pub const NAMED: usize = 6 << 61;

    /// Plus a signal's number. A signalfd receives every signal, on the channel of number 0.
    pub const SIGNAL: usize = 1 << 8;
    /// From `connect` to `accept`.
    pub const CONNECTIONS: usize = 1;
    /// Plus the id of a System V message queue, or of a set of semaphores.
    pub const QUEUE: usize = 1 << 32;
    pub const SEMAPHORES: usize = 2 << 32;
}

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
    /// This and the next nine are about N bytes at A.
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    AtomicUpdate,
    Free,
    Allocate,
    /// The allocator has filled them with zeros.
    Clear,
    Stack,
    Benign,
    /// This and the next three are about the lock at A. N may have [`ANNOTATED`] and [`TRY`].
    Acquire,
    AcquireShared,
    Release,
    /// An attempt to acquire failed.
    Busy,
    /// What is at A is a new object. N is 0, or 1 plus the value of a semaphore or the size of a
    /// barrier.
    Reset,
    /// The N bytes at A are a static buffer of libc's, which the text names.
    Buffer,
    /// This and the next write to the lock, condition variable, semaphore or barrier at A.
    Construct,
    Destroy,
    /// The thread has called code whose accesses are not recorded.
    Unseen,
    /// N is a `library::Step` about A.
    Library,
    /// A `Collect` follows every earlier `Publish` on A.
    Publish,
    Collect,
    /// This and the next two are about the condition variable at A.
    Signal,
    Wait,
    Wake,
    SemaphorePost,
    SemaphoreWait,
    /// The outcome depended on the value, and did not change it.
    SemaphoreProbe,
    /// A wait gave up.
    SemaphoreEmpty,
    Arrive,
    Depart,
    /// The thread starts the initialiser of the once-flag at A.
    Initialise,
    /// This and the next five are about descriptor N, which has the [`channel`] A. A is 0 if the
    /// descriptor is not open, and N is `u32::MAX` for a channel without one.
    Open,
    Use,
    Close,
    Send,
    Receive,
    /// The thread learns that there is something to receive.
    Ready,
    /// Descriptor N has the channel A to itself, or a new one if A is 0.
    Own,
    /// Descriptor A has become a copy of descriptor N.
    Duplicate,
    /// The socket with the channel A sends and receives on the channel N.
    Link,
    /// The file with the channel A has been opened. N differs if its inode has been reused.
    Generation,
    /// An epoll instance, in the high half of N, will give A for the descriptor in the low half.
    Watch,
    Unwatch,
    /// The epoll instance in the high half of N gave A. The low half is 1 if there is input.
    Notified,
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
    /// This and the next three are about the fiber that counts as thread A.
    CreateFiber,
    /// N is 1 if the switch is no synchronisation.
    SwitchFiber,
    NameFiber,
    DestroyFiber,
    /// What the thread does next follows all that any thread has done.
    FollowAll,
    /// The locks in the N bytes at A go to the block that the thread allocates next.
    Move,
    /// A `longjmp` to the stack pointer A.
    Jump,
    /// The file in the text, last changed at time N, is loaded with the bias A.
    Module,
    /// In this and the next three, A is 1 at the start and 0 at the end.
    IgnoreAccesses,
    IgnoreSync,
    InsideLock,
    SignalHandler,
    /// N is the memory order plus one.
    Fence,
}
