//! What a recorded trace knows beyond its events.

mod coverage;
mod details;
pub mod source_names;
mod strength;

#[cfg(recorder)]
pub use details::is_system;
pub use details::{Details, Fingerprint, Inside, Position, Site, SourceFile};
pub use strength::{Aside, AsideKind, Strength, Strengths};
