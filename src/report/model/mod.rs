//! The races of one trace, and the words to name their parts.

mod analysis;
mod identity;
mod race;
mod remarks;
pub mod steering;
mod step;
pub mod words;

pub use analysis::{Analysis, analyze, open_trace, warnings, why_no_race_is_possible};
pub use race::{Race, SourceFile};
pub use remarks::{closing_words, outlook, why_inexact};
pub use step::Step;
