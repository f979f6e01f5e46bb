//! How much memory there is, and a watch that stops an analysis before it runs out.

mod system;
mod watch;

pub use system::available;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub use system::mappable;
pub use watch::{Shortage, Watch};
