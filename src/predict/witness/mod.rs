//! The schedule that shows a race, and the replay that checks it.
//!
//! Nothing here imports the rest of the engine, so a fault there cannot make the replay accept a
//! false race.

mod link;
mod locks;
mod recipe;
mod replay;

pub use link::{Link, Weakness};
pub use locks::Checkpoints;
pub use recipe::{Delay, Evidence, Witness};
pub use replay::Replay;
