//! What a recorded trace knows beyond its events.

#[cfg_attr(not(recorder), allow(dead_code))]
mod code_path;
mod coverage;
mod details;
pub mod source_names;
mod strength;

#[cfg(recorder)]
pub use code_path::{Code, CodePath, Module};
#[cfg(recorder)]
pub use details::is_system;
pub use details::{Details, Fingerprint, Inside, Origin, Position, Site, SourceFile};
pub use strength::{Aside, AsideKind, Strength, Strengths};
