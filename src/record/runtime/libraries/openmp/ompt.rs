//! The runtime as a tool of libomp. The numbers are those of the OpenMP specification.
//!
//! libomp takes the first tool that it finds, so it does not start Archer as well.

use core::ffi::c_char;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::new_id;
use crate::call::peek;
use crate::libraries::Frame;
use crate::libraries::frame::log_step;
use crate::libraries::scope::scope;
use crate::library::Step;
use crate::process::Recording;
use crate::thread;
use crate::wire::Kind;

/// `ompt_data_t`, in which a region or an explicit task has its id. Other tasks have 0.
type Data<'a> = Option<&'a AtomicUsize>;

/// `ompt_start_tool_result_t`.
#[repr(C)]
struct Tool {
    initialise: extern "C" fn(extern "C" fn(*const c_char) -> usize) -> i32,
    finalise: extern "C" fn(),
    data: AtomicUsize,
}

/// `ompt_dependence_t`.
#[repr(C)]
struct Dependence {
    address: usize,
    kind: i32,
}

const BEGIN: i32 = 1;
const TASKWAIT: i32 = 5;
const TASKGROUP: i32 = 6;
const REDUCTION: i32 = 7;

/// `ompt_get_task_memory`.
static TASK_MEMORY: AtomicUsize = AtomicUsize::new(0);
/// Stands for the lock under which libomp has threads add their parts of a reduction.
#[unsafe(export_name = "omp_reduction")]
static REDUCTION_LOCK: AtomicUsize = AtomicUsize::new(0);

#[unsafe(no_mangle)]
extern "C" fn ompt_start_tool() -> Option<&'static Tool> {
    extern "C" fn finalise() {}
    static TOOL: Tool = Tool {
        initialise,
        finalise,
        data: AtomicUsize::new(0),
    };
    Recording::current().map(|_| &TOOL)
}

extern "C" fn initialise(look_up: extern "C" fn(*const c_char) -> usize) -> i32 {
    type Register = Option<extern "C" fn(i32, *const ()) -> i32>;
    let register = look_up(c"ompt_set_callback".as_ptr());
    // SAFETY: the specification gives the function this type.
    let Some(register) = (unsafe { core::mem::transmute::<usize, Register>(register) }) else {
        return 0;
    };
    TASK_MEMORY.store(look_up(c"ompt_get_task_memory".as_ptr()), Relaxed);
    register(3, parallel_begin as _);
    register(4, parallel_end as _);
    register(5, task_create as _);
    register(6, task_schedule as _);
    register(7, implicit_task as _);
    register(16, sync_region_wait as _);
    register(18, dependences as _);
    register(23, sync_region as _);
    register(31, reduction as _);
    1
}

fn id(data: Data) -> usize {
    data.map_or(0, |it| it.load(Relaxed))
}

fn name(data: Data, id: usize) -> usize {
    data.inspect(|it| it.store(id, Relaxed));
    id
}

extern "C" fn parallel_begin(_: Data, _: usize, region: Data, _: u32, _: i32, caller: usize) {
    log_step(caller, Step::BeginRegion, name(region, new_id()));
}

extern "C" fn parallel_end(region: Data, _: Data, _: i32, caller: usize) {
    log_step(caller, Step::EndRegion, id(region));
}

extern "C" fn implicit_task(endpoint: i32, region: Data, task: Data) {
    if endpoint == BEGIN {
        name(task, 0);
        log_step(0, Step::EnterRegion, id(region));
    } else {
        log_step(0, Step::LeaveRegion, 0);
    }
}

extern "C" fn sync_region(kind: i32, endpoint: i32, _: Data, _: Data, caller: usize) {
    let step = match (kind, endpoint == BEGIN) {
        (TASKWAIT, false) => Step::WaitForChildren,
        (TASKGROUP, true) => Step::BeginGroup,
        (TASKWAIT | TASKGROUP | REDUCTION, _) => return,
        (_, true) => Step::Arrive,
        (_, false) => Step::Depart,
    };
    if matches!(step, Step::Arrive | Step::Depart) {
        scope().in_barrier.set(step == Step::Arrive);
    }
    log_step(caller, step, 0);
}

