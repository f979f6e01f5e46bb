//! The variables and types that debug information describes.

mod catalogue;
mod entry;
mod scope;
mod types;

pub use catalogue::Catalogue;
pub use entry::{Entry, Key};
pub use scope::{Scope, Variable};
pub use types::{Member, Type};
