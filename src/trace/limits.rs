//! The largest trace that racelens accepts.

/// Event ids and positions share a word with one flag.
pub const EVENTS: usize = 2_000_000_000;

pub const THREADS: usize = 1_000_000;

/// The longest line, in bytes.
pub const LINE: usize = 1 << 20;
