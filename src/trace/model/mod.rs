//! A trace in memory, and its parts. Nothing here reads or writes a file.

mod blocking;
mod bulk;
mod directory;
mod error;
mod event;
mod format;
pub mod limits;
mod location_map;
mod lock_order;
mod names;
mod notes;
pub mod places;
pub mod recording;
mod sections;
pub mod stack;
mod trace;
mod values;
mod word;

pub use blocking::Request;
pub use bulk::Bulk;
pub use directory::Directory;
pub use error::{ReadError, TraceError, quote};
pub use event::{
    Action, Event, EventId, LineId, LockId, NO_TARGET, Op, SectionId, Space, ThreadId, VarId,
};
pub use format::Format;
pub use location_map::LocationMap;
pub use lock_order::{LockOrder, cyclic_components};
pub use names::{Interner, Names};
pub use notes::{Flaw, Notes};
pub use places::{Frame, Place, Places};
pub use sections::{Section, Sections};
pub use trace::{FileLines, Trace};
pub use word::{Attempt, Signal, Word};
