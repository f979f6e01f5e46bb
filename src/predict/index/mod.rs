//! What is computed once for a trace and shared by all decisions: the base order, the variables
//! that may race, and sorted lists of accesses and critical sections.

mod base_order;
mod chunks;
mod clock;
mod filter;
mod lock_holders;
mod thread_lists;
mod trace_index;

pub use base_order::{BaseOrder, Cone, Snapshot};
pub use chunks::chunks;
pub use clock::{Clock, Clocks, Point};
pub use thread_lists::{ThreadLists, first_that, in_range};
pub use trace_index::{Access, Accesses, Acquire, Index, lock_key, rival_keys};
