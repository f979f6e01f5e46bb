//! What the workers have found out about each pair of source lines.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::{Partial, Proof, Witness};
use crate::trace::{EventId, LineId};

/// The least time between two partial results. It has no bearing on the final one.
const PARTIAL_INTERVAL: Duration = Duration::from_millis(200);

pub type Lines = (LineId, LineId);

#[inline]
pub fn lines(a: LineId, b: LineId) -> Lines {
    (a.min(b), a.max(b))
}

/// Of the proofs of a line pair, the one with the lowest rank is reported, however the workers'
/// turns fall. A rank is the number of a suspect variable, or [`ANY_RANK`].
pub type Rank = usize;
pub const ANY_RANK: Rank = usize::MAX;

pub struct Ledger<'a> {
    proofs: DashMap<Lines, (Rank, Proof), FxBuildHasher>,
    partial: Option<Partial<'a>>,
    unpublished: AtomicBool,
    published: Mutex<Option<Instant>>,
}

impl<'a> Ledger<'a> {
    pub fn new(partial: Option<Partial<'a>>) -> Self {
        Self {
            proofs: DashMap::default(),
            partial,
            unpublished: AtomicBool::new(false),
            published: Mutex::new(None),
        }
    }

    /// Whether a proof of this rank would change nothing.
    pub fn is_proved(&self, lines: Lines, rank: Rank) -> bool {
        self.proofs.get(&lines).is_some_and(|known| known.0 <= rank)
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

    /// Passes on the proofs so far if there are new ones, unless it has just done so.
    #[inline]
    pub fn publish_if_due(&self) {
        if self.unpublished.load(Relaxed) {
            self.publish(PARTIAL_INTERVAL);
        }
    }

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
