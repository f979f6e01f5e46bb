//! Allocation makes a new object. `calloc` and freeing write to all of it.

use core::sync::atomic::Ordering::Relaxed;

use super::sanitizer::allocator::{ON_ALLOCATE, ON_FREE};
use super::succeeded;
use crate::call::{Call, RESOLVING, peek};
use crate::thread::FREED_BLOCKS;
use crate::wire::Kind;

const LARGEST_KEPT: usize = 16 << 10;

original!(MALLOC = "malloc");
original!(MEMALIGN = "memalign");
original!(FREE = "free");
original!(USABLE_SIZE = "malloc_usable_size");

// SAFETY: these are glibc's signatures, with pointers as integers.
unsafe extern "C" {
    safe fn __libc_malloc(size: usize) -> usize;
    safe fn __libc_calloc(count: usize, size: usize) -> usize;
}

interpose! {
    |call| early(call, || __libc_malloc(call.first())) => "malloc";
    calloc => "calloc";
    |call| allocated(call, call.forward()) => "memalign" "aligned_alloc" "valloc" "pvalloc"
        "__libc_memalign";
    posix_memalign => "posix_memalign";
    |call| resize(call, call.arguments[1]) => "realloc";
    resize_array => "reallocarray";
    // C++'s operators: gcc's programs expect them in the sanitizer's library.
    |call| new(call, 0) => "_Znwm" "_Znam" "_ZnwmRKSt9nothrow_t" "_ZnamRKSt9nothrow_t";
    |call| new(call, call.arguments[1]) => "_ZnwmSt11align_val_t" "_ZnamSt11align_val_t"
        "_ZnwmSt11align_val_tRKSt9nothrow_t" "_ZnamSt11align_val_tRKSt9nothrow_t";
}

export! {
    free => "free" "__interceptor_free" "cfree" "_ZdlPv" "_ZdaPv" "_ZdlPvm" "_ZdaPvm"
        "_ZdlPvRKSt9nothrow_t"
        "_ZdaPvRKSt9nothrow_t" "_ZdlPvSt11align_val_t" "_ZdaPvSt11align_val_t"
        "_ZdlPvmSt11align_val_t" "_ZdaPvmSt11align_val_t" "_ZdlPvSt11align_val_tRKSt9nothrow_t"
        "_ZdaPvSt11align_val_tRKSt9nothrow_t";
}

/// `dlsym` may allocate while it looks for the allocator.
fn early(call: &Call, instead: impl FnOnce() -> usize) -> usize {
    match RESOLVING.load(Relaxed) && !call.original.is_some_and(|it| it.is_resolved()) {
        true => instead(),
        false => allocated(call, call.forward()),
    }
}

fn calloc(call: &Call) -> usize {
    let [count, size, ..] = call.arguments;
    let block = early(call, || __libc_calloc(count, size));
    if block != 0 {
        call.log(|log| log.event_with(Kind::Clear, block, count * size));
    }
    block
}

pub fn size_of_block(block: usize) -> usize {
    // SAFETY: the allocator has just returned the block, or the program is giving it back.
    unsafe { USABLE_SIZE.call([block]) }
}

fn allocated(call: &Call, block: usize) -> usize {
    ON_ALLOCATE.call(log_block(call, block));
    block
}

/// Logs a block that has just been allocated, unless it is null. Logging one of libc's blocks again
/// names it after the program's call, not after libc's own `malloc`.
pub fn log_block(call: &Call, block: usize) -> usize {
    if block != 0 {
        call.log(|log| log.stamped(Kind::Allocate, block, size_of_block(block)));
    }
    block
}

fn posix_memalign(call: &Call) -> usize {
    let result = call.forward();
    if succeeded(result) {
        // SAFETY: the call has just stored a pointer there.
        allocated(call, unsafe { peek(call.first()) });
        call.log(|log| log.write_to(call.first(), 8));
    }
    result
}

fn new(call: &Call, alignment: usize) -> usize {
    let size = call.first().max(1);
    // SAFETY: both functions take any size, and C++ makes the alignment a power of two.
    let block = unsafe {
        match alignment {
            0 => MALLOC.call([size]),
            _ => MEMALIGN.call([alignment, size]),
        }
    };
    // The library's own operator runs the handler and throws.
    match block {
        0 => call.forward(),
        _ => allocated(call, block),
    }
}

fn free(call: &Call) -> usize {
    let mut block = call.first();
    if block == 0 || RESOLVING.load(Relaxed) && !FREE.is_resolved() {
        return 0;
    }
    ON_FREE.call(block);
    call.log(|log| {
        let size = size_of_block(block);
        log.stamped(Kind::Free, block, size);
        // libc keeps its lists in freed blocks, so a use that races with this call would crash.
        if size <= LARGEST_KEPT {
            block = log.put_off_freeing(block);
        }
    });
    // SAFETY: the program gives up this block, which the same allocator made.
    unsafe { FREE.call([block]) }
}

/// Frees the blocks that the calling thread has kept.
pub fn free_kept(call: &Call) {
    for _ in 0..FREED_BLOCKS {
        let mut block = 0;
        call.log(|log| block = log.put_off_freeing(0));
        // SAFETY: the program has given up this block, or it is null.
        unsafe { FREE.call([block]) };
    }
}

/// libc's `reallocarray` calls `realloc`, and would be logged twice.
fn resize_array(call: &Call) -> usize {
    original!(REALLOC = "realloc");
    let size = call.arguments[1].saturating_mul(call.arguments[2]);
    let call = Call {
        arguments: [call.first(), size, 0, 0, 0, 0],
        original: Some(&REALLOC),
        ..*call
    };
    resize(&call, size)
}

fn resize(call: &Call, size: usize) -> usize {
    let (old, mut kept) = (call.first(), 0);
    if old != 0 {
        ON_FREE.call(old);
        call.log(|log| {
            kept = size_of_block(old).min(size);
            log.read(old, kept);
            log.stamped(Kind::Free, old, size_of_block(old));
        });
    }
    let block = allocated(call, call.forward());
    if block != 0 {
        call.log(|log| log.write_to(block, kept));
    }
    block
}
