//! The races and deadlocks of one trace, and the words to name their parts.

mod acquires;
mod analysis;
mod deadlock;
mod identity;
mod matching;
mod race;
mod remarks;
pub mod steering;
mod step;
pub mod words;
pub mod wrappers;

pub use analysis::{Analysis, analyze, open_trace, warnings, why_no_race_is_possible};
pub use deadlock::{Deadlock, Wait, why_undecided};
pub use identity::{LinePair, LineSet};
pub use matching::SourceFile;
pub use race::Race;
pub use remarks::{closing_words, deadlock_outlook, outlook, why_inexact};
pub use step::Step;
