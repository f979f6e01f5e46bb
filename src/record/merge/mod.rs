//! Merges the logs of one process into a trace, a part at a time, while the process runs.

mod descriptors;
mod globals;
mod libraries;
mod locks;
mod log;
mod merger;
mod output;
mod signals;
mod sites;
mod stacks;
mod stream;
mod threads;
mod translate;

pub use merger::{Draft, Ending, Facts, LEVEL, Merger, Process, Summary};
pub use output::{At, Out};
pub use signals::{Channel, hand_over, keep_order};
