//! How people read a result: one race model, and the text and JSON made from it.

mod analysis;
mod explain;
mod identity;
mod merge;
mod race;
mod words;

pub use analysis::{Analysis, analyze};
pub use explain::{Explanation, Role, Row};
pub use merge::{Entry, Report, merge};
pub use race::{Race, Step};
pub use words::{counted, printable};
