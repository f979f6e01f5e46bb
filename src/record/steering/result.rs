//! What came of a steered run.

use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

use super::plan::Instance;
use crate::trace::recorded::{Code, CodePath, Module};

pub struct Steered {
    pub ending: Ending,
    /// One for each goal of the plan.
    pub attempts: Vec<Attempt>,
    pub crashes: Vec<Crash>,
    /// Whether racelens has ended a process that was in a deadlock or hung.
    pub has_killed: bool,
    /// The plan's files that no process loaded, each with whether another build of it was loaded.
    pub missing: Vec<(Arc<Module>, bool)>,
    /// If the run was recorded: the trace of each process that had a meeting, after its number.
    pub traces: Vec<(usize, PathBuf)>,
    /// The last lines that the command printed, if they were not shown.
    pub output: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The command ended by itself.
    Exited(ExitStatus),
    /// racelens ended it, since every goal was met.
    Done,
    TimedOut,
    /// A signal asked racelens to end.
    Interrupted,
}

#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub meeting: Option<Meeting>,
    pub sides: Vec<Progress>,
    /// Whether it had no fair try, because of other goals or the allowance.
    pub was_crowded: bool,
    /// The shortest time between conflicting accesses of the two sides, if there were any.
    pub closest: Option<Duration>,
}

/// How far one side got, in all processes together.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub arrivals: u64,
    pub holds: u64,
    pub held: Duration,
    /// Its half of some near misses: arrivals whose bytes the other side touched at another time.
    pub samples: Vec<Instance>,
}

#[derive(Clone, Debug)]
pub struct Meeting {
    /// The process's number in the run, and its id.
    pub process: usize,
    pub process_id: u32,
    /// The address of the 32-bit word that lets frozen threads go on, once it is not 0.
    pub thaw: u64,
    /// One for each side. A trap has two: the held thread, and the one that came.
    pub standers: Vec<Stander>,
}

/// A thread of a meeting.
#[derive(Clone, Debug)]
pub struct Stander {
    /// The kernel's id, and the `pthread_t`.
    pub id: u32,
    pub handle: u64,
    /// The access and its callers, innermost first, each with its address in the process. A code is
    /// `None` in a file that the plan does not name.
    pub stack: Vec<(u64, Option<Code>)>,
    /// The calls that may lie between a library's code and its callers.
    pub last_calls: Vec<(u64, Option<Code>)>,
}

impl Stander {
    /// The address of the path's outermost code, if the thread stands at this path.
    pub fn address_of(&self, path: &CodePath) -> Option<u64> {
        let (first, callers) = self.stack.split_first()?;
        let is = |frame: &(u64, Option<Code>), code: &Code| frame.1.as_ref() == Some(code);
        let (innermost, outer) = path.codes().split_first()?;
        let start = is(first, innermost).then_some(first.0)?;
        let follow = |stand_in: Option<&(u64, Option<Code>)>| {
            let mut frames = stand_in.into_iter().chain(callers);
            (outer.iter()).try_fold(start, |_, code| Some(frames.find(|it| is(it, code))?.0))
        };
        follow(None).or_else(|| self.last_calls.iter().find_map(|it| follow(Some(it))))
    }
}

/// A process that had held a thread has ended abnormally.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Crash {
    /// Words that follow "the program": "was killed by SIGSEGV".
    pub ending: String,
    /// The goal and the side of its latest hold.
    pub goal: usize,
    pub side: usize,
}
