//! What a recorded trace knows beyond its events.

#[cfg_attr(not(recorder), allow(dead_code))]
mod code_path;
mod coverage;
mod details;
pub mod source_names;
mod strength;

#[cfg(recorder)]
pub use code_path::{Code, CodePath, Module};
pub use details::{Details, Fingerprint, Inside, Origin, Position, Site, SourceFile};
#[cfg(recorder)]
pub use details::{JDK_FOLDER, JVM_MODULE, is_system};
pub use strength::{Aside, AsideKind, Strength, Strengths};
