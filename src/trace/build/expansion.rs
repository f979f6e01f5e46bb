//! The guard against a compressed trace that is made to expand without end.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::trace::model::limits;

/// How many bytes have gone into a decoder, and how many have come out.
#[derive(Debug, Default)]
pub struct Expansion {
    pub packed: AtomicU64,
    pub unpacked: AtomicU64,
}

impl Expansion {
    /// Fails if a size limit is exceeded (`over`) and the stream has also expanded more than
    /// [`limits::EXPANSION`] times. `what` describes the size limit for the message.
    pub fn check(&self, over: bool, what: impl FnOnce() -> String) -> Result<(), String> {
        if !over || self.unpacked.load(Relaxed) / limits::EXPANSION <= self.packed.load(Relaxed) {
            return Ok(());
        }
        Err(format!(
            "the file expands more than {} times and to more than {}, which is the limit for a \
             compressed trace; if you trust it, decompress it first",
            limits::EXPANSION,
            what()
        ))
    }
}
