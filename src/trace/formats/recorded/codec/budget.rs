//! How much memory a recorded trace may ask for.

use super::record::Failure;
use crate::memory;

/// A loop takes a few bytes in a file however long it ran, so a small file could otherwise take
/// all the memory there is. Any file may have this much, and a larger one its size times the ratio.
const FOR_ANY_FILE: u64 = 1500 << 20;
const RATIO: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Budget {
    bytes: u64,
    /// Whether the machine has more, so that `--max-memory` can help.
    is_raisable: bool,
}

impl Budget {
    /// For a file of this size. `chosen` is the user's own limit, in bytes.
    pub fn new(file_size: u64, chosen: Option<u64>) -> Self {
        let wanted = chosen.unwrap_or(file_size.saturating_mul(RATIO).max(FOR_ANY_FILE));
        let available = memory::available().unwrap_or(u64::MAX);
        Self {
            bytes: wanted.min(available),
            is_raisable: wanted < available,
        }
    }

    pub fn bytes(self) -> u64 {
        self.bytes
    }

    /// Refuses a need beyond the budget. `cause` says what is responsible.
    pub fn allow(self, need: u64, cause: impl FnOnce() -> String) -> Result<(), Failure> {
        if need <= self.bytes {
            return Ok(());
        }
        let (limit, remedy) = match self.is_raisable {
            true => (
                "allowed",
                "allow more with --max-memory or `max_memory` in racelens.toml",
            ),
            false => ("available", "use a machine with more memory"),
        };
        Err(Failure::Refused(format!(
            "the trace is too large: it needs more than the {} MiB of memory {limit}, because {}. \
             Record a shorter run or a smaller input, or {remedy}",
            self.bytes >> 20,
            cause(),
        )))
    }
}
