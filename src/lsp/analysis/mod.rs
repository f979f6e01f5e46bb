//! Keeps the results up to date with the traces on disk.
//!
//! One `Scheduler` thread finds the traces and starts a job for each that is new or has changed.
//! The jobs report back to it, and after each change it hands on the results of the whole workspace.

mod defect;
mod entry;
mod event;
mod finding;
mod folders;
mod job;
mod recordings;
mod results;
mod scheduler;
mod sources;
mod trace_version;
mod words;

pub use event::{Event, Reply};
pub use finding::Finding;
pub use results::{TraceResults, WorkspaceResults};
pub use scheduler::Scheduler;
pub use sources::Site;
pub use trace_version::TraceVersion;
pub use words::{Counts, some_of};
