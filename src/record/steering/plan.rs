//! Where to hold threads in one run.

use std::sync::Arc;
use std::time::Duration;

use crate::trace::recorded::{CodePath, Module};

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The most important comes first. Those that do not fit into a run count as crowded out.
    pub goals: Vec<Goal>,
    /// How long all holds may last together.
    pub allowance: Duration,
    /// Files beyond those of the goals, whose code the stacks of a meeting may name.
    pub modules: Vec<Arc<Module>>,
}

/// Something to make happen.
#[derive(Clone, Debug)]
pub struct Goal {
    pub kind: Kind,
    pub sides: Vec<Side>,
    /// Gates for the threads that are on no side. They open in this order.
    pub third_gates: Vec<CodePath>,
    /// How long one hold lasts, unless no other thread can go on.
    pub hold: Duration,
    /// The most holds for each side in each process.
    pub holds: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A thread of each of two sides stands at an access, and the two conflict. A race with one side
    /// is a **trap**: any conflicting access meets it.
    Race,
    /// The thread of each side waits for a lock that the thread of the next side holds.
    Deadlock,
}

/// One thread's part in a goal. Any thread that comes to its places can play it.
#[derive(Clone, Debug, Default)]
pub struct Side {
    /// The accesses or acquires. A thread is held just before one.
    pub places: Vec<CodePath>,
    pub aim: Aim,
    /// Whether reads pass without a hold.
    pub only_writes: bool,
    /// Acquires or accesses before which the thread waits until one stands on another side.
    pub gates: Vec<CodePath>,
}

/// Which arrivals at a side's places are held. Each can meet a held thread all the same.
#[derive(Clone, Debug, Default)]
pub enum Aim {
    Never,
    /// The first few, then ever fewer, and those at bytes that the other side has touched.
    #[default]
    Spread,
    /// All, once the process has had so many.
    From(u64),
    /// Those that are these arrivals of an earlier run.
    Arrivals(Vec<Instance>),
    /// Those that touch the same byte of a page as these did.
    Bytes(Vec<Instance>),
}

/// One arrival, in terms that tend to be the same in the next run.
#[derive(Clone, Copy, Debug)]
pub struct Instance(pub(super) [usize; 5]);
