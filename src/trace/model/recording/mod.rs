//! What a recorded trace knows beyond its events.

mod coverage;
mod details;
mod source_names;
mod strength;

pub use details::{Details, Fingerprint, Inside, Position, Site, SourceFile};
pub use strength::{Aside, AsideKind, Strength, Strengths};
