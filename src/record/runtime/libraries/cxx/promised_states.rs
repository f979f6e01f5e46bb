//! The state of a future that becomes ready when its thread exits. The library then gives it up
//! with atomics of its own, and may be the last owner. So the runtime is an owner for a little
//! longer, and logs how it lets go.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::llvm_threads::{EXCEPTION, OWNERS};
use crate::call::{peek, poke};
use crate::libraries::frame::{atomically, log_step};
use crate::libraries::scope::scope;
use crate::libraries::{Frame, Model};
use crate::library::Step;

// SAFETY: these are libc's signatures, with addresses as integers.
unsafe extern "C" {
    safe fn __libc_malloc(size: usize) -> usize;
    fn __libc_free(block: usize);
}

pub const MODELS: &[(&str, Model)] = &[
    (
        "_ZNSt3__115__thread_struct27__make_ready_at_thread_exit*",
        |it| keep(it, |it| it.arguments[1]),
    ),
    (
        "_ZNSt3__117__assoc_sub_state24set_value_at_thread_exit* \
      _ZNSt3__117__assoc_sub_state28set_exception_at_thread_exit*",
        |it| keep(it, Frame::first),
    ),
    (
        "_ZNSt3__17promiseIvE24set_value_at_thread_exit* \
      _ZNSt3__17promiseIvE28set_exception_at_thread_exit*",
        // SAFETY: a promise is the address of its state.
        |it| keep(it, |it| unsafe { peek(it.first()) }),
    ),
];

/// Calls the virtual function that has this index.
///
/// # Safety
/// The object must have such a function, which takes no other argument.
unsafe fn call_virtual(object: usize, index: usize) {
    // SAFETY: the caller vouches for the function.
    (unsafe { peek::<extern "C" fn(usize)>(peek::<usize>(object) + 8 * index) })(object);
}

/// Adds one of libc++'s states to the thread's list, whose nodes are `[next, state, caller]`.
fn keep(frame: &mut Frame, state: fn(&Frame) -> usize) {
    frame.forward();
    let (state, node) = (state(frame), __libc_malloc(24));
    if node != 0 {
        // SAFETY: the library is an owner now, and the node has room for three words.
        unsafe {
            AtomicUsize::from_ptr((state + OWNERS) as _).fetch_add(1, Relaxed);
            let next = scope().promised_states.replace(node);
            poke(node, [next, state, frame.caller]);
        }
    }
}

/// Gives up the states that [`keep`] has listed. libc++ must have made them ready.
pub fn release_promised_states() {
    while let node @ 1.. = scope().promised_states.get() {
        // SAFETY: `keep` has made the node, and the state has an owner.
        let ([next, state, caller], exception) = unsafe {
            let words = peek::<[usize; 3]>(node);
            __libc_free(node);
            (words, peek::<usize>(words[1] + EXCEPTION))
        };
        scope().promised_states.set(next);
        // The owners that let go inside the library meet at these addresses.
        let meet = || {
            for address in [state, exception].into_iter().filter(|&it| it != 0) {
                log_step(caller, Step::BeginExchange, address);
                log_step(caller, Step::EndExchange, address);
            }
        };
        meet();
        let fewer = |count| Some(u128::from((count as u64).wrapping_sub(1)));
        if atomically::<8>(caller, state + OWNERS, fewer) == 0 {
            meet();
            // SAFETY: this is `__on_zero_shared`, which the last owner calls.
            unsafe { call_virtual(state, 2) };
        }
    }
}

/// libstdc++'s function that makes a state ready.
static MAKE_READY: AtomicUsize = AtomicUsize::new(0);

/// Takes a `_Make_ready` that libstdc++ has listed: a link, a function and a `weak_ptr`.
pub fn watch_promised_state(entry: usize) {
    // SAFETY: the entry belongs to this thread until it exits.
    unsafe {
        MAKE_READY.store(peek(entry + 8), Relaxed);
        poke::<extern "C" fn(usize)>(entry + 8, make_ready);
    }
}

extern "C" fn make_ready(entry: usize) {
    // The offsets of the counts in a control block. All owners together are one weak owner.
    const STRONG: usize = 8;
    const WEAK: usize = 12;
    // SAFETY: the entry ends with the address of the control block.
    let (original, block) = (MAKE_READY.load(Relaxed), unsafe {
        peek::<usize>(entry + 24)
    });
    let join =
        |count| atomically::<4>(original, block + count, |it| (it != 0).then(|| it + 1)) != 0;
    let is_last = |count| atomically::<4>(original, block + count, |it| it.checked_sub(1)) == 1;
    join(WEAK);
    let is_owner = join(STRONG);
    // SAFETY: the entry was meant for this function. The virtual ones are `_M_dispose`, which the
    // last owner calls, and `_M_destroy`, which the last weak owner calls.
    unsafe {
        core::mem::transmute::<usize, extern "C" fn(usize)>(original)(entry);
        if is_owner && is_last(STRONG) {
            call_virtual(block, 2);
            is_last(WEAK);
        }
        if is_last(WEAK) {
            call_virtual(block, 3);
        }
    }
}
