//! What steering keeps for a process and for a thread, and how it starts.

use core::cell::Cell;
use core::ffi::CStr;
use core::ops::Range;
use core::ptr::null_mut;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU32};

use super::access::Accesses;
use super::calls::Calls;
use super::choice::Tally;
use super::cycles::{Locks, Wants};
use super::holds::Holds;
use super::near_misses::Table;
use super::{crashes, system};
use crate::board::{BOARD_FILE, Board, Goal, MODULES, OPEN, SIDES, Word};
use crate::spin::Spin;
use crate::sys::{self, File, Mode, Path};
use crate::{build_id, thread};

static BOARD: AtomicPtr<Board> = AtomicPtr::new(null_mut());
static PROCESS: AtomicPtr<Process> = AtomicPtr::new(null_mut());

/// Starts as zeroes, and is zeroes again in a forked child.
pub struct Process {
    /// Guards `holds` and `wants`.
    pub lock: Spin,
    pub holds: Holds,
    pub wants: Wants,
    /// By the board's module: what the loader has added to its addresses, plus 1. Or 0.
    pub biases: [Word; MODULES],
    pub extents: [[Word; 2]; MODULES],
    pub tallies: [Tally; SIDES],
    /// The process's number in the recording, and a hash of its arguments.
    pub number: Word,
    pub arguments: Word,
    /// The side of its latest hold, and its place in [`Board::steered`]. Both count from 1.
    pub last_side: Word,
    entry: Word,
    /// How many threads have met, and have yet to log their accesses.
    pub unlogged: Word,
    pub frozen: Word,
    pub thaw: AtomicU32,
    pub touched: Table,
}

/// A thread's part. Starts as zeroes.
pub struct Own {
    /// Its number in the recording, its id in the kernel, and its `pthread_t`.
    pub number: Cell<usize>,
    pub id: Cell<usize>,
    pub handle: Cell<usize>,
    /// Whether the thread is being steered. A signal handler that finds this set is left alone.
    pub is_inside: Cell<bool>,
    /// After a meeting: whether it has yet to log its access, and to wait for the other's.
    pub is_unlogged: Cell<bool>,
    pub awaits_partner: Cell<bool>,
    /// The accesses that the current hook has logged, and their code. That is 0 if there are none.
    pub collected: Cell<Accesses>,
    pub collected_code: Cell<usize>,
    pub calls: Calls,
    pub locks: Locks,
    /// By side: how often the thread has come to its places, and to its gates.
    pub counts: [[Cell<u32>; 2]; SIDES],
}

impl Own {
    /// The calling thread, which is new, takes this over.
    pub fn reset(&self, number: u32) {
        let Some((board, _)) = shared() else { return };
        self.number.set(number as usize);
        self.id.set(sys::thread_id());
        self.handle.set(sys::pthread_self());
        self.is_inside.set(false);
        self.collected_code.set(0);
        self.calls.clear();
        self.locks.clear();
        let counts = self.counts.iter().take(board.side_count.get());
        counts.flatten().for_each(|count| count.set(0));
    }
}

/// All that a steered thread works with.
#[derive(Clone, Copy)]
pub struct Steering {
    pub board: &'static Board,
    pub process: &'static Process,
    pub own: &'static Own,
}

impl Steering {
    /// `None` in a signal handler that has interrupted the runtime.
    #[inline]
    pub fn current() -> Option<Self> {
        Self::of(thread::steered()?)
    }

    #[inline]
    pub fn of(own: &'static Own) -> Option<Self> {
        let (board, process) = shared()?;
        Some(Self {
            board,
            process,
            own,
        })
    }

    pub fn goal_of(self, side: usize) -> &'static Goal {
        &self.board.goals[self.board.sides[side].goal.get()]
    }

    pub fn is_open(self, side: usize) -> bool {
        self.goal_of(side).state.get() == OPEN
    }

    pub fn are_of_one_goal(self, side: usize, other: usize) -> bool {
        self.board.sides[side].goal.get() == self.board.sides[other].goal.get()
    }

    /// The other side of a race. A goal with one side has none.
    pub fn partner(self, side: usize) -> Option<usize> {
        let goal = self.goal_of(side);
        let is_race = goal.side_count.get() == 2 && !goal.is_deadlock.is_set();
        is_race.then(|| 2 * goal.first_side.get() + 1 - side)
    }

    /// Remembers what to blame if the process crashes or hangs.
    pub fn note_latest(self, side: usize) {
        let (board, process) = (self.board, self.process);
        if !process.entry.is_set() {
            (process.entry).set(board.steered_count.add(1) % board.steered.len() + 1);
            crashes::watch();
        }
        process.last_side.set(side + 1);
        let entry = &board.steered[process.entry.get() - 1];
        entry.side.set(side);
        entry.process_id.set(sys::process_id());
    }
}

#[inline]
pub fn shared() -> Option<(&'static Board, &'static Process)> {
    // SAFETY: both are permanent mappings, and the second is set before the first. The board has
    // only atomics, and the process's cells are used under its lock.
    unsafe { Some((BOARD.load(Acquire).as_ref()?, &*PROCESS.load(Relaxed))) }
}

#[inline]
pub fn is_on() -> bool {
    !BOARD.load(Relaxed).is_null()
}

pub fn discards_logs() -> bool {
    shared().is_some_and(|(board, _)| !board.is_recorded.is_set())
}

/// Maps the board, if the launcher has made one in this folder.
pub fn prepare(folder: &str) -> Result<(), sys::Errno> {
    let path = Path::new(format_args!("{folder}/{BOARD_FILE}"));
    let Ok(file) = File::open(path.as_c_str(), Mode::Update) else {
        return Ok(());
    };
    let board = file.map(size_of::<Board>())?;
    PROCESS.store(sys::map_private(size_of::<Process>())? as _, Relaxed);
    BOARD.store(board as _, Release);
    Ok(())
}

/// The logs of the process with this number begin.
pub fn begin(number: usize) {
    let Some((_, process)) = shared() else { return };
    process.number.set(number);
    let mut buffer = [0; 1024];
    let arguments = File::open(c"/proc/self/cmdline", Mode::Read);
    let arguments = arguments.and_then(|it| it.read(&mut buffer));
    (process.arguments).set(build_id::hash(arguments.unwrap_or_default()) as usize);
}

/// Looks for a loaded file among the board's modules. `name` opens it, and `path` is its real path.
pub fn note_module(name: &CStr, path: &[u8], bias: usize, extent: Range<usize>) -> Option<()> {
    let (board, process) = shared()?;
    let modules = || (board.modules.iter().zip(&process.biases)).take(board.module_count.get());
    // What was at these addresses has been unloaded.
    for ((_, known), [start, end]) in modules().zip(&process.extents) {
        if start.get() < extent.end && extent.start < end.get() {
            known.set(0);
        }
    }
    let file_name = build_id::hash(path.rsplit(|&byte| byte == b'/').next()?) as usize;
    let build = system::with_content(name, |file| {
        match modules().any(|(module, _)| module.name.get() == file_name) {
            true => Some(build_id::of_file(file)),
            false => build_id::from_linker(file),
        }
    })?? as usize;
    for ((module, known), [start, end]) in modules().zip(&process.extents) {
        if module.build.get() == build {
            start.set(extent.start);
            end.set(extent.end);
            module.was_loaded.set(1);
            known.set(bias + 1);
        } else if module.name.get() == file_name {
            module.has_namesake.set(1);
        }
    }
    Some(())
}
