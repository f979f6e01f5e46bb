//! Where an event is: recorded names to local files, accesses to spans, and edits since recording.
//!
//! Lines and columns that come from a trace count from 1. Line indices and byte spans count from 0.

mod edits;
mod java;
mod outline;
mod private;
mod resolve;
mod snapshot;
mod span;
mod text;
mod tracked;

#[cfg(recorder)]
pub(crate) use java::{JavaSources, is_for_jvm};
pub(crate) use outline::{Outline, ignore_comment};
pub(crate) use private::{cache_dir, create_private_dir, remove_unused};
pub(crate) use resolve::{Resolver, Unresolved, normalize, real_path};
pub(crate) use snapshot::{Snapshots, Stamp, is_as_recorded};
pub(crate) use span::{Access, access_span};
pub(crate) use text::SourceText;
pub(crate) use tracked::{Freshness, Revision, Tracked};
