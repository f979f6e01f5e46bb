//! Cancellation and progress, shared between an analysis and whoever waits for it.
//!
//! An analysis that runs short of memory is stopped in the same way as one that is cancelled.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use crate::memory::Watch;

/// The work was stopped before it finished. `Trace::stopped` says why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the analysis was cancelled")]
pub struct Cancelled;

/// The parts of an analysis, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Ordering,
    Deciding,
    /// Not part of an analysis: `record` makes a trace smaller.
    Finishing,
}

impl Stage {
    /// The stretch of the whole analysis that this stage stands for, in percent.
    fn span(self) -> (u8, u8) {
        match self {
            Self::Reading => (0, 50),
            Self::Ordering => (50, 75),
            Self::Deciding => (75, 101),
            Self::Finishing => (0, 101),
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reading => "reading",
            Self::Ordering => "ordering events",
            Self::Deciding => "deciding races",
            Self::Finishing => "shrinking the trace (Ctrl-C keeps it as it is)",
        })
    }
}

/// How far an analysis has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub stage: Stage,
    /// Of the whole analysis. It never goes back.
    pub percent: u8,
}

/// A handle on the analysis of one trace.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    percent: AtomicU8,
    is_finishing: AtomicBool,
    memory: Arc<Watch>,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    pub fn memory(&self) -> &Arc<Watch> {
        &self.memory
    }

    /// Fails if the work is cancelled, or if memory is running out.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() || self.memory.check().is_err() {
            Err(Cancelled)
        } else {
            Ok(())
        }
    }

    /// Like [`Self::check`], for steps so short that reading the time in each would slow them.
    #[inline]
    pub fn check_often(&self) -> Result<(), Cancelled> {
        thread_local!(static CALLS: Cell<u8> = const { Cell::new(0) });
        let calls = CALLS.get().wrapping_add(1);
        CALLS.set(calls);
        if calls == 0 || self.is_cancelled() {
            self.check()
        } else {
            Ok(())
        }
    }

    /// Like [`Self::check`], for a tight loop that counts its rounds.
    #[inline]
    pub fn poll(&self, round: usize) -> Result<(), Cancelled> {
        if round.is_multiple_of(1 << 14) {
            self.check()
        } else {
            Ok(())
        }
    }

    pub fn progress(&self) -> Progress {
        let percent = self.percent.load(Relaxed);
        let finishing = self.is_finishing.load(Relaxed).then_some(Stage::Finishing);
        let stage = finishing
            .into_iter()
            .chain([Stage::Reading, Stage::Ordering])
            .find(|stage| percent < stage.span().1)
            .unwrap_or(Stage::Deciding);
        Progress { stage, percent }
    }

    /// Records that `done` parts in `total` of a stage are finished.
    pub fn advance(&self, stage: Stage, done: u64, total: u64) {
        (self.is_finishing).fetch_or(stage == Stage::Finishing, Relaxed);
        let (from, to) = stage.span();
        let share = done.min(total) * u64::from(to - from - 1) / total.max(1);
        self.percent.fetch_max(from + share as u8, Relaxed);
    }
}
