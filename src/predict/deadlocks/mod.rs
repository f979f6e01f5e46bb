//! Deadlocks: correct reorderings after which each of some threads is about to wait for a lock that
//! the next one holds.
//!
//! This folder only finds the candidates. The [`Decider`](super::decision::Decider) for races decides
//! each, since the question is the same: can all these events be next at once? The grouping follows
//! Tunç, Mathur, Pavlogiannis and Viswanathan, "Sound Dynamic Deadlock Prediction in Linear Time"
//! (PLDI 2023), whose *abstract acquires* are the groups here.
//!
//! | File            | Its job                                                                |
//! | --------------- | ---------------------------------------------------------------------- |
//! | `groups.rs`     | Groups the acquires of locks that are nested in a circle               |
//! | `components.rs` | Splits the groups into those that could share a cycle                  |
//! | `phases.rs`     | Splits them by time, where the order of locks changes between phases   |
//! | `walk.rs`       | Follows who could wait for whom, until that leads back to the start    |
//! | `holders.rs`    | Finds the groups that hold a lock at about the right time              |
//! | `path.rs`       | Keeps of each group on the way the acquires that could be next at once |
//! | `verdicts.rs`   | Decides the acquires of a cycle, and keeps one result for its lines    |
//! | `search.rs`     | The entry points, which drive the others                               |

mod components;
mod findings;
mod groups;
mod holders;
mod path;
mod phases;
mod search;
mod verdicts;
mod walk;

pub use findings::{Cycle, Doubt};
#[cfg(test)]
pub use search::refined_deadlocks;
pub use search::{deadlocks, decide_deadlock, plain_deadlocks};
