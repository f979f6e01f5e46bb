//! What all parts of the translation write to.

use std::fs::File;

use crate::trace::recorded::Writer;

pub type Out = Writer<File>;

/// Who does something, and where.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct At {
    pub thread: u32,
    pub site: u32,
}

impl At {
    /// For a step that a thread takes wherever it is.
    pub fn nowhere(thread: u32) -> Self {
        Self { thread, site: 0 }
    }
}
