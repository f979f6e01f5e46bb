//! What the agent leaves for the launcher. Both compile this folder, so it needs no version.
//!
//! Each recorded JVM has a folder `jvm-N` in the recording's folder, with four files:
//!
//! | File | Holds |
//! | --- | --- |
//! | `header` | A [`Header`] |
//! | `definitions` | What the numbers in events stand for: see [`definition`] |
//! | `buffers` | The latest events of each thread, as it writes them, so that a kill loses none |
//! | `chunks` | The earlier ones: see [`chunk`] |

#![allow(dead_code, reason = "each side uses its own half")]

pub mod chunk;
pub mod definition;
pub mod event;

use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

pub const FOLDER_PREFIX: &str = "jvm-";

/// The session has this file if the JVM of a build tool was left alone.
pub const BUILD_TOOL_FILE: &str = "build-tool";

/// Objects are known by their identity hashes, which the agent hands out from here on, a batch at a
/// time. A smaller id stands for 1 GiB of the memory outside the heap.
pub const FIRST_ID: u32 = 1 << 18;
pub const ID_BATCH: u32 = 1 << 8;

/// The `buffers` file grows by this much. Each segment holds buffers of one size.
pub const SEGMENT_BYTES: usize = 1 << 20;
/// A buffer starts with its size in bytes, the number of its log (0 if it is free) and the number
/// of the chunk that it will become, each of 32 bits. Its events end at the first that is all zero.
pub const BUFFER_HEAD: usize = 16;

/// A *stamp* orders the threads. The events of a thread between two of its stamps, a *stretch*,
/// come after all stretches with smaller stamps.
#[repr(C)]
pub struct Header {
    /// The last stamp that was given out.
    pub clock: AtomicI32,
    /// Keeps the fields below out of the clock's cache line.
    pub padding: [u32; 31],
    /// A thread with a smaller stamp takes a new one at its next call.
    pub floor: AtomicI32,
    /// If not 0, the stretches from this stamp on are incomplete.
    pub stop: AtomicI32,
}

impl Header {
    /// Ends the recording if it still runs, and gives the stamp at which it has ended.
    pub fn end(&self) -> i32 {
        let now = self.clock.fetch_add(1, SeqCst).wrapping_add(1);
        self.floor.fetch_max(now, SeqCst);
        (self.stop.compare_exchange(0, now, SeqCst, SeqCst).err()).unwrap_or(now)
    }
}

/// Defines an enum that is stored as a number, from 1.
macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident { $(#[$first_doc:meta])* $first:ident, $($(#[$more:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[$first_doc])* $first = 1,
            $($(#[$more])* $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[Self::$first, $(Self::$variant),*];

            #[inline]
            pub fn from_number(number: u32) -> Option<Self> {
                Self::ALL.get(number.wrapping_sub(1) as usize).copied()
            }
        }
    };
}
use numbered;
