//! The functions that programs find in the sanitizer's library, besides the compiler's hooks.

pub mod allocator;
mod annotations;
mod fibers;
mod java;
pub mod options;
mod system_calls;
mod tools;
mod undefined;
