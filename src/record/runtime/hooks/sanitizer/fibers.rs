//! Annotated fibers. Each counts as a thread, and its handle is that thread's number.

use crate::call::Call;
use crate::hooks::threads::name;
use crate::wire::Kind;
use crate::{process, thread};

export! {
    current => "__tsan_get_current_fiber";
    create => "__tsan_create_fiber";
    switch => "__tsan_switch_to_fiber";
    |call| super::annotations::renew(call, Kind::DestroyFiber, call.first(), 0) =>
        "__tsan_destroy_fiber";
    |call| { name(call, Kind::NameFiber, call.first(), call.arguments[1]); 0 } =>
        "__tsan_set_fiber_name";
}

/// A handle is never null, even while nothing is recorded.
fn current(call: &Call) -> usize {
    let mut fiber = thread::locals().fiber.get();
    if fiber == 0 {
        call.log(|log| fiber = log.thread_number());
    }
    fiber.max(1)
}

fn create(call: &Call) -> usize {
    let mut fiber = 1;
    process::begin();
    call.log(|log| {
        fiber = log.recording().new_thread() as usize;
        log.stamped(Kind::CreateFiber, fiber, 0);
    });
    fiber
}

fn switch(call: &Call) -> usize {
    const NO_SYNC: usize = 1;
    thread::locals().fiber.set(call.first());
    call.log(|log| log.stamped(Kind::SwitchFiber, call.first(), call.arguments[1] & NO_SYNC));
    0
}
