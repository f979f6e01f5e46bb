//! A lock for a few instructions, which a signal handler or a dead holder cannot block for ever.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::sys;

/// Holds the handle of the thread that has it, or 0.
#[repr(align(64))]
pub struct Spin(AtomicUsize);

const SPINS: u32 = 200;
/// After this many naps, which take seconds, the holder is taken to have jumped away.
const NAPS: u32 = 100_000;

impl Spin {
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub fn with<T>(&self, work: impl FnOnce() -> T) -> T {
        let me = sys::pthread_self();
        if self.0.compare_exchange(0, me, Acquire, Relaxed).is_err() {
            self.wait(me);
        }
        let result = work();
        self.clear();
        result
    }

    /// Frees the lock if the calling thread has it.
    pub fn abandon(&self) {
        (self
            .0
            .compare_exchange(sys::pthread_self(), 0, Release, Relaxed))
        .ok();
    }

    fn clear(&self) {
        self.0.store(0, Release);
    }

    #[cold]
    fn wait(&self, me: usize) {
        for round in 0..SPINS + NAPS {
            match self.0.load(Relaxed) {
                0 if self.0.compare_exchange(0, me, Acquire, Relaxed).is_ok() => return,
                holder if holder == me => return,
                _ if round < SPINS => core::hint::spin_loop(),
                _ => sys::sleep(1_000),
            }
        }
    }
}
