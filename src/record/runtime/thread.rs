//! The state of a thread, and the way into it from a hook.

mod awaiting;
mod log;

use core::arch::{asm, global_asm};
use core::cell::Cell;
use core::ptr::{from_ref, null_mut};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicU32, compiler_fence};

pub use awaiting::{Awaited, stop_waiting};
pub use log::Log;

use crate::process::Recording;
use crate::shadow::{Mark, Shadow};
use crate::stream::Stream;
use crate::wire::{Kind, SITES};
use crate::{steering, sys};

// SAFETY: these are glibc's signatures.
unsafe extern "C" {
    safe fn pthread_key_create(key: &AtomicU32, destructor: extern "C" fn(usize)) -> i32;
    safe fn pthread_setspecific(key: u32, value: usize) -> i32;
}

global_asm!(
    ".pushsection .tbss, \"awT\", @nobits",
    ".balign 8",
    ".globl racelens_locals",
    ".hidden racelens_locals",
    "racelens_locals: .zero {size}",
    ".popsection",
    size = const size_of::<Locals>(),
);

/// Thread-local variables, which start as zeroes.
#[repr(C)]
pub struct Locals {
    /// The return address of the last call into unrecorded code. `imports` stores it.
    pub unseen: Cell<usize>,
    thread: Cell<Option<&'static Thread>>,
    /// The same for the fast hooks. It stays `None` in a steered run, so they need no other test.
    unsteered: Cell<Option<&'static Thread>>,
    /// While set, the thread gets no state.
    pub passive: Cell<bool>,
    /// Whether a future becomes ready when the thread exits.
    pub has_promised: Cell<bool>,
    /// The function that the innermost `pthread_once` is to run, its flag and its caller.
    pub once: Cell<[usize; 3]>,
    /// The frame of the outermost signal handler that has interrupted the runtime, or 0.
    pub interruption: Cell<usize>,
    /// The number of the annotated fiber that runs, or 0 before the first switch.
    pub fiber: Cell<usize>,
    /// Where the thread's last call left the buffer of an input stream.
    pub read_position: Cell<usize>,
    /// The process's id, while a child of `vfork` may be running on this thread's state.
    pub vfork_parent: Cell<usize>,
}

#[inline]
pub fn locals() -> &'static Locals {
    let address: *const Locals;
    // SAFETY: this is the initial-exec way to the variable above. `Locals` is not `Sync`, so the
    // reference stays in the thread whose storage it is.
    unsafe {
        asm!(
            "mov {0}, qword ptr [rip + racelens_locals@gottpoff]",
            "add {0}, qword ptr fs:[0]",
            out(reg) address,
            options(pure, nomem, nostack),
        );
        &*address
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum State {
    /// New, wiped by a fork, or stopped.
    Off = 0,
    Ready,
    /// Inside the runtime. A hook that finds this is running in a signal handler.
    Busy,
}

pub const FREED_BLOCKS: usize = 16;

/// Starts as zeroes. A later thread takes it over, stream and all.
#[repr(C)]
pub struct Thread {
    state: Cell<State>,
    /// `stamp`, as the shadow holds it.
    mark: Cell<Mark>,
    number: Cell<u32>,
    shadow: Cell<Shadow>,
    events: Stream,
    recording: Cell<Option<Recording>>,
    stamp: Cell<u64>,
    stream_number: Cell<u64>,
    /// The state for signal handlers that interrupt this one.
    nested: Cell<Option<&'static Thread>>,
    next_spare: Cell<*mut Thread>,
    /// The blocks whose freeing is put off, and how many there have been.
    freed: [Cell<usize>; FREED_BLOCKS],
    frees: Cell<usize>,
    /// By site: its code address and kind, and its last data address.
    sites: [Cell<(u64, u64)>; SITES],
    steering: steering::Own,
}

static EXIT_KEY: AtomicU32 = AtomicU32::new(u32::MAX);

pub fn prepare() {
    pthread_key_create(&EXIT_KEY, exiting);
}

/// Waits for glibc's last round of destructors, so that those of the program are recorded.
extern "C" fn exiting(round: usize) {
    crate::hooks::futures::publish(0);
    // The C++ library's own destructor has run in the first round.
    if round > 1 {
        crate::libraries::release_promised_states();
    }
    if round < 4 {
        pthread_setspecific(EXIT_KEY.load(Relaxed), round + 1);
        return;
    }
    locals().passive.set(true);
    locals().unsteered.set(None);
    let ready = |thread: &&Thread| thread.state.get() == State::Ready;
    if let Some(thread) = locals().thread.take().filter(ready)
        && let Some(recording) = Recording::current()
    {
        let process = recording.process();
        process.spare_lock.with(|| {
            let thread_pointer = from_ref(thread).cast_mut();
            (thread.next_spare).set(process.spare.swap(thread_pointer, Relaxed));
        });
    }
}

/// Gives the calling thread a state and a number.
pub fn attach(kind: Kind, number: Option<u32>) -> Option<&'static Thread> {
    let (locals, recording) = (locals(), Recording::current()?);
    locals.passive.set(true);
    locals.unsteered.set(None);
    let thread = locals.thread.take().or_else(|| Thread::obtain(recording))?;
    thread.assign(recording, number.unwrap_or_else(|| recording.new_thread()));
    thread.steering.reset(thread.number.get());
    pthread_setspecific(EXIT_KEY.load(Relaxed), 1);
    let number = thread.number.get() as usize;
    thread.run(0, |log| log.stamped(kind, sys::pthread_self(), number));
    locals.unseen.set(0);
    locals.thread.set(Some(thread));
    locals.unsteered.set((!steering::is_on()).then_some(thread));
    locals.passive.set(false);
    Some(thread)
}

