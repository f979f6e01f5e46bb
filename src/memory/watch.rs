//! Notices that an analysis is about to run out of memory, while it can still stop in good order.
//!
//! Rust aborts when an allocation fails, and the kernel kills a process that fills its control
//! group. So the watch keeps a reserve for what the analysis may allocate before the next look.

use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::system::Usage;

/// Enough for a thread's stack and for the error message.
const LEAST_RESERVE: u64 = 4 << 20;
/// More than an analysis can fill in a millisecond. The less is left, the sooner the next look.
const BYTES_PER_MILLISECOND: u64 = 8 << 20;
const LONGEST_PAUSE_MILLISECONDS: u64 = 50;

/// The limit that an analysis has run into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortage {
    bytes: u64,
    /// Whether it is the user's own limit, and not the system's.
    is_chosen: bool,
}

impl Shortage {
    /// The whole error message. `cause` is a sentence on what is responsible.
    pub fn message(self, cause: &str) -> String {
        let (limit, remedy) = match self.is_chosen {
            true => (
                "allowed",
                "allow more with --max-memory or `max_memory` in racelens.toml",
            ),
            false => ("available", "give racelens more memory"),
        };
        format!(
            "the trace is too large: it needs more than the {} MiB of memory {limit}. {cause}. \
             Record a shorter run or a smaller input, or {remedy}",
            self.bytes >> 20
        )
    }
}

/// Watches one analysis. It finds nothing until [`Self::start`] is called.
#[derive(Debug, Default)]
pub struct Watch {
    limits: OnceLock<Limits>,
    /// [`Usage::mapped`] when the last event had been read.
    mapped_after_reading: OnceLock<u64>,
    next_look: Mutex<Option<Instant>>,
    shortage: OnceLock<Shortage>,
}

impl Watch {
    /// `chosen` is the user's limit on how much the process may grow from now on, in bytes.
    pub fn start(&self, chosen: Option<u64>) {
        let start = Usage::now();
        self.limits.get_or_init(|| Limits { start, chosen });
    }

    /// Whether memory counts as soon as it is allocated, so that spare capacity is not free.
    pub fn counts_capacity(&self) -> bool {
        (self.limits.get()).is_some_and(|limits| limits.start.mapped_left.is_some())
    }

    /// For a reader: fails if the analysis will need `estimate` bytes and cannot have them, or if
    /// memory is already short.
    pub fn admit(&self, estimate: u64) -> Result<(), Shortage> {
        let tightest = self.limits.get().map(Limits::tightest);
        match tightest.filter(|limit| estimate > limit.bytes) {
            Some(limit) => Err(limit),
            None => self.look(),
        }
    }

    /// Says that the events are all read, and grow no more.
    pub fn finish_reading(&self) {
        if self.limits.get().is_some() {
            (self.mapped_after_reading).get_or_init(|| Usage::now().mapped);
        }
    }

    /// Fails, from then on, once memory is short. While the events are being read it does nothing,
    /// because the reader can say better what is responsible.
    pub fn check(&self) -> Result<(), Shortage> {
        match self.mapped_after_reading.get() {
            Some(_) => self.look(),
            None => Ok(()),
        }
    }

    /// Notes that the system has refused an allocation.
    pub fn note_refusal(&self) -> Shortage {
        let start = self.limits.get().map_or_else(Usage::now, |it| it.start);
        *self.shortage.get_or_init(|| Shortage {
            bytes: start.left().unwrap_or(0),
            is_chosen: false,
        })
    }

    pub fn shortage(&self) -> Option<Shortage> {
        self.shortage.get().copied()
    }

    /// Asks the system, if that is due and no other thread is doing so.
    fn look(&self) -> Result<(), Shortage> {
        if let Some(limits) = self.limits.get()
            && let Ok(mut next_look) = self.next_look.try_lock()
            && next_look.is_none_or(|due| due <= Instant::now())
        {
            match limits.room(Usage::now(), self.mapped_after_reading.get().copied()) {
                Ok(room) => {
                    let pause = (room / BYTES_PER_MILLISECOND).clamp(1, LONGEST_PAUSE_MILLISECONDS);
                    *next_look = Some(Instant::now() + Duration::from_millis(pause));
                }
                Err(shortage) => _ = self.shortage.set(shortage),
            }
        }
        self.shortage().map_or(Ok(()), Err)
    }
}

#[derive(Debug)]
struct Limits {
    start: Usage,
    chosen: Option<u64>,
}

impl Limits {
    fn tightest(&self) -> Shortage {
        let available = self.start.left().unwrap_or(u64::MAX);
        let chosen = self.chosen.filter(|&chosen| chosen < available);
        Shortage {
            bytes: chosen.unwrap_or(available),
            is_chosen: chosen.is_some(),
        }
    }

    /// How much more the analysis may take before it reaches a limit or the reserve.
    fn room(&self, now: Usage, mapped_after_reading: Option<u64>) -> Result<u64, Shortage> {
        let written = now.resident.saturating_sub(self.start.resident);
        let mapped = now.mapped.saturating_sub(self.start.mapped);
        // A table that is still growing may double in one allocation, and a new table may be sized
        // by the trace. Without `ulimit`, these cost memory only as they are filled.
        let growing = mapped_after_reading.map_or(mapped, |it| now.mapped.saturating_sub(it));
        let by_system = [
            (now.mapped_left, mapped, growing.max(mapped / 2)),
            (now.resident_left, written, written / 8),
        ];
        let mut room = u64::MAX;
        if let Some(bytes) = self.chosen {
            let is_chosen = true;
            room = (bytes.checked_sub(written)).ok_or(Shortage { bytes, is_chosen })?;
        }
        for (left, used, reserve) in by_system {
            let Some(left) = left else { continue };
            let shortage = Shortage {
                bytes: left.saturating_add(used),
                is_chosen: false,
            };
            room = room.min(left.checked_sub(reserve + LEAST_RESERVE).ok_or(shortage)?);
        }
        Ok(room)
    }
}
