//! The proof of each racing pair of source lines, in a table that all workers share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::findings::{Partial, Proof};
use crate::predict::witness::Witness;
use crate::trace::{EventId, LineId};

/// The least time between two partial results. It has no bearing on the final one.
const PARTIAL_INTERVAL: Duration = Duration::from_millis(200);

pub type Lines = (LineId, LineId);

#[inline]
pub fn lines(a: LineId, b: LineId) -> Lines {
    (a.min(b), a.max(b))
}

/// Of the proofs of a line pair, the table keeps the one with the lowest rank, so that the result
/// does not depend on which worker is faster. A proof's rank is the position of its variable among
/// the suspects.
pub type Rank = usize;
/// The worst rank, which any proof meets. Proofs from the preview have it.
pub const ANY_RANK: Rank = usize::MAX;
/// For proofs from the full round, which is only run where the table has nothing as good.
pub const BEST_RANK: Rank = 0;

pub struct ProofTable<'a> {
    proofs: DashMap<Lines, (Rank, Proof), FxBuildHasher>,
    partial: Option<Partial<'a>>,
    unpublished: AtomicBool,
    published: Mutex<Option<Instant>>,
}

impl<'a> ProofTable<'a> {
    pub fn new(partial: Option<Partial<'a>>) -> Self {
        Self {
            proofs: DashMap::default(),
            partial,
            unpublished: AtomicBool::new(false),
            published: Mutex::new(None),
        }
    }

    /// Whether the lines have a proof of this rank or a lower one.
    pub fn is_proved(&self, lines: Lines, rank: Rank) -> bool {
        self.proofs.get(&lines).is_some_and(|known| known.0 <= rank)
    }

    pub fn example(&self, lines: Lines) -> Option<[EventId; 2]> {
        let known = self.proofs.get(&lines)?;
        Some([known.1.first, known.1.second])
    }

    pub fn add(&self, lines: Lines, rank: Rank, [first, second]: [EventId; 2], witness: Witness) {
        let proof = Proof {
            first,
            second,
            witness: Arc::new(witness),
        };
        let mut is_new = false;
        let mut known = self.proofs.entry(lines).or_insert_with(|| {
            is_new = true;
            (rank, proof.clone())
        });
        if rank < known.0 {
            *known = (rank, proof);
        }
        drop(known);
        self.unpublished
            .fetch_or(is_new && self.partial.is_some(), Relaxed);
    }

    /// Publishes any new proofs, at most once in [`PARTIAL_INTERVAL`].
    #[inline]
    pub fn publish_if_due(&self) {
        if self.unpublished.load(Relaxed) {
            self.publish(PARTIAL_INTERVAL);
        }
    }

    /// Hands all proofs so far to `partial`, if some are new and it was last called at least
    /// `interval` ago.
    pub fn publish(&self, interval: Duration) {
        if let Some(partial) = self.partial
            && let Ok(mut last) = self.published.try_lock()
            && last.is_none_or(|last| last.elapsed() >= interval)
            && self.unpublished.swap(false, Relaxed)
        {
            partial(&self.proofs());
            *last = Some(Instant::now());
        }
    }

    pub fn proofs(&self) -> Vec<Proof> {
        let mut proofs: Vec<_> = self.proofs.iter().map(|known| known.1.clone()).collect();
        proofs.sort_unstable_by_key(|proof| (proof.first, proof.second));
        proofs
    }
}
