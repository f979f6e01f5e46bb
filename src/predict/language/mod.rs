//! The races that C and C++ define: conflicting accesses that happens-before leaves unordered in
//! the recorded run.
//!
//! M2 lets every read order what follows it, because a schedule in which the read sees another
//! write may not exist. The language is stricter with programs: a plain or a relaxed flag orders
//! nothing, so the data behind it races although no correct reordering shows that. The rules are
//! those of [intro.races] and [atomics.fences] in the C++ standard.
//!
//! `order` follows happens-before, `unordered` finds the pairs, and `evidence` has them checked.

mod evidence;
mod order;
mod unordered;

pub use evidence::witnesses;
pub use unordered::{event_pairs, line_pairs};
