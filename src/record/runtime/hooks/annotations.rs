//! ThreadSanitizer's annotations. Those named `Annotate*` take a file and a line first.

use super::threads::name;
use crate::call::Call;
use crate::wire::{ANNOTATED, Kind, TRY};
use crate::{sys, thread};

const READ_LOCK: usize = 1 << 3;
const TRY_LOCK: usize = 1 << 4;
const TRY_FAILED: usize = 1 << 5;

export! {
    |call| publish(call, call.first()) => "__tsan_release";
    |call| collect(call, call.first()) => "__tsan_acquire";
    |call| publish(call, call.arguments[2]) => "AnnotateHappensBefore" "WTFAnnotateHappensBefore"
        "AnnotateCondVarSignal" "AnnotateCondVarSignalAll" "AnnotatePCQPut";
    |call| collect(call, call.arguments[2]) => "AnnotateHappensAfter" "WTFAnnotateHappensAfter"
        "AnnotateCondVarWait" "AnnotatePCQGet";
    |call| renew(call, Kind::Reset, call.arguments[2], 0) =>
        "AnnotateRWLockCreate" "AnnotateRWLockDestroy";
    |call| acquire(call, call.arguments[2], call.arguments[3] == 0, 0) => "AnnotateRWLockAcquired";
    |call| release(call, call.arguments[2]) => "AnnotateRWLockReleased";
    |call| renew(call, Kind::Benign, call.arguments[2], 1) => "AnnotateBenignRace";
    |call| renew(call, Kind::Benign, call.arguments[2], call.arguments[3]) =>
        "AnnotateBenignRaceSized" "WTFAnnotateBenignRaceSized";
    |call| renew(call, Kind::Allocate, call.arguments[2], call.arguments[3]) => "AnnotateNewMemory";
    |call| { name(call, sys::pthread_self(), call.arguments[2]); 0 } => "AnnotateThreadName";
    |call| switch(call, Kind::IgnoreReads, true) => "AnnotateIgnoreReadsBegin";
    |call| switch(call, Kind::IgnoreReads, false) => "AnnotateIgnoreReadsEnd";
    |call| switch(call, Kind::IgnoreWrites, true) => "AnnotateIgnoreWritesBegin";
    |call| switch(call, Kind::IgnoreWrites, false) => "AnnotateIgnoreWritesEnd";
    |call| ignore_all(call, true) => "__tsan_ignore_thread_begin";
    |call| ignore_all(call, false) => "__tsan_ignore_thread_end";
    locking => "__tsan_mutex_pre_lock";
    |call| switch(call, Kind::InsideLock, true) =>
        "__tsan_mutex_pre_signal" "__tsan_mutex_post_divert";
    |call| switch(call, Kind::InsideLock, false) =>
        "__tsan_mutex_post_unlock" "__tsan_mutex_post_signal" "__tsan_mutex_pre_divert";
    locked => "__tsan_mutex_post_lock";
    unlocking => "__tsan_mutex_pre_unlock";
    |call| renew(call, Kind::Reset, call.first(), 0) => "__tsan_mutex_destroy";
    // A fiber's events count as those of the thread that runs it.
    |_| 1 => "__tsan_get_current_fiber" "__tsan_create_fiber" "__tsan_external_register_tag";
    |_| c"0".as_ptr() as usize => "ThreadSanitizerQuery";
    |_| 0 => "__tsan_mutex_create" "__tsan_switch_to_fiber" "__tsan_destroy_fiber"
        "__tsan_set_fiber_name" "__tsan_flush_memory" "__tsan_external_register_header"
        "__tsan_external_assign_tag" "__tsan_external_read" "__tsan_external_write"
        "__tsan_check_no_mutexes_held" "AnnotateRWLockCreateStatic" "AnnotateIgnoreSyncBegin"
        "AnnotateIgnoreSyncEnd" "AnnotateMutexIsNotPHB" "AnnotateMutexIsUsedAsCondVar"
        "AnnotateTraceMemory" "AnnotateFlushState" "AnnotateNoOp" "AnnotateExpectRace"
        "AnnotateFlushExpectedRaces" "AnnotateEnableRaceDetection" "AnnotatePCQCreate"
        "AnnotatePCQDestroy" "AnnotatePublishMemoryRange" "AnnotateUnpublishMemoryRange"
        "AnnotateMemoryIsInitialized" "AnnotateMemoryIsUninitialized" "RunningOnValgrind"
        "__sanitizer_print_stack_trace" "__sanitizer_set_report_path"
        "__sanitizer_set_death_callback" "__sanitizer_annotate_contiguous_container";
}

fn publish(call: &Call, address: usize) -> usize {
    call.log(|log| log.stamped(Kind::Publish, address, 0));
    0
}

fn collect(call: &Call, address: usize) -> usize {
    call.log(|log| log.stamped(Kind::Collect, address, 0));
    0
}

fn renew(call: &Call, kind: Kind, address: usize, argument: usize) -> usize {
    call.log(|log| log.stamped(kind, address, argument));
    0
}

fn acquire(call: &Call, lock: usize, shared: bool, flags: usize) -> usize {
    match shared {
        true => renew(call, Kind::AcquireShared, lock, ANNOTATED | flags),
        false => renew(call, Kind::Acquire, lock, ANNOTATED | flags),
    }
}

fn release(call: &Call, lock: usize) -> usize {
    renew(call, Kind::Release, lock, ANNOTATED)
}

fn switch(call: &Call, kind: Kind, on: bool) -> usize {
    call.log(|log| log.event(kind, on.into()));
    0
}

fn ignore_all(call: &Call, on: bool) -> usize {
    switch(call, Kind::IgnoreReads, on);
    switch(call, Kind::IgnoreWrites, on)
}

fn locking(call: &Call) -> usize {
    thread::acquiring(call.first());
    switch(call, Kind::InsideLock, true)
}

fn locked(call: &Call) -> usize {
    let [lock, flags, ..] = call.arguments;
    switch(call, Kind::InsideLock, false);
    let tried = if flags & TRY_LOCK == 0 { 0 } else { TRY };
    match flags & TRY_FAILED {
        0 => acquire(call, lock, flags & READ_LOCK != 0, tried),
        _ => renew(call, Kind::Busy, lock, ANNOTATED),
    };
    thread::acquiring(0);
    0
}

fn unlocking(call: &Call) -> usize {
    release(call, call.first());
    switch(call, Kind::InsideLock, true)
}
