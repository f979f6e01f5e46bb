//! The paper's algorithms for one pair of events.
//!
//! All of them work on [`Constraints`], which say what a witness of the pair has to be like.
//! `rcone` chooses the events, `closure` orders them as far as it must, `max_min` turns the order
//! into a schedule, and `race_decision` drives these. They are methods of one [`Solver`], which
//! lends them the index and counts their work.

mod choice;
mod closure;
mod constraints;
mod lock_closure;
mod max_min;
mod obs_closure;
mod open_sections;
mod order;
mod race_decision;
mod rcone;
mod scheduler;
mod solver;
mod waits;

pub use choice::{Choice, Way};
pub use constraints::{Constraints, Scope};
pub use race_decision::Solution;
pub use scheduler::Schedule;
pub use solver::{FEW, Halt, STEP, Solver};
