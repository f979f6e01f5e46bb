//! GLib's threads, locks, queues, pools, main loops, slices and reference counts.

use super::frame::atomically;
use super::patterns::{choose, matches};
use super::{Family, Frame, Library, Model, Treatment, gobject, locks, thunk};
use crate::call::peek;
use crate::library::Step;
use crate::wire::Kind;

const MODELS: &[(&str, Model)] = &[
    (
        "g_mutex_lock g_rec_mutex_lock g_rw_lock_writer_lock",
        locks::lock,
    ),
    (
        "g_mutex_trylock g_rec_mutex_trylock g_rw_lock_writer_trylock",
        locks::try_lock::<i32>,
    ),
    ("g_rw_lock_reader_lock", locks::lock_shared),
    ("g_rw_lock_reader_trylock", locks::try_lock_shared::<i32>),
    (
        "g_mutex_unlock g_rec_mutex_unlock g_rw_lock_writer_unlock g_rw_lock_reader_unlock",
        locks::unlock,
    ),
    (
        "g_mutex_init g_rec_mutex_init g_rw_lock_init g_cond_init",
        locks::construct,
    ),
    (
        "g_mutex_clear g_rec_mutex_clear g_rw_lock_clear g_cond_clear",
        locks::destroy,
    ),
    ("*_bit_lock *_bit_lock_and_get", |it| {
        locks::acquire(it, bit(it), Kind::Acquire)
    }),
    ("*_bit_trylock", |it| {
        locks::attempt::<i32>(it, bit(it), Kind::Acquire)
    }),
    ("*_bit_unlock *_bit_unlock_and_set", |it| {
        locks::release(it, bit(it))
    }),
    ("g_cond_signal g_cond_broadcast", |it| {
        it.stamped(Kind::Signal, it.first())
    }),
    ("g_cond_wait", |it| wait(it, |_| true)),
    ("g_cond_wait_until g_cond_timed_wait", |it| {
        wait(it, |result| result as i32 != 0)
    }),
    ("g_once_impl", once),
    ("g_once_init_enter*", enter_once),
    // The store is logged first, so that a thread that sees the real one follows it.
    ("g_once_init_leave*", |it| {
        _ = atomically::<8>(it.caller, it.first(), Some)
    }),
    ("g_thread_new g_thread_try_new g_thread_join", |it| {
        _ = it.forward_on_stack()
    }),
    ("g_async_queue_new* g_async_queue_ref*", |_| {}),
    (
        "g_async_queue_push g_async_queue_push_front g_async_queue_unlock",
        publish,
    ),
    (
        "*_unref g_atomic_ref_count_dec g_atomic_rc_box_release*",
        |it| {
            it.forward_exchanging(it.first());
        },
    ),
    ("g_async_queue_*", exchange),
    ("g_atomic_int_*", atomic::<4>),
    ("g_atomic_pointer_*", atomic::<8>),
    ("g_thread_pool_new", |it| new_pool(it, 2)),
    ("g_thread_pool_new_full", |it| new_pool(it, 3)),
    ("g_thread_pool_push", push),
    ("g_thread_pool_free", free_pool),
    ("g_idle_add g_idle_add_once", |it| schedule(it, &[0])),
    (
        "g_timeout_add g_timeout_add_seconds g_timeout_add_once g_timeout_add_seconds_once \
      g_main_context_invoke g_child_watch_add g_unix_signal_add",
        |it| schedule(it, &[1]),
    ),
    ("g_idle_add_full g_source_set_callback", |it| {
        schedule(it, &[1, 3])
    }),
    ("g_io_add_watch g_unix_fd_add", |it| schedule(it, &[2])),
    (
        "g_timeout_add_full g_timeout_add_seconds_full g_main_context_invoke_full \
      g_child_watch_add_full g_unix_signal_add_full",
        |it| schedule(it, &[2, 4]),
    ),
    ("g_io_add_watch_full g_unix_fd_add_full", |it| {
        schedule(it, &[3, 5])
    }),
    ("g_source_attach g_source_set_ready_time", |it| {
        it.stamped(Kind::Publish, sources())
    }),
    ("g_main_loop_quit", publish),
    ("g_main_loop_run g_main_loop_is_running", collect),
    (
        "g_main_context_iteration g_main_context_acquire g_main_context_release",
        exchange,
    ),
    ("g_slice_alloc g_slice_alloc0 g_slice_copy", allocate),
    ("g_slice_free1", free),
    // The copies that these make are to and from the caller's memory.
    (
        "g_strdup g_strndup g_memdup g_memdup2 g_strcmp0 g_str_equal g_str_has_*",
        |it| {
            it.forward_as_caller();
        },
    ),
];

const HARMLESS: &str = "g_malloc* g_try_malloc* g_realloc* g_try_realloc* g_free g_free_sized \
    g_aligned_* *_ref g_atomic_ref_count_inc g_atomic_ref_count_init g_atomic_rc_box_a* g_usleep \
    g_get_monotonic_time g_get_real_time g_get_num_processors g_thread_self g_thread_yield \
    g_thread_exit g_private_* g_print g_printerr g_log g_logv g_log_structured* g_assertion_* \
    g_return_if_fail_warning g_warn_message g_random_* g_direct_* g_strerror g_getenv \
    g_type_check_* g_main_context_wakeup g_main_context_default";

