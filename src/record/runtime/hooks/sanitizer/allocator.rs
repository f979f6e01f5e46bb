//! Questions about the heap, which libc's allocator answers, and the program's own hooks into it.

use core::sync::atomic::{AtomicUsize, Ordering::Acquire, Ordering::SeqCst};

use crate::call::Call;
use crate::hooks::heap::{free_kept, size_of_block};

original!(STATISTICS = "mallinfo2");

/// The start of `struct mallinfo2`, and room for the rest.
#[derive(Default)]
#[repr(C)]
struct Statistics {
    arenas: usize,
    counts: [usize; 3],
    mapped: usize,
    unused: [usize; 2],
    allocated: usize,
    free: usize,
    trimmable: usize,
}

/// Functions that take a block and its size. The sanitizer has room for five.
pub struct Hooks([AtomicUsize; 5]);

pub static ON_ALLOCATE: Hooks = Hooks([const { AtomicUsize::new(0) }; 5]);
pub static ON_FREE: Hooks = Hooks([const { AtomicUsize::new(0) }; 5]);

impl Hooks {
    /// Gives the hook's place, from 1.
    fn add(&self, hook: usize) -> Option<usize> {
        let claim = |it: &AtomicUsize| it.compare_exchange(0, hook, SeqCst, SeqCst).is_ok();
        Some(self.0.iter().position(claim)? + 1)
    }

    #[inline]
    pub fn call(&self, block: usize) {
        if self.0[0].load(Acquire) != 0 && block != 0 {
            self.call_all(block);
        }
    }

    #[cold]
    fn call_all(&self, block: usize) {
        type Hook = extern "C" fn(usize, usize);
        for hook in self
            .0
            .iter()
            .map(|it| it.load(Acquire))
            .filter(|&it| it != 0)
        {
            // SAFETY: the program installed this function, which takes at most these arguments.
            (unsafe { core::mem::transmute::<usize, Hook>(hook) })(block, size_of_block(block));
        }
    }
}

export! {
    install => "__sanitizer_install_malloc_and_free_hooks";
    |call| ask(call, |it| it.allocated + it.mapped) => "__sanitizer_get_current_allocated_bytes";
    |call| ask(call, |it| it.arenas + it.mapped) => "__sanitizer_get_heap_size";
    |call| ask(call, |it| it.free) => "__sanitizer_get_free_bytes";
    |call| size_of_block(call.first()) =>
        "__sanitizer_get_allocated_size" "__sanitizer_get_allocated_size_fast";
    Call::first => "__sanitizer_get_estimated_allocated_size" "__sanitizer_get_allocated_begin";
    |call| (call.first() != 0).into() => "__sanitizer_get_ownership";
}

nothing! {
    "__sanitizer_get_unmapped_bytes", "__sanitizer_purge_allocator", "__sanitizer_malloc_hook",
    "__sanitizer_free_hook",
}

fn install(call: &Call) -> usize {
    let [on_allocate, on_free, ..] = call.arguments;
    if on_allocate == 0 || on_free == 0 {
        return 0;
    }
    ON_FREE
        .add(on_free)
        .and(ON_ALLOCATE.add(on_allocate))
        .unwrap_or(0)
}

/// The figures are 0 with a glibc before 2.33.
fn ask(call: &Call, figure: fn(&Statistics) -> usize) -> usize {
    free_kept(call);
    let mut statistics = Statistics::default();
    if STATISTICS.is_resolved() {
        // SAFETY: a function that returns a large value takes its place as the first argument.
        unsafe { STATISTICS.call([&raw mut statistics as usize]) };
    }
    figure(&statistics)
}
