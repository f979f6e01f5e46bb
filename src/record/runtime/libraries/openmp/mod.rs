//! OpenMP. libgomp is modelled at the functions that gcc calls, and libomp through its interface
//! for tools. Both come down to the same steps, which the launcher turns into an order.

mod gomp;
mod gomp_tasks;
mod ompt;

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::cxx::Vendor;
use super::patterns::{choose, matches};
use super::{Frame, Model, Treatment, locks};
use crate::hooks::atomics::SEQUENTIAL;
use crate::library::Step;
use crate::wire::Kind;

// Their addresses stand for locks that the libraries keep to themselves, and their names show in
// reports.
#[unsafe(export_name = "omp_critical")]
static CRITICAL: AtomicUsize = AtomicUsize::new(0);
#[unsafe(export_name = "omp_atomic")]
static ATOMIC: AtomicUsize = AtomicUsize::new(0);

/// These serve both libraries. libomp tells a tool of a release only after it, which is too late.
const LOCKS: &[(&str, Model)] = &[
    (
        "omp_set_lock* omp_set_nest_lock* GOMP_critical_name_start",
        locks::lock,
    ),
    ("omp_test_lock* omp_test_nest_lock*", locks::try_lock::<i32>),
    (
        "omp_unset_lock* omp_unset_nest_lock* GOMP_critical_name_end",
        locks::unlock,
    ),
    ("omp_init_lock* omp_init_nest_lock*", locks::construct),
    ("omp_destroy_lock* omp_destroy_nest_lock*", locks::destroy),
    ("GOMP_critical_start", |it| {
        locks::acquire(it, CRITICAL.as_ptr() as _, Kind::Acquire)
    }),
    ("GOMP_critical_end", |it| {
        locks::release(it, CRITICAL.as_ptr() as _)
    }),
    ("GOMP_atomic_start", |it| {
        locks::acquire(it, ATOMIC.as_ptr() as _, Kind::Acquire)
    }),
    ("GOMP_atomic_end", |it| {
        locks::release(it, ATOMIC.as_ptr() as _)
    }),
    ("__kmpc_critical*", |it| {
        locks::acquire(it, it.arguments[2], Kind::Acquire)
    }),
    ("__kmpc_end_critical", |it| {
        locks::release(it, it.arguments[2])
    }),
    (
        "GOMP_ordered_start GOMP_doacross_wait GOMP_doacross_ull_wait __kmpc_ordered \
      __kmpc_doacross_wait",
        |it| after(it, Step::BeginOrdered),
    ),
    (
        "GOMP_ordered_end GOMP_doacross_post GOMP_doacross_ull_post __kmpc_end_ordered \
      __kmpc_doacross_post",
        |it| it.step(Step::EndOrdered, 0),
    ),
    ("omp_fulfill_event*", |it| it.step(Step::Fulfil, 0)),
    ("__kmpc_flush", |it| {
        it.log(|log| log.event_with(Kind::Fence, 0, SEQUENTIAL))
    }),
    ("__kmpc_omp_task_alloc", ompt::allocate_task),
];

pub fn treatment(vendor: Vendor, name: &[u8]) -> Treatment {
    let own = || choose(gomp::MODELS, name).filter(|_| vendor == Vendor::Gnu);
    let offloads = matches(
        "GOMP_target* GOACC_* acc_* omp_target_* __kmpc_atomic_*",
        name,
    );
    (choose(LOCKS, name).or_else(own)).map_or(Treatment::harmless_if(!offloads), Treatment::model)
}

/// Makes the call, and then logs a step.
fn after(frame: &mut Frame, step: Step) {
    frame.forward_on_stack();
    frame.step(step, 0);
}

/// Names a region or a task. It is never 0.
fn new_id() -> usize {
    static LAST: AtomicUsize = AtomicUsize::new(0);
    LAST.fetch_add(1, Relaxed) + 1
}