impl Thread {
    fn obtain(recording: Recording) -> Option<&'static Self> {
        let process = recording.process();
        let spare = process.spare_lock.with(|| {
            // SAFETY: the list holds permanent states that no thread uses.
            let spare = unsafe { process.spare.load(Relaxed).as_ref() }?;
            (process.spare).store(spare.next_spare.replace(null_mut()), Relaxed);
            Some(spare)
        });
        spare.or_else(|| Self::create(recording))
    }

    fn create(recording: Recording) -> Option<&'static Self> {
        let address = sys::map_private(size_of::<Self>());
        let address = address.inspect_err(|&errno| recording.stop(errno)).ok()?;
        // SAFETY: the mapping is aligned and permanent. Zeroes are a valid value: an `Option` of
        // `Recording` is not read before `assign` has set it.
        Some(unsafe { &*(address as *const Self) })
    }

    fn assign(&self, recording: Recording, number: u32) {
        if self.number.replace(number) == 0 {
            (self.stream_number).set(recording.header.streams.fetch_add(1, Relaxed));
        }
        self.recording.set(Some(recording));
        self.shadow.set(recording.shadow());
        self.state.set(State::Ready);
    }

    /// A signal handler sees the change exactly between what comes before and after.
    #[inline(always)]
    fn set_state(&self, state: State) {
        compiler_fence(SeqCst);
        self.state.set(state);
        compiler_fence(SeqCst);
    }

    /// The only way to take a stamp. The launcher merges nothing later until this is over.
    #[inline]
    fn run(&'static self, caller: usize, write: impl FnOnce(&Log)) {
        let Some(recording) = self.recording.get() else {
            return;
        };
        self.set_state(State::Busy);
        let log = Log::new(self, recording, caller);
        log.reserve();
        if let Some(header) = self.events.header() {
            header.pending.store(self.stamp.get() + 1, Relaxed);
            write(&log);
            header.pending.store(0, Release);
        }
        self.set_state(State::Ready);
        if recording.header.stop.load(Relaxed) != 0 {
            self.state.set(State::Off);
        }
    }
}

/// The calling thread's state, unless anything at all is unusual.
#[inline]
fn ready() -> Option<&'static Thread> {
    let thread = locals().thread.get()?;
    (thread.state.get() == State::Ready).then_some(thread)
}

/// As [`ready`], in a run that is not steered.
#[inline]
fn unsteered() -> Option<&'static Thread> {
    let thread = locals().unsteered.get()?;
    (thread.state.get() == State::Ready).then_some(thread)
}

#[inline]
pub fn steered() -> Option<&'static steering::Own> {
    ready().map(|thread| &thread.steering)
}

