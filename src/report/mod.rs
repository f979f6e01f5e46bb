//! How people read a result: one race model, and the outputs made from it.
//!
//! Imports run one way: the outputs (`text`, `sarif` and the files here) use `explain`, which uses
//! `triage`, which uses `model`.

pub mod comparison;
mod document;
mod explain;
mod hover;
pub mod json;
mod model;
pub mod sarif;
pub mod text;
mod triage;

pub use document::{Document, Origin};
pub use explain::{Explanation, Role, Row};
pub use hover::{Caption, hover};
pub use model::words::{counted, printable, short};
pub use model::{Analysis, Race, SourceFile, Step, analyze, open_trace, warnings};
pub use triage::{Baseline, Entry, Files, Report, Triage, UNUSED_RULE, merge};
