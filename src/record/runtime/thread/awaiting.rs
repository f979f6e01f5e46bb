//! Says which lock a thread is waiting for, in case the run ends before it gets it.
//!
//! This is no event, because nearly every wait ends. The launcher looks at the stream's header.

use core::sync::atomic::Ordering::{Relaxed, Release};

use super::ready;
use crate::process::Recording;
use crate::wire::{Kind, SHARED};

/// A call that waits for a lock with no time limit.
#[derive(Clone, Copy)]
pub struct Awaited {
    pub lock: usize,
    /// The return address and the stack pointer.
    pub call: (usize, usize),
    /// `ANNOTATED` and [`SHARED`].
    pub flags: usize,
}

impl Awaited {
    /// `kind` is that of the event that follows the wait.
    #[inline]
    pub fn new(lock: usize, kind: Kind, call: (usize, usize)) -> Self {
        let flags = if kind == Kind::AcquireShared {
            SHARED
        } else {
            0
        };
        Self { lock, call, flags }
    }

    #[inline]
    pub fn during<T>(self, wait: impl FnOnce() -> T) -> T {
        self.begin();
        let result = wait();
        stop_waiting();
        result
    }

    /// Once the recording has stopped, the log no longer shows where the thread is.
    #[inline]
    pub fn begin(self) {
        if let Some(header) = ready().and_then(|thread| thread.events.header())
            && let Some(caller) = crate::libraries::blame(self.call.0)
            && Recording::current().is_some()
        {
            (header.awaited_at).store((caller << 2 | self.flags) as u64, Relaxed);
            header.awaited_stack.store(self.call.1 as u64, Relaxed);
            header.awaited.store(self.lock as u64, Release);
        }
    }
}

#[inline]
pub fn stop_waiting() {
    if let Some(header) = ready().and_then(|thread| thread.events.header()) {
        header.awaited.store(0, Release);
    }
}
