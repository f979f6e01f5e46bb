//! What happened in the recorded run: events in compact columns, and their names.
//!
//! Imports run one way: `formats` reads files into `build`, which makes the `model`.

mod build;
mod formats;
mod model;
#[cfg(test)]
mod tests;

pub use formats::{Rapid, Reading, Scope, is_stdin, locations_path, looks_finished, recorded};
pub use model::recording::{Aside, AsideKind, Strength};
pub use model::{
    Directory, Event, EventId, Format, LineId, LockId, LockOrder, Op, Place, ReadError, Request,
    Section, SectionId, Sections, ThreadId, Trace, TraceError, VarId, cyclic_components,
};
