//! Merges the races and deadlocks of all traces into one report, and sets apart those that a team has accepted
//! by a comment, by a rule or in a baseline.

mod baseline;
mod files;
mod find;
mod finding;
mod judge;
mod merge;

pub use baseline::Baseline;
pub use files::Files;
pub use find::Found;
pub use finding::{DeadlockEntry, Entry};
pub use judge::{Kind, Suppression, Triage, UNUSED_RULE};
pub use merge::{Counts, Merged, Report, merge};
