//! Places the results in the text as it is now.
//!
//! The `Presenter` thread builds a new immutable `View` whenever the results, a buffer or a source
//! file change, and sends the client the diagnostics and the status that differ.
//!
//! Here, as in the protocol, what is said of a race holds for a deadlock too, unless it says otherwise.

mod blind_spots;
mod changes;
mod diagnostics;
mod history;
mod index;
mod locate;
mod merge;
mod messages;
mod presenter;
mod programs;
mod race;
mod rerun;
mod rules;
mod status_report;

pub use index::View;
pub use messages::caveats;
pub use presenter::{Presenter, Shown, Update};
pub use race::{Seen, ShownRace};
