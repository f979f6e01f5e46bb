//! Places the results in the text as it is now.
//!
//! The `Presenter` thread builds a new immutable `View` whenever the results, a buffer or a source
//! file change, and sends the client the diagnostics and the status that differ.

mod blind_spots;
mod changes;
mod diagnostics;
mod history;
mod index;
mod locate;
mod merge;
mod presenter;
mod race;
mod rules;
mod status_report;

pub use diagnostics::{caveats, some_of};
pub use index::View;
pub use presenter::{Presenter, Shown, Update};
pub use race::{Seen, ShownRace};
