//! How people read a result: one race model, and the text and JSON made from it.

mod analysis;
pub mod comparison;
mod document;
mod explain;
mod hover;
mod identity;
pub mod json;
mod merge;
mod race;
pub mod sarif;
mod stacks;
pub mod text;
mod triage;
mod words;

pub use analysis::{Analysis, analyze, open_trace, warnings};
pub use document::{Document, Origin};
pub use explain::{Explanation, Role, Row};
pub use hover::{Caption, hover};
pub use merge::{Entry, Report, merge};
pub use race::{Race, SourceFile, Step};
pub use triage::{Baseline, Files, Triage, UNUSED_RULE};
pub use words::{counted, printable, short};
