//! The board: a file in which the launcher says where to hold threads, and in which every process
//! of the run notes what happened. Both compile this file, so the layout needs no version.
//!
//! `docs/internals/steering.md` explains goals, sides, stops and gates. Times are in nanoseconds.

#![allow(dead_code, reason = "each of the two uses only its half")]

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Release};

/// Its name in the recording's folder. Without it nothing is steered.
pub const BOARD_FILE: &str = "board";

pub const MODULES: usize = 256;
pub const GOALS: usize = 512;
pub const SIDES: usize = 2048;
pub const STOPS: usize = 16384;
pub const CODES: usize = 65536;
pub const SAMPLES: usize = 4;
/// The sample of the near miss whose accesses were closest in time.
pub const CLOSEST: usize = 1;
/// The loader moves a module by whole pages, so the place of an address in its page is the same in
/// every run.
pub const PAGE: usize = 4096;
/// A code is its module's index above this many bits of offset.
pub const OFFSET_BITS: u32 = 48;

#[repr(transparent)]
pub struct Word(AtomicU64);

impl Word {
    #[inline]
    pub fn get(&self) -> usize {
        self.0.load(Acquire) as usize
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.get() != 0
    }

    #[inline]
    pub fn set(&self, value: usize) {
        self.0.store(value as u64, Release);
    }

    /// Gives the old value.
    #[inline]
    pub fn add(&self, value: usize) -> usize {
        self.0.fetch_add(value as u64, AcqRel) as usize
    }

    /// Whether the value was `old`, and so has changed.
    pub fn replace(&self, old: usize, new: usize) -> bool {
        (self
            .0
            .compare_exchange(old as u64, new as u64, AcqRel, Acquire))
        .is_ok()
    }
}

#[repr(C)]
pub struct Board {
    /// Whether the launcher reads the logs. If not, the runtime throws them away.
    pub is_recorded: Word,
    /// Whether the threads of a meeting stay where they are, for a debugger.
    pub freezes: Word,
    /// Whether some goal has one side only, and so is met by an access at any code.
    pub has_traps: Word,
    pub has_deadlocks: Word,
    /// The launcher's process id.
    pub launcher: Word,
    /// How long all holds may last together.
    pub allowance: Word,
    pub module_count: Word,
    pub side_count: Word,
    /// By the place of a code in its page: the first of a list of stops, counted from 1.
    pub first_stops: [Word; PAGE],
    pub modules: [Module; MODULES],
    /// In the order of their priority.
    pub goals: [Goal; GOALS],
    pub sides: [Side; SIDES],
    pub stops: [Stop; STOPS],
    pub codes: [Word; CODES],

    /// How long all holds have lasted.
    pub spent: Word,
    /// How many threads of a meeting have begun to wait for a debugger.
    pub frozen: Word,
    /// The latest processes that have held a thread, in a ring.
    pub steered: [Steered; 64],
    pub steered_count: Word,
    pub crashes: [Crash; 16],
    pub crash_count: Word,
}

#[repr(C)]
pub struct Module {
    /// A hash of the file's name, without its folder.
    pub name: Word,
    pub build: Word,

    pub was_loaded: Word,
    /// Whether a file of that name and of another build was loaded.
    pub has_namesake: Word,
}

/// The values of [`Goal::state`]. While it is claimed, a thread is filling in the meeting.
pub const OPEN: usize = 0;
pub const CLAIMED: usize = 1;
pub const MET: usize = 2;

#[repr(C)]
pub struct Goal {
    pub first_side: Word,
    pub side_count: Word,
    pub is_deadlock: Word,
    /// How long one hold lasts.
    pub hold: Word,
    /// The most holds for each side and process.
    pub holds: Word,

    pub state: Word,
    /// Whether another goal's holds have got in its way.
    pub was_crowded: Word,
    /// The process of the meeting: its id, its number in the recording, and the address of the
    /// 32-bit word that lets frozen threads go on.
    pub process_id: Word,
    pub process_number: Word,
    pub thaw: Word,
    pub near_misses: Word,
    /// For each sample of the near misses, the time between its two accesses.
    pub gaps: [Word; SAMPLES],
}

/// The values of [`Side::aim`], as the launcher's `Aim` explains them.
pub mod aim {
    pub const NEVER: usize = 0;
    pub const SPREAD: usize = 1;
    pub const FROM: usize = 2;
    pub const ARRIVALS: usize = 3;
    pub const BYTES: usize = 4;
}

#[repr(C)]
pub struct Side {
    pub goal: Word,
    pub only_writes: Word,
    pub aim: Word,
    /// How many arrivals pass before the first hold.
    pub skip: Word,
    pub instances: [Instance; SAMPLES],

    pub arrivals: Word,
    pub holds: Word,
    pub held: Word,
    /// This side's half of some near misses.
    pub samples: [Instance; SAMPLES],
    pub stander: Stander,
}

/// One arrival, in terms that tend to be the same in the next run. Unused if `thread` is 0.
#[repr(C)]
pub struct Instance {
    /// A hash of the process's arguments.
    pub process: Word,
    pub thread: Word,
    /// How often the thread had come to the side's places, and to its gates.
    pub arrivals: Word,
    pub gates: Word,
    /// The place in its page of a byte that both sides touched.
    pub byte: Word,
}

impl Instance {
    pub fn words(&self) -> [&Word; 5] {
        [
            &self.process,
            &self.thread,
            &self.arrivals,
            &self.gates,
            &self.byte,
        ]
    }
}

/// A thread of a meeting.
#[repr(C)]
pub struct Stander {
    pub id: Word,
    pub handle: Word,
    /// Its code and the callers, innermost first.
    pub stack: [Frame; 48],
    /// The calls that may lie between a library's code and its callers.
    pub last_calls: [Frame; 2],
}

/// Unused if `address` is 0.
#[repr(C)]
pub struct Frame {
    pub address: Word,
    /// Its code plus 1, or 0 if it is in none of the board's modules.
    pub code: Word,
}

/// The values of [`Stop::role`].
pub mod role {
    /// The thread may be held before this access, until another comes.
    pub const PLACE: usize = 0;
    /// The side's thread waits here until a thread stands on another side.
    pub const GATE: usize = 1;
    /// A third thread waits here until the others cannot go on without it.
    pub const THIRD_GATE: usize = 2;
}

#[repr(C)]
pub struct Stop {
    /// The next stop of the list, counted from 1.
    pub next: Word,
    pub side: Word,
    pub role: Word,
    /// Of a goal's gates, the one with the lowest turn opens first.
    pub turn: Word,
    /// Its code and then its callers, innermost first, are a range of [`Board::codes`].
    pub first_code: Word,
    pub code_count: Word,
}

#[repr(C)]
pub struct Steered {
    pub process_id: Word,
    /// The side of its latest hold.
    pub side: Word,
}

#[repr(C)]
pub struct Crash {
    /// The side of the process's latest hold.
    pub side: Word,
    pub signal: Word,
}
