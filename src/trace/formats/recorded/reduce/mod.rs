//! Leaves out the accesses that cannot bear on any race, before they become events.
//!
//! The *base order* is what every schedule must keep: program order, forks, joins, signals, and
//! each read after the write that it saw. Of a byte's conflicting accesses, take any two, and ask
//! whether the base order puts the first before the second without the second's own reads-from edge.
//!
//! - If it always does, the byte is **settled**. It has no race, and its reads-from edges follow
//!   from other edges, so leaving out all its accesses changes no answer.
//! - Otherwise it is **kept**, with all its accesses, earlier ones included.
//! - A kept byte is a **suspect** if some such pair has no lock in common and is not all atomic.
//!   A trace without suspects has no race.
//!
//! One pass, the [`Survey`], finds these bytes. A second pass goes through the [`Filter`]. The
//! survey may know less order than there is, which only keeps more bytes.
//!
//! A trace that is also judged by the language's happens-before must keep the bytes that race by
//! that. There the survey uses only the edges that both orders have: it learns from a read only
//! under a common lock, or from a release that the read acquires.

mod byte_map;
mod filter;
mod history;
mod order;
mod shadow;
mod survey;

pub use byte_map::ByteMap;
pub use filter::Filter;
#[cfg(recorder)]
pub use order::{Moment, Order};
#[cfg(recorder)]
pub use survey::Findings;
pub use survey::Survey;
