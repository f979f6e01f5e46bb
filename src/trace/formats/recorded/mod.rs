//! The format that `racelens record` writes. `docs/internals/recorded-format.md` specifies it.
//!
//! `codec` turns bytes into records, `reduce` leaves out the accesses that cannot matter, and
//! `lower` makes events of the rest. `read` runs the passes. `suspects` finds what is worth
//! steering a later run towards.

mod codec;
#[cfg(recorder)]
mod compact;
mod lower;
mod read;
mod reduce;
#[cfg(recorder)]
pub mod suspects;
#[cfg(all(test, recorder))]
mod tests;

pub use crate::trace::model::Frame;
pub use crate::trace::model::recording::Fingerprint;
#[cfg(recorder)]
pub use crate::trace::model::recording::{
    Code, CodePath, JDK_FOLDER, JVM_MODULE, Module, Position, is_system, source_names::operand,
};
pub use codec::MAGIC;
#[cfg(any(test, fuzzing))]
pub use codec::VERSION;
#[cfg(recorder)]
pub use codec::{
    ADDRESSES, Access, Class, Definition, Kind, Note, Object, Shape, Span, Tag, Visitor, Writer,
};
#[cfg(recorder)]
pub use compact::compact;
#[cfg(recorder)]
pub use read::STOPPED_EARLY;
pub(super) use read::read;
