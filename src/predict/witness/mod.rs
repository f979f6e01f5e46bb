//! The schedule that shows a race, and the replay that checks it.
//!
//! Nothing here imports the rest of the engine, so a fault there cannot make the replay accept a
//! false race.

mod locks;
mod recipe;
mod replay;

pub use locks::Checkpoints;
pub use recipe::{Delay, Witness};
pub use replay::Replay;
