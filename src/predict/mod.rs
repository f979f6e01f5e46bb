//! What could happen: the races and deadlocks of every correct reordering of a trace.
//!
//! This is M2, from Andreas Pavlogiannis, "Fast, Sound and Effectively Complete Dynamic Race
//! Prediction" (POPL 2020), with an exact search where M2 cannot decide. It does no I/O.
//! `docs/internals/algorithm.md` explains the method, and where it departs from the paper.
//!
//! # The stages
//!
//! Each folder imports only from those below it.
//!
//! | Folder        | Its job                                                            |
//! | ------------- | ------------------------------------------------------------------ |
//! | `pairs/`      | The entry points: all races of a trace, by source line or by event |
//! | `deadlocks/`  | The same for deadlocks: finds cycles of acquires to decide         |
//! | `language/`   | The races that happens-before finds, by the rules of C and C++     |
//! | `decision/`   | Decides one pair: runs M2, then the search, then the replay        |
//! | `m2/`         | The paper's algorithms for one pair                                |
//! | `candidates/` | Finds the pairs of accesses that need a decision                   |
//! | `index/`      | What is computed once for a trace                                  |
//! | `witness/`    | The schedule that shows a race, and the independent checks         |
//!
//! # The paper
//!
//! | Name                 | In the paper       | Here                                     |
//! | -------------------- | ------------------ | ---------------------------------------- |
//! | MaxMin               | Algorithm 1        | `max_min` in `m2/max_min.rs`             |
//! | Closure              | Algorithm 2        | `closure` in `m2/closure.rs`             |
//! | ObsClosure           | Algorithm 3        | `obs_closure` in `m2/obs_closure.rs`     |
//! | LockClosure          | Algorithm 4        | `lock_closure` in `m2/lock_closure.rs`   |
//! | InsertAndClose       | Section 3.3        | `insert_and_close` in `m2/closure.rs`    |
//! | RCone                | Section 4          | `m2/rcone.rs`                            |
//! | RaceDecision         | Algorithm 5        | `race_decision` in `m2/race_decision.rs` |
//! | M2                   | Algorithm 6        | `pairs/`, with `candidates/` as its loop |
//! | DS.insert, DS.query  | Algorithms 7 and 8 | `m2/order.rs`                            |
//! | The two filters      | Section 6.1        | `index/filter.rs`                        |
//!
//! # Words
//!
//! - An event's **index** is its position in the trace, from 0.
//! - A **bound** is an index that stands for a prefix of one thread: its events with a smaller
//!   index. A **point** is a thread with a bound, and a **clock** has a bound for every thread.
//! - The **base order** is what every correct reordering keeps: program order, forks, joins and
//!   reads-from. The **cone** of a point is everything that precedes it in that order.
//! - A **section** is a critical section. It is **open** in a set of events that has its acquire
//!   and not its release.
//! - Two sections are **rivals** if different threads have them on one lock, and at least one is
//!   exclusive. The rivals of a read are the writes to its variable that it does not observe.
//! - A pair is **refuted** once it is proved not to race.

mod candidates;
mod deadlocks;
mod decision;
mod index;
mod language;
mod m2;
mod pairs;
#[cfg(test)]
pub mod tests;
mod witness;

pub use deadlocks::{Cycle, Doubt, deadlocks, decide_deadlock, plain_deadlocks};
pub use decision::Options;
pub use index::Index;
pub use pairs::{
    Decide, Findings, Partial, Proof, Verdict, decide, event_pairs, line_pairs, races, with_decide,
};
pub use witness::{Evidence, Link, Weakness, Witness};
