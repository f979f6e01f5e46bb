//! Stands in for what libraries that are not instrumented do to memory and to the order of threads.

mod scope;

pub use scope::{blame, callee};

/// Notes a plain load of eight bytes.
#[inline(always)]
pub fn after_load(_caller: usize, _address: usize) {}

/// Notes the load of an object's table of virtual functions.
pub fn after_table_load(_caller: usize, _address: usize) {}

pub fn is_tail_call(_: usize) -> bool {
    false
}
