//! The largest trace that racelens accepts. `docs/internals/traces.md` states these figures.

/// Below 2^31, so that an event's index and one flag fit into 32 bits.
pub const EVENTS: usize = 2_000_000_000;

/// A thread id has 20 bits.
pub const THREADS: usize = 1_000_000;

/// The most functions that a recorded trace may have inlined at one address.
pub const INLINED_FRAMES: usize = 10_000;

/// The longest line, in bytes.
pub const LINE: usize = 1 << 20;

/// The largest `.locations` file, in bytes.
pub const LOCATIONS: u64 = 256 << 20;

/// A compressed trace that expands more than this many times is held to the next three limits.
/// They keep a small file from taking more than a few seconds or half a gigabyte.
pub const EXPANSION: u64 = 250;
pub const EXPANDED_BYTES: u64 = 2 << 30;
pub const EXPANDED_LINES: u64 = 30_000_000;
pub const EXPANDED_NAME_BYTES: usize = 128 << 20;

/// How many events may be added to a trace of this length. It holds for waits and for lock repairs
/// separately.
pub fn added_events(events: usize) -> usize {
    (4_000_000 + 8 * events).min(EVENTS - events)
}

pub fn long_line() -> String {
    format!("the line is longer than the limit of {LINE} bytes")
}

pub fn too_many(limit: usize, what: &str) -> String {
    format!("the trace has more than {limit} {what}, which is the limit")
}
