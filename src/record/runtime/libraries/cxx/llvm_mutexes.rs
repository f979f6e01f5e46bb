//! libc++'s mutexes and condition variables.
//!
//! Its timed and shared mutexes consist of a plain one, condition variables and a word of state.
//! They count as one lock, and their parts are left out. Their waits with a time limit are in the
//! headers, which change the state themselves while they hold the plain mutex. So the constructor
//! marks that mutex, and the change of the state tells what such a wait got.

use crate::call::peek;
use crate::libraries::scope::scope;
use crate::libraries::{Frame, Model, locks};
use crate::wire::Kind;

/// The place of the mark in a `pthread_mutex_t`: a link that only robust mutexes use.
const LINK: usize = 32;
/// The mark is this, which is no address, plus the offset of the state.
const MARK: usize = 0x7261_6365 << 32;
const TIMED_STATE: usize = 88;
const SHARED_STATE: usize = 136;

pub const MODELS: &[(&str, Model)] = &[
    ("_ZNSt3__15mutex4lockEv", lock),
    ("_ZNSt3__15mutex6unlockEv", unlock),
    (
        "_ZNSt3__15mutex* _ZNSt3__115recursive_mutex* _ZNSt3__118condition_variable* \
      _ZNSt3__18__sp_mut*",
        |it| _ = it.forward_as_caller(),
    ),
    (
        "_ZNSt3__111timed_mutexC* _ZNSt3__121recursive_timed_mutexC*",
        |it| mark(it, TIMED_STATE),
    ),
    (
        "_ZNSt3__118shared_timed_mutexC* _ZNSt3__119__shared_mutex_baseC*",
        |it| mark(it, SHARED_STATE),
    ),
    (
        "_ZNSt3__111timed_mutexD* _ZNSt3__121recursive_timed_mutexD*",
        locks::destroy,
    ),
    ("*timed_mutex4lockEv *mutex_base4lockEv", locks::lock),
    (
        "*timed_mutex8try_lockEv *mutex_base8try_lockEv",
        locks::try_lock::<bool>,
    ),
    (
        "*timed_mutex11lock_sharedEv *mutex_base11lock_sharedEv",
        locks::lock_shared,
    ),
    (
        "*timed_mutex15try_lock_sharedEv *mutex_base15try_lock_sharedEv",
        locks::try_lock_shared::<bool>,
    ),
    (
        "*timed_mutex6unlockEv *mutex_base6unlockEv *timed_mutex13unlock_sharedEv \
      *mutex_base13unlock_sharedEv",
        locks::unlock,
    ),
];

fn mark(frame: &mut Frame, state: usize) {
    locks::construct(frame);
    // SAFETY: the object starts with a plain mutex, which is new and not robust.
    unsafe { *((frame.first() + LINK) as *mut usize) = MARK + state };
}

/// The state of the timed or shared mutex that a plain one is part of.
fn state_around(mutex: usize) -> Option<u32> {
    // SAFETY: the program passed this mutex, and a mark says what follows it.
    unsafe {
        let offset = peek::<usize>(mutex + LINK).wrapping_sub(MARK);
        matches!(offset, TIMED_STATE | SHARED_STATE).then(|| peek(mutex + offset))
    }
}

fn lock(frame: &mut Frame) {
    if state_around(frame.first()).is_none() {
        frame.forward_as_caller();
        return;
    }
    frame.forward_silently();
    (scope().mutex_state).set(state_around(frame.first()).unwrap_or(0));
    frame.log(|log| log.event(Kind::InsideLock, 1));
}

/// Makes a wait for a condition variable, if its mutex is part of a timed or shared one.
pub fn wait_inside_mutex(mutex: usize, wait: impl FnOnce() -> usize) -> Option<usize> {
    let before = Some(mutex).filter(|&it| it != 0).and_then(state_around)?;
    let result = wait();
    let by_others = state_around(mutex).unwrap_or(0).wrapping_sub(before);
    scope().mutex_state.update(|it| it.wrapping_add(by_others));
    Some(result)
}

fn unlock(frame: &mut Frame) {
    let mutex = frame.first();
    let Some(state) = state_around(mutex) else {
        frame.forward_as_caller();
        return;
    };
    // SAFETY: the mutex has a mark.
    let is_shared = unsafe { peek::<usize>(mutex + LINK) } == MARK + SHARED_STATE;
    let acquired = match state.wrapping_sub(scope().mutex_state.get()) {
        0 => None,
        1 if is_shared => Some(Kind::AcquireShared),
        _ => Some(Kind::Acquire),
    };
    frame.log(|log| log.event(Kind::InsideLock, 0));
    locks::log_attempt(frame, mutex, acquired);
    frame.forward_silently();
}