#[cold]
fn unusual() -> Option<&'static Thread> {
    let locals = locals();
    let mut thread = match locals.thread.get() {
        _ if locals.passive.get() => return None,
        Some(thread) if thread.state.get() != State::Off => thread,
        _ => return attach(Kind::Adopt, None),
    };
    let (recording, number) = (Recording::current()?, thread.number.get());
    while thread.state.get() == State::Busy {
        if let Some(header) = thread.events.header() {
            header.behind.store(true, Relaxed);
        }
        if thread.nested.get().is_none() {
            thread.nested.set(Thread::create(recording));
        }
        thread = thread.nested.get()?;
    }
    thread.assign(recording, number);
    thread.run(0, |log| log.stamped(Kind::Resume, 0, number as usize));
    Some(thread)
}

/// Whether a signal handler that starts now has interrupted the runtime.
pub fn is_interrupted() -> bool {
    (locals().thread.get()).is_some_and(|thread| thread.state.get() == State::Busy)
}

/// Gives up the hooks that a signal handler has interrupted, and will not return to.
pub fn abandon_hooks() {
    let threads = core::iter::successors(locals().thread.get(), |thread| thread.nested.get());
    for thread in threads.filter(|thread| thread.state.get() == State::Busy) {
        thread.events.recover();
        // The launcher may lack the last changes to these, so nothing may build on them.
        thread.sites.iter().for_each(|site| site.set((0, 0)));
        thread.run(0, |log| log.restart_stamps());
    }
    acquiring(0);
    crate::hooks::atomics::abandon_locks();
}

/// Calls `write` with this thread's log, unless nothing is being recorded.
#[inline]
pub fn log(caller: usize, write: impl FnOnce(&Log)) {
    let Some(caller) = crate::libraries::blame(caller) else {
        return;
    };
    if let Some(thread) = ready().or_else(unusual) {
        thread.run(caller, |log| {
            log.catch_up();
            write(log);
        });
        if steering::is_on() {
            steering::logged();
        }
    }
}

/// Logs a plain access of at most 16 bytes. This is where a recorded program spends its time.
#[inline(always)]
pub fn access(kind: Kind, caller: usize, address: usize, size: usize, writes: bool) {
    #[cold]
    #[inline(never)]
    fn slowly(kind: Kind, caller: usize, address: usize, size: usize, writes: bool) {
        if !steering::plain(caller, address, size, writes) {
            return;
        }
        log(caller, |log| {
            for _ in 0..2 {
                log.touch(address, size, writes);
                log.event(kind, address);
                if writes || !log.is_overtaken(address) {
                    break;
                }
            }
        });
    }

    // A read that a write overtakes while it is being logged will see that write, so it is logged
    // again. A thread that spins on a flag is mostly in here when it is preempted.
    if let Some(thread) = unsteered() {
        let (shadow, mark) = (thread.shadow.get(), thread.mark.get());
        if shadow.try_note(mark, address, size, writes)
            && thread.try_event(kind, caller, address)
            && (writes || !shadow.is_overtaken(mark, address))
        {
            return;
        }
    }
    slowly(kind, caller, address, size, writes);
}

/// Says which lock the thread is about to take, or with 0 that it has logged the outcome.
#[inline]
pub fn acquiring(lock: usize) {
    if let Some(header) = ready().and_then(|thread| thread.events.header()) {
        header.acquiring.store(lock as u64, Release);
    }
}

#[inline(always)]
pub fn enter_function(caller: usize, stack: usize) {
    #[cold]
    #[inline(never)]
    fn slowly(caller: usize, stack: usize) {
        if steering::enter(caller, stack) {
            log(caller, |log| log.event(Kind::Enter, stack));
        }
    }

    if !unsteered().is_some_and(|thread| thread.try_event(Kind::Enter, caller, stack)) {
        slowly(caller, stack);
    }
}

#[inline(always)]
pub fn exit_function() {
    #[cold]
    #[inline(never)]
    fn slowly() {
        if steering::exit() {
            log(0, |log| log.exit());
        }
    }

    if !unsteered().is_some_and(Thread::try_exit) {
        slowly();
    }
}
