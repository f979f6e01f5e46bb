//! How the launcher and the runtime talk: through files in the recording's folder.

pub mod board;
pub mod build_id;
pub mod library;
pub mod shared_file;
pub mod wire;

/// The name of the runtime in that folder.
pub const RUNTIME_FILE: &str = "libracelens.so";
