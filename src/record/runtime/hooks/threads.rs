//! Creating, joining, interrupting and naming threads.

use core::sync::atomic::AtomicU32;

use super::succeeded;
use crate::call::{Call, text};
use crate::process::{self, Recording};
use crate::wire::Kind;
use crate::{sys, thread};

/// `pthread_attr_t`.
type Attributes = [usize; 7];

/// What a new thread needs to know.
#[repr(C)]
struct Start {
    routine: usize,
    argument: usize,
    number: u32,
    /// Set once the thread has logged its handle.
    started: AtomicU32,
}

// SAFETY: these are glibc's signatures, with the types that the runtime uses them for.
unsafe extern "C" {
    fn pthread_getattr_np(thread: usize, attributes: *mut Attributes) -> i32;
    fn pthread_attr_getstack(
        attributes: *const Attributes,
        at: &mut usize,
        size: &mut usize,
    ) -> i32;
    fn pthread_attr_setstacksize(attributes: *mut Attributes, size: usize) -> i32;
    fn pthread_attr_destroy(attributes: *mut Attributes) -> i32;
}

interpose! {
    |call| create(call, 2) => "pthread_create";
    |call| create(call, 1) => "thrd_create";
    join => "pthread_join" "pthread_tryjoin_np" "pthread_timedjoin_np" "pthread_clockjoin_np"
        "thrd_join";
    interrupt => "pthread_cancel";
    set_name => "pthread_setname_np";
    control => "prctl";
}

/// `at` is the index of the start routine among the arguments; its own argument follows.
fn create(call: &Call, at: usize) -> usize {
    process::begin();
    let Some(recording) = Recording::current() else {
        process::announce_unrecorded_thread();
        return match at {
            2 if super::java::is_jvm() => create_with_larger_stack(call),
            _ => call.forward(),
        };
    };
    let (routine, number) = (call.arguments[at], recording.new_thread());
    let start = Start {
        routine,
        argument: call.arguments[at + 1],
        number,
        started: AtomicU32::new(0),
    };
    call.log(|log| log.stamped(Kind::Fork, number as usize, routine));
    let mut arguments = call.arguments;
    (arguments[at], arguments[at + 1]) = (run as *const () as usize, &raw const start as usize);
    let result = Call { arguments, ..*call }.forward();
    // Once this returns, any thread may use the handle, so the log must have it by then.
    if succeeded(result) {
        sys::wait_for(&start.started);
    }
    result
}

/// The hooks make a Java method's frame up to six times as large. HotSpot uses all of a thread's
/// stack, whatever it has asked for.
fn create_with_larger_stack(call: &Call) -> usize {
    const GROWTH: usize = 7;
    const MOST_GROWTH: usize = 256 << 20;
    let (attributes, mut start, mut size) = (call.arguments[1] as *mut Attributes, 0, 0);
    // SAFETY: the caller has passed attributes of its own, which are as before afterwards.
    unsafe {
        if !attributes.is_null() {
            pthread_attr_getstack(attributes, &mut start, &mut size);
        }
        // glibc keeps the end of a stack that the caller provides, and otherwise 0.
        if size == 0 || start.wrapping_add(size) != 0 {
            return call.forward();
        }
        pthread_attr_setstacksize(
            attributes,
            size + size.saturating_mul(GROWTH).min(MOST_GROWTH),
        );
        let result = call.forward();
        pthread_attr_setstacksize(attributes, size);
        result
    }
}

extern "C" fn run(start: *const Start) -> usize {
    thread::locals().passive.set(true);
    let (mut attributes, mut stack, mut size) = (Attributes::default(), 0, 0);
    // SAFETY: the attributes are used only if they were set.
    unsafe {
        if pthread_getattr_np(sys::pthread_self(), &raw mut attributes) == 0 {
            pthread_attr_getstack(&raw const attributes, &mut stack, &mut size);
            pthread_attr_destroy(&raw mut attributes);
        }
    }
    // SAFETY: the creator keeps the value until `started` is set.
    let (routine, argument) = unsafe {
        let given = ((*start).routine, (*start).argument);
        thread::attach(Kind::Start, Some((*start).number));
        sys::announce(&raw const (*start).started);
        given
    };
    // The range also holds the thread's own variables.
    thread::log(0, |log| log.stamped(Kind::Stack, stack, size));
    type Routine = extern "C" fn(usize) -> usize;
    // SAFETY: this is the routine that the program passed. C11's returns the low half.
    (unsafe { core::mem::transmute::<usize, Routine>(routine) })(argument)
}

/// The handle is looked up first, because a new thread can get it as soon as the join returns.
fn join(call: &Call) -> usize {
    call.log(|log| log.stamped(Kind::Joining, call.first(), 0));
    let result = call.forward();
    if succeeded(result) {
        call.log(|log| {
            log.stamped(Kind::Joined, call.first(), 0);
            // C11's result is an `int`, so this much is written in any case.
            if call.arguments[1] != 0 {
                log.write_to(call.arguments[1], 4);
            }
        });
    }
    result
}

fn interrupt(call: &Call) -> usize {
    call.log(|log| log.stamped(Kind::Interrupt, call.first(), 0));
    call.forward()
}

/// Names a thread or a fiber. The address must hold a string.
pub fn name(call: &Call, kind: Kind, handle: usize, address: usize) {
    call.log(|log| {
        log.tick();
        // SAFETY: the program passed this address as a string.
        log.text(unsafe { text(address) });
        log.event(kind, handle);
    });
}

fn set_name(call: &Call) -> usize {
    name(call, Kind::Name, call.first(), call.arguments[1]);
    call.forward()
}

fn control(call: &Call) -> usize {
    const PR_SET_NAME: i32 = 15;
    let result = call.forward();
    if call.first() as i32 == PR_SET_NAME && succeeded(result) {
        name(call, Kind::Name, sys::pthread_self(), call.arguments[1]);
    }
    result
}