pub fn treatment(name: &[u8]) -> Treatment {
    let otherwise = || Treatment::harmless_if(matches(HARMLESS, name));
    let model = choose(MODELS, name).or_else(|| choose(gobject::MODELS, name));
    model.map_or_else(otherwise, Treatment::model)
}

/// The byte that holds a bit lock.
fn bit(frame: &Frame) -> usize {
    frame.first() + frame.arguments[1] % 32 / 8
}

fn wait(frame: &mut Frame, was_woken: fn(usize) -> bool) {
    let [condition, mutex, ..] = frame.arguments;
    frame.stamped(Kind::Wait, condition);
    frame.stamped(Kind::Release, mutex);
    if was_woken(locks::forward_waiting(frame, mutex, Kind::Acquire)) {
        frame.stamped(Kind::Wake, condition);
    }
    frame.stamped(Kind::Acquire, mutex);
}

/// The macro `g_once` loads the status itself, and calls this if that is not yet "ready".
fn once(frame: &mut Frame) {
    extern "C" fn initialise(&[status, function, argument, caller]: &[usize; 4]) -> usize {
        type Function = extern "C" fn(usize) -> usize;
        // SAFETY: this is the function that the program passed, with its argument.
        let result = unsafe { core::mem::transmute::<usize, Function>(function) }(argument);
        atomically::<4>(caller, status, Some);
        result
    }

    let [status, function, argument, ..] = frame.arguments;
    let given = [status, function, argument, frame.caller];
    frame.arguments[1] = initialise as *const () as usize;
    frame.arguments[2] = &raw const given as usize;
    frame.forward();
    atomically::<4>(frame.caller, status, |_| None);
}

fn enter_once(frame: &mut Frame) {
    frame.forward();
    atomically::<8>(frame.caller, frame.first(), |_| None);
}

fn publish(frame: &mut Frame) {
    frame.stamped(Kind::Publish, frame.first());
}

fn collect(frame: &mut Frame) {
    frame.forward_on_stack();
    frame.stamped(Kind::Collect, frame.first());
}

/// What such a call gives depends on the calls before it.
fn exchange(frame: &mut Frame) {
    publish(frame);
    frame.stamped(Kind::Collect, frame.first());
    collect(frame);
}

/// The functions behind the macros, for programs that call them by name.
fn atomic<const SIZE: usize>(frame: &mut Frame) {
    atomically::<SIZE>(frame.caller, frame.first(), Some);
    frame.forward();
    atomically::<SIZE>(frame.caller, frame.first(), |_| None);
}

/// Replaces a function among the arguments with one that runs a model first.
fn intercept(frame: &mut Frame, index: usize, model: Model, detail: usize) {
    frame.arguments[index] = preceded(frame.arguments[index], model, detail);
}

/// A stand-in for one of the program's functions, or null for null.
pub(super) fn preceded(function: usize, model: Model, detail: usize) -> usize {
    let library = Library {
        start: function,
        end: function,
        family: Family::Recorded,
    };
    match function {
        0 => 0,
        _ => thunk(function, &library, Treatment::Modelled(model, detail)),
    }
}

/// A `GThreadPool` starts with its function, which also names the channel of its finished tasks.
fn function_of(pool: usize) -> usize {
    match pool {
        0 => 0,
        // SAFETY: the program passed this address as a pool.
        _ => super::without_thunk(unsafe { peek(pool) }),
    }
}

fn item(function: usize, data: usize) -> usize {
    function.rotate_left(32) ^ data
}

/// `limit` is the index of the argument that limits the pool's threads.
fn new_pool(frame: &mut Frame, limit: usize) {
    fn run(frame: &mut Frame) {
        frame.step(Step::Take, item(frame.target(), frame.first()));
        if frame.detail() != 0 {
            frame.stamped(Kind::Collect, frame.target());
        }
        frame.forward();
        frame.stamped(Kind::Publish, frame.target());
    }

    let is_serial = frame.arguments[limit] as i32 == 1;
    intercept(frame, 0, run, is_serial.into());
    frame.forward_on_stack();
}

fn push(frame: &mut Frame) {
    let [pool, data, ..] = frame.arguments;
    frame.step(Step::Give, item(function_of(pool), data));
}

fn free_pool(frame: &mut Frame) {
    let (function, waits) = (function_of(frame.first()), frame.arguments[2] as i32 != 0);
    frame.forward();
    if waits {
        frame.stamped(Kind::Collect, function);
    }
}

/// The channel from those who attach any source to all callbacks.
fn sources() -> usize {
    static GLIB_SOURCES: u8 = 0;
    &raw const GLIB_SOURCES as usize
}

/// A main loop will call the functions at these places among the arguments.
fn schedule(frame: &mut Frame, callbacks: &[usize]) {
    fn dispatch(frame: &mut Frame) {
        frame.stamped(Kind::Collect, frame.target());
        frame.stamped(Kind::Collect, sources());
    }

    for &index in callbacks {
        if frame.arguments[index] != 0 {
            frame.stamped(Kind::Publish, frame.arguments[index]);
            intercept(frame, index, dispatch, 0);
        }
    }
}

fn allocate(frame: &mut Frame) {
    let block = frame.forward();
    frame.log(|log| log.stamped(Kind::Allocate, block, frame.first()));
}

/// GLib may use the slice for itself next, which no hook would see.
fn free(frame: &mut Frame) {
    let [size, block, ..] = frame.arguments;
    if block != 0 {
        frame.log(|log| {
            log.stamped(Kind::Free, block, size);
            log.stamped(Kind::Allocate, block, size);
        });
    }
}
