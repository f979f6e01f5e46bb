//! Trace files: a reader for each format, and the writers of STD.

mod detect;
mod export;
mod input;
mod locations;
mod open;
mod rapid;
mod rapidbin;
pub mod recorded;
mod roadrunner;
mod std_format;
mod stream;

pub use input::looks_finished;
pub use locations::locations_path;
pub use open::{Reading, Scope};
pub use rapid::Rapid;
pub use stream::is_stdin;
