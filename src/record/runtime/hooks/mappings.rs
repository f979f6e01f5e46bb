//! A new mapping is a new object, and so is whatever takes the place of one that is gone.

use core::array;

use super::succeeded;
use crate::call::{Call, Original, peek};
use crate::process::Process;
use crate::sys;
use crate::wire::Kind;

original!(MMAP = "mmap");
original!(MREMAP = "mremap");
original!(MUNMAP = "munmap");

interpose! {
    map => "mmap" "mmap64";
    remap => "mremap";
    unmap => "munmap";
    lock_all => "mlockall";
}

intercept! {
    system_call => "syscall";
}

fn whole_pages(size: usize) -> usize {
    sys::page_of(size.saturating_add(4095))
}

fn mapped(call: &Call, size: usize) -> usize {
    let start = call.forward();
    if start != usize::MAX {
        call.log(|log| log.stamped(Kind::Allocate, start, whole_pages(size)));
    }
    start
}

fn map(call: &Call) -> usize {
    mapped(call, call.arguments[1])
}

fn remap(call: &Call) -> usize {
    // The content moves without any recorded read.
    call.log(|log| log.event(Kind::Unseen, 0));
    mapped(call, call.arguments[2])
}

fn unmap(call: &Call) -> usize {
    let [start, size, ..] = call.arguments;
    let result = call.attempt(succeeded, |log| {
        log.event_with(Kind::Allocate, start, whole_pages(size));
    });
    result as i32 as usize
}

/// Locking all memory would fill the runtime's shadow, so this does nothing, as in ThreadSanitizer.
fn lock_all(call: &Call) -> usize {
    Process::current().map_or_else(|| call.forward(), |_| 0)
}

fn system_call(call: &Call) -> Option<usize> {
    let (handler, original): (fn(&Call) -> usize, &'static Original) = match call.first() {
        9 => (map, &MMAP),
        11 => (unmap, &MUNMAP),
        25 => (remap, &MREMAP),
        _ => return None,
    };
    // SAFETY: a seventh argument is above the return address, and libc reads it there too.
    let last = unsafe { peek(call.stack + 8) };
    Some(handler(&Call {
        arguments: array::from_fn(|at| call.arguments.get(at + 1).copied().unwrap_or(last)),
        original: Some(original),
        ..*call
    }))
}