/// A group's reductions are added up between the end of its wait and its own end.
extern "C" fn sync_region_wait(kind: i32, endpoint: i32, _: Data, _: Data, caller: usize) {
    if kind == TASKGROUP && endpoint != BEGIN {
        log_step(caller, Step::EndGroup, 0);
    }
}

/// A large team adds its private copies up in a tree, inside a barrier, in an order of libomp's own.
extern "C" fn reduction(_: i32, endpoint: i32, _: Data, _: Data, caller: usize) {
    let lock = REDUCTION_LOCK.as_ptr() as usize;
    thread::log(caller, |log| {
        match (scope().in_barrier.get(), endpoint == BEGIN) {
            (true, begins) => log.event(Kind::InsideLock, begins.into()),
            (false, true) => log.stamped(Kind::Collect, lock, 0),
            (false, false) => log.stamped(Kind::Publish, lock, 0),
        }
    });
}

extern "C" fn task_create(_: Data, _: usize, task: Data, _: i32, _: i32, caller: usize) {
    log_step(caller, Step::CreateTask, name(task, new_id()));
}

unsafe extern "C" fn dependences(_: Data, list: *const Dependence, count: i32) {
    for index in 0..count as usize {
        // SAFETY: libomp passes this many entries.
        let Dependence { address, kind } = unsafe { list.add(index).read() };
        let step = match kind {
            1 => Step::DependIn,
            2 | 3 => Step::DependOut,
            4 => Step::DependMutex,
            7 => Step::DependSet,
            _ => continue,
        };
        log_step(0, step, address);
    }
}

extern "C" fn task_schedule(prior: Data, status: i32, next: Data) {
    const YIELD: i32 = 2;
    const EARLY_FULFIL: i32 = 5;
    const LATE_FULFIL: i32 = 6;
    const SWITCH: i32 = 7;
    const TASKWAIT_COMPLETE: i32 = 8;
    match status {
        EARLY_FULFIL | LATE_FULFIL => {}
        YIELD | SWITCH => {
            log_step(0, Step::RunTask, id(next));
            renew_task_memory();
        }
        TASKWAIT_COMPLETE => {
            log_step(0, Step::RunTask, id(prior));
            log_step(0, Step::EndTask, id(prior));
        }
        _ => {
            renew_task_memory();
            log_step(0, Step::EndTask, id(prior));
        }
    }
}

/// libomp makes the tasks of a loop in memory that earlier tasks had, without any call to show it.
fn renew_task_memory() {
    type Query = Option<extern "C" fn(&mut usize, &mut usize, i32) -> i32>;
    let (mut start, mut size) = (0, 0);
    // SAFETY: the specification gives the function this type.
    let query = unsafe { core::mem::transmute::<usize, Query>(TASK_MEMORY.load(Relaxed)) };
    query.map(|query| query(&mut start, &mut size, 0));
    // The answer leaves out the first fields of `kmp_task_t`, with or without its destructors.
    let fields = if start.is_multiple_of(8) { 32 } else { 20 };
    if size != 0 {
        thread::log(0, |log| {
            log.stamped(Kind::Allocate, start - fields, size + fields)
        });
    }
}

/// libomp has an allocator of its own. A task starts with the address of its shared variables.
pub fn allocate_task(frame: &mut Frame) {
    let [.., size, shared_size, _] = frame.arguments;
    let task = frame.forward();
    frame.log(|log| {
        log.stamped(Kind::Allocate, task, size);
        // SAFETY: libomp has just filled the task in, and it aborts rather than fail.
        log.stamped(Kind::Allocate, unsafe { peek(task) }, shared_size);
    });
}
