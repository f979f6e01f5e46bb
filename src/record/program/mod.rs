//! The recorded program's files, and what to tell the user about how they were built.

pub mod advice;
pub mod binary;
