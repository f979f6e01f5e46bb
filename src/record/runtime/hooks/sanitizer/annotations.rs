//! ThreadSanitizer's annotations. Those named `Annotate*` take a file and a line first.

use crate::call::Call;
use crate::hooks::threads::name;
use crate::wire::{ANNOTATED, Kind, SHARED, TRY};
use crate::{sys, thread};

const READ_LOCK: usize = 1 << 3;
const TRY_LOCK: usize = 1 << 4;
const TRY_FAILED: usize = 1 << 5;

export! {
    |call| publish(call, call.first()) => "__tsan_release" "__tsan_java_release"
        "__tsan_java_release_store";
    |call| collect(call, call.first()) => "__tsan_acquire" "__tsan_java_acquire";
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
    |call| { name(call, Kind::Name, sys::pthread_self(), call.arguments[2]); 0 } =>
        "AnnotateThreadName";
    // ThreadSanitizer takes each of these to cover both reads and writes.
    |call| switch(call, Kind::IgnoreAccesses, true) =>
        "AnnotateIgnoreReadsBegin" "AnnotateIgnoreWritesBegin" "__tsan_ignore_thread_begin";
    |call| switch(call, Kind::IgnoreAccesses, false) =>
        "AnnotateIgnoreReadsEnd" "AnnotateIgnoreWritesEnd" "__tsan_ignore_thread_end";
    |call| switch(call, Kind::IgnoreSync, true) => "AnnotateIgnoreSyncBegin";
    |call| switch(call, Kind::IgnoreSync, false) => "AnnotateIgnoreSyncEnd";
    locking => "__tsan_mutex_pre_lock";
    |call| switch(call, Kind::InsideLock, true) =>
        "__tsan_mutex_pre_signal" "__tsan_mutex_post_divert";
    |call| switch(call, Kind::InsideLock, false) =>
        "__tsan_mutex_post_unlock" "__tsan_mutex_post_signal" "__tsan_mutex_pre_divert";
    locked => "__tsan_mutex_post_lock";
    unlocking => "__tsan_mutex_pre_unlock";
    |call| renew(call, Kind::Reset, call.first(), 0) => "__tsan_mutex_destroy";
}

nothing! {
    "__tsan_mutex_create", "__tsan_check_no_mutexes_held", "AnnotateRWLockCreateStatic",
    "AnnotateMutexIsNotPHB", "AnnotateMutexIsUsedAsCondVar", "AnnotateTraceMemory",
    "AnnotateFlushState", "AnnotateNoOp", "AnnotateExpectRace", "AnnotateFlushExpectedRaces",
    "AnnotateEnableRaceDetection", "AnnotatePCQCreate", "AnnotatePCQDestroy",
    "AnnotatePublishMemoryRange", "AnnotateUnpublishMemoryRange", "AnnotateMemoryIsInitialized",
    "AnnotateMemoryIsUninitialized",
}

fn publish(call: &Call, address: usize) -> usize {
    call.log(|log| log.stamped(Kind::Publish, address, 0));
    0
}

fn collect(call: &Call, address: usize) -> usize {
    call.log(|log| log.stamped(Kind::Collect, address, 0));
    0
}

pub fn renew(call: &Call, kind: Kind, address: usize, argument: usize) -> usize {
    call.log(|log| log.stamped(kind, address, argument));
    0
}

pub fn acquire(call: &Call, lock: usize, shared: bool, flags: usize) -> usize {
    match shared {
        true => renew(call, Kind::AcquireShared, lock, ANNOTATED | flags),
        false => renew(call, Kind::Acquire, lock, ANNOTATED | flags),
    }
}

pub fn release(call: &Call, lock: usize) -> usize {
    renew(call, Kind::Release, lock, ANNOTATED)
}

fn switch(call: &Call, kind: Kind, on: bool) -> usize {
    call.log(|log| log.event(kind, on.into()));
    0
}

fn locking(call: &Call) -> usize {
    let [lock, flags, ..] = call.arguments;
    thread::acquiring(lock);
    if flags & TRY_LOCK == 0 {
        let flags = ANNOTATED | if flags & READ_LOCK == 0 { 0 } else { SHARED };
        let call = (call.caller, call.stack);
        thread::Awaited { lock, call, flags }.begin();
    }
    switch(call, Kind::InsideLock, true)
}

fn locked(call: &Call) -> usize {
    let [lock, flags, ..] = call.arguments;
    thread::stop_waiting();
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
