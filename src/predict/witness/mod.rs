//! The evidence for a race, and its checks: `replay` for a reordering, and `reach` for the recorded
//! run itself.
//!
//! Nothing here imports the rest of the engine, so a fault there cannot make a check accept a false
//! race.

mod link;
mod locks;
mod reach;
mod recipe;
mod replay;

pub use link::{Link, Weakness};
pub use locks::Checkpoints;
pub use reach::{BATCH, Reach, follow};
pub use recipe::{Delay, Evidence, Witness};
pub use replay::Replay;
