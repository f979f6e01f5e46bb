//! The records of the format, as `docs/recording.md` specifies them.

pub const MAGIC: &[u8; 8] = b"\x89RLT\r\n\x1a\n";
pub const VERSION: u32 = 1;

/// The longest text, in bytes.
pub const LONGEST_TEXT: usize = 1 << 16;

macro_rules! tags {
    ($($(#[$doc:meta])* $name:ident = $value:literal,)*) => {
        /// The first byte of a record.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Tag {
            $($(#[$doc])* $name = $value,)*
        }

        impl Tag {
            #[inline]
            pub(super) fn from_byte(byte: u8) -> Option<Self> {
                match byte {
                    $($value => Some(Self::$name),)*
                    _ => None,
                }
            }
        }
    };
}

tags! {
    End = 0,
    Root = 1,
    Warning = 2,
    File = 3,
    Code = 4,
    Site = 5,
    Object = 6,
    Sync = 7,
    Thread = 8,
    Name = 9,
    Benign = 10,
    Switch = 11,

    Read = 16,
    Write = 17,
    AtomicRead = 18,
    AtomicWrite = 19,
    AtomicUpdate = 20,

    Acquire = 32,
    Release = 33,
    SharedAcquire = 34,
    SharedRelease = 35,
    /// The lock was not free, because the named thread held it.
    Busy = 36,
    /// Unrecorded code ran while the thread held the lock.
    Unseen = 37,
    Post = 38,
    /// The value of a semaphore changes.
    Change = 39,
    /// What the thread does next depends on the value of a semaphore.
    Probe = 40,
    /// The thread starts to wait for the post that its next `Wake` names.
    Wait = 41,

    Receive = 48,
    Wake = 49,
    Fork = 50,
    Join = 51,
    Begin = 52,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Global = 0,
    Heap = 1,
    Stack = 2,
    /// Something that has only a name, such as a pipe or unknown memory.
    Other = 3,
}

/// A piece of memory from its allocation until its reuse.
#[derive(Clone, Debug)]
pub struct Object {
    pub class: Class,
    /// Of a global or an `Other`.
    pub name: String,
    /// The site that allocated a heap block, or the thread that owns a stack.
    pub origin: u32,
    pub size: u64,
}

/// Some bytes of an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extent {
    pub object: u32,
    pub offset: u64,
    pub size: u64,
}
