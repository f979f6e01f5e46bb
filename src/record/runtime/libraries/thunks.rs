//! Small functions that stand in for those of a library.
//!
//! One for an unknown function notes the call and jumps on. It changes only r10, r11 and the flags,
//! which are free at a call between modules, and it leaves nothing on the stack. So it suits any
//! signature, exceptions, `setjmp` and `vfork`.

use core::arch::naked_asm;
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Library, Model, Treatment, frame};

const THUNKS: usize = 1 << 14;
const THUNK_BYTES: usize = 11;

/// What a thunk stands for. The assembly reads the first two fields.
#[repr(C)]
pub struct Entry {
    target: AtomicUsize,
    /// 0 for an unknown function.
    model: AtomicUsize,
    detail: AtomicUsize,
    start: AtomicUsize,
    /// Stored last, so that it is 0 until the entry is complete.
    end: AtomicUsize,
}

// SAFETY: zeroes are valid atomics.
static ENTRIES: [Entry; THUNKS] = unsafe { core::mem::zeroed() };

impl Entry {
    pub fn target(&self) -> usize {
        self.target.load(Relaxed)
    }

    pub fn detail(&self) -> usize {
        self.detail.load(Relaxed)
    }

    #[inline]
    pub fn library(&self) -> Range<usize> {
        self.start.load(Relaxed)..self.end.load(Relaxed)
    }

    pub fn model(&self) -> Option<Model> {
        // SAFETY: `thunk` stores only 0 or a `Model` here.
        unsafe { core::mem::transmute::<usize, Option<Model>>(self.model.load(Relaxed)) }
    }
}

#[unsafe(naked)]
extern "C" fn thunks() {
    naked_asm!(
        ".cfi_startproc",
        ".set racelens_thunk, 0",
        ".rept {count}",
        // `mov r11d, offset` and `jmp 2f`, in forms of a fixed size.
        ".byte 0x41, 0xbb",
        ".long racelens_thunk * {size}",
        ".byte 0xe9",
        ".long 2f - . - 4",
        ".set racelens_thunk, racelens_thunk + 1",
        ".endr",
        "2: lea r10, [rip + {entries}]",
        "add r11, r10",
        "cmp qword ptr [r11 + 8], 0",
        "jne {modelled}",
        "mov r11, qword ptr [r11]",
        "mov r10, qword ptr [rip + racelens_scope@gottpoff]",
        "mov qword ptr fs:[r10], r11",
        "mov qword ptr fs:[r10 + 8], 0",
        "mov r10, qword ptr [rip + racelens_locals@gottpoff]",
        "push qword ptr [rsp]",
        ".cfi_adjust_cfa_offset 8",
        "pop qword ptr fs:[r10]",
        ".cfi_adjust_cfa_offset -8",
        "jmp r11",
        ".cfi_endproc",
        count = const THUNKS,
        size = const size_of::<Entry>(),
        entries = sym ENTRIES,
        modelled = sym frame::enter,
    )
}

/// A function that behaves as the target does. It is the target itself if no thunk is left.
pub fn thunk(target: usize, library: &Library, treatment: Treatment) -> usize {
    let (model, detail) = match treatment {
        Treatment::Modelled(model, detail) => (model as usize, detail),
        _ => (0, 0),
    };
    let is_mine = |entry: &Entry| match entry.target.compare_exchange(0, target, Relaxed, Relaxed) {
        Ok(_) => {
            entry.model.store(model, Relaxed);
            entry.detail.store(detail, Relaxed);
            entry.start.store(library.start, Relaxed);
            entry.end.store(library.end, Release);
            true
        }
        Err(present) => {
            (present, entry.end.load(Acquire)) == (target, library.end)
                && (entry.model.load(Relaxed), entry.detail()) == (model, detail)
        }
    };
    let mut indices = (0..THUNKS).map(|step| ((target >> 4) + step) % THUNKS);
    let index = indices.find(|&index| is_mine(&ENTRIES[index]));
    index.map_or(target, |it| thunks as *const () as usize + it * THUNK_BYTES)
}

fn entry_of(address: usize) -> Option<&'static Entry> {
    ENTRIES.get(address.wrapping_sub(thunks as *const () as usize) / THUNK_BYTES)
}

pub fn is_thunk(address: usize) -> bool {
    entry_of(address).is_some()
}

/// The function that an address stands for.
pub fn without_thunk(address: usize) -> usize {
    entry_of(address).map_or(address, Entry::target)
}
