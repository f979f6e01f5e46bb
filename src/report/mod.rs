//! How people read a result: one race model, and the outputs made from it.
//!
//! Imports run one way: the outputs (`text`, `sarif` and the files here) use `explain` and
//! `group`, then `triage`, then `model`.

pub mod comparison;
mod document;
mod explain;
mod group;
mod hover;
pub mod json;
mod model;
pub mod sarif;
pub mod text;
mod triage;

pub use document::Document;
pub use explain::{Details, Explanation, Role, Row};
pub use group::{Group, RacingLine, groups};
pub use hover::{Origin, deadlock_hover, hover};
pub use model::steering::{
    Crash, Hold, Outcome, Outcomes, Progress, Steerer, Subject, can_confirm,
};
pub use model::words::{capitalized, counted, grouped, listed, printable, short, wrapped};
pub use model::{
    Analysis, Deadlock, Race, SourceFile, Step, analyze, deadlock_outlook, open_trace, outlook,
    warnings, why_undecided,
};
pub use triage::{Baseline, Entry, Files, Found, Report, Triage, UNUSED_RULE, merge};
