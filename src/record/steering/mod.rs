//! Runs a program again and holds its threads, to make races and deadlocks happen.
//! `docs/internals/steering.md` explains the method, and `runtime/steering` is the other half.

mod board;
pub mod debugger;
mod plan;
mod processes;
mod result;
mod run;
mod watch;

pub use plan::{Aim, Goal, Instance, Kind, Plan, Side};
pub use result::{Attempt, Crash, Ending, Meeting, Progress, Stander, Steered};
pub use run::{OnMeeting, Recording, Run, other_build, rewind_input, run};
