//! libgomp's parallel regions and barriers.

use super::{after, gomp_tasks, new_id};
use crate::call::peek;
use crate::libraries::frame::log_step;
use crate::libraries::{Frame, Model};
use crate::library::Step;

pub const MODELS: &[(&str, Model)] = &[
    ("GOMP_single_copy_start", copy_private),
    ("GOMP_taskgroup_start", |it| it.step(Step::BeginGroup, 0)),
    (
        "GOMP_parallel GOMP_parallel_sections GOMP_parallel_loop_static GOMP_parallel_loop_dynamic \
      GOMP_parallel_loop_guided GOMP_parallel_loop_runtime GOMP_parallel_loop_nonmonotonic_* \
      GOMP_parallel_loop_maybe_*",
        |it| parallel(it, 0),
    ),
    ("GOMP_parallel_reductions", parallel_with_reductions),
    (
        "GOMP_barrier* GOMP_loop_end GOMP_loop_end_cancel GOMP_sections_end GOMP_sections_end_cancel \
      GOMP_single_copy_end GOMP_workshare_task_reduction_unregister",
        barrier,
    ),
    ("GOMP_task", gomp_tasks::task),
    ("GOMP_taskloop GOMP_taskloop_ull", gomp_tasks::task_loop),
    ("GOMP_taskwait", |it| after(it, Step::WaitForChildren)),
    ("GOMP_taskwait_depend", gomp_tasks::wait_for_dependences),
    ("GOMP_taskgroup_end", |it| after(it, Step::EndGroup)),
];

/// What gcc makes of the body of a construct.
pub type Body = extern "C" fn(usize);

/// Takes the place of a region's data.
#[repr(C)]
struct Region {
    /// libgomp looks for these here.
    reductions: usize,
    body: Body,
    data: usize,
    id: usize,
    caller: usize,
}

fn parallel(frame: &mut Frame, reductions: usize) {
    extern "C" fn run(region: &Region) {
        log_step(region.caller, Step::EnterRegion, region.id);
        (region.body)(region.data);
        log_step(region.caller, Step::LeaveRegion, region.id);
    }

    let region = Region {
        reductions,
        // SAFETY: the first argument is the body.
        body: unsafe { core::mem::transmute::<usize, Body>(frame.first()) },
        data: frame.arguments[1],
        id: new_id(),
        caller: frame.caller,
    };
    frame.arguments[0] = run as *const () as usize;
    frame.arguments[1] = &raw const region as usize;
    frame.step(Step::BeginRegion, region.id);
    frame.forward_on_stack();
    frame.step(Step::EndRegion, region.id);
}

fn parallel_with_reductions(frame: &mut Frame) {
    // SAFETY: this function's data starts with the address of its reductions.
    parallel(frame, unsafe { peek(frame.arguments[1]) });
}

fn barrier(frame: &mut Frame) {
    frame.step(Step::Arrive, 0);
    after(frame, Step::Depart);
}

/// The thread that runs the construct gets null, and comes to the barrier later.
fn copy_private(frame: &mut Frame) {
    frame.step(Step::Arrive, 0);
    if frame.forward_on_stack() != 0 {
        frame.step(Step::Depart, 0);
    }
}
