//! Notices calls into the parts of libstdc++ and libc that change a program's data unrecorded.
//!
//! `std::list`, `std::map` and `std::string` keep part of their code in the library. A critical
//! section that runs it may depend on another without any recorded read to show it, so the
//! analysis must leave it in its place. An instrumented module's imports of such functions are
//! pointed at thunks, which note the call and jump on.

use core::arch::naked_asm;
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::call::{peek, text};
use crate::modules::Module;
use crate::sys;

/// Parts of mangled names.
const STANDARD_LIBRARY: [&[u8]; 8] = [
    b"basic_string",
    b"_List_node_base",
    b"_Rb_tree",
    b"basic_streambuf",
    b"_ZNSs",
    b"_ZNKSs",
    b"_ZNSi",
    b"exception_ptr",
];
const C_LIBRARY: [&[u8]; 16] = [
    b"qsort",
    b"qsort_r",
    b"tsearch",
    b"tfind",
    b"tdelete",
    b"twalk",
    b"hsearch",
    b"hsearch_r",
    b"insque",
    b"remque",
    b"getenv",
    b"setenv",
    b"strtok",
    b"strtok_r",
    b"strsep",
    b"__isoc99_sscanf",
];

const THUNKS: usize = 1024;
const THUNK_BYTES: usize = 16;
static TARGETS: [AtomicUsize; THUNKS] = [const { AtomicUsize::new(0) }; THUNKS];

/// r10 and r11 are free at a call through the PLT.
#[unsafe(naked)]
extern "C" fn thunks() {
    naked_asm!(
        ".set racelens_thunk, 0",
        ".rept {count}",
        "mov r11, qword ptr [rip + {targets} + racelens_thunk * 8]",
        ".byte 0xe9",
        ".long 2f - . - 4",
        ".fill 4, 1, 0xcc",
        ".set racelens_thunk, racelens_thunk + 1",
        ".endr",
        "2: mov r10, qword ptr [rip + racelens_locals@gottpoff]",
        "push qword ptr [rsp]",
        "pop qword ptr fs:[r10]",
        "jmp r11",
        count = const THUNKS,
        targets = sym TARGETS,
    )
}

fn thunk_for(target: usize) -> Option<usize> {
    let claim = |slot: &AtomicUsize| match slot.compare_exchange(0, target, SeqCst, SeqCst) {
        Ok(_) => true,
        Err(present) => present == target,
    };
    Some(thunks as *const () as usize + TARGETS.iter().position(claim)? * THUNK_BYTES)
}

fn is_watched(name: &[u8]) -> bool {
    let contains = |part: &&[u8]| name.windows(part.len()).any(|window| window == *part);
    // Writing to a stream is how programs log, and reading one back is watched.
    let output = name.starts_with(b"_ZStls");
    C_LIBRARY.contains(&name) || !output && STANDARD_LIBRARY.iter().any(contains)
}

pub fn watch(module: &Module) {
    const RELRO: u32 = 0x6474_e552;
    let Some(tables) = Tables::of(module) else {
        return;
    };
    if !tables.imports().any(|(name, _)| name == b"__tsan_init") {
        return;
    }
    let relro = module.segments().iter().find(|part| part.kind == RELRO);
    let protected = relro.map_or(0..0, |part| {
        let start = module.bias + part.address;
        start & !4095..(start + part.size) & !4095
    });
    for (name, offset) in tables.imports().filter(|(name, _)| is_watched(name)) {
        let slot = module.bias + offset;
        // The slot itself may still point to the lazy resolver, which would overwrite the thunk.
        // SAFETY: the name comes from a string table, so a zero byte follows it.
        let target = unsafe { sys::dlsym(core::ptr::null_mut(), name.as_ptr().cast()) };
        if target == 0 {
            sys::dlerror();
        } else if let Some(thunk) = thunk_for(target) {
            let protected = protected.contains(&slot);
            // SAFETY: the slot is an entry of the module's offset table, which holds only data,
            // and the thunk behaves as the function does. The loader is done with a protected page.
            unsafe {
                if !protected || sys::set_writable(slot, true).is_ok() {
                    (*(slot as *const AtomicUsize)).store(thunk, SeqCst);
                }
                if protected {
                    sys::set_writable(slot, false).ok();
                }
            }
        }
    }
}

/// Addresses from a module's dynamic section.
struct Tables {
    strings: usize,
    symbols: usize,
    /// The start and size of each list of relocations.
    relocations: [(usize, usize); 2],
}

impl Tables {
    fn of(module: &Module) -> Option<Self> {
        let dynamic = module.segments().iter().find(|part| part.kind == 2)?;
        let entries = (0..dynamic.size / 16).map(|at| {
            // SAFETY: the entry lies within the loaded dynamic segment.
            unsafe { peek::<[usize; 2]>(module.bias + dynamic.address + at * 16) }
        });
        let value = |tag| entries.clone().find(|entry| entry[0] == tag).map(|e| e[1]);
        // The loader adds the bias in place, except where the section is read-only.
        let address = |tag| {
            value(tag).map(|at| {
                if at < module.bias {
                    at + module.bias
                } else {
                    at
                }
            })
        };
        let list = |start, size| address(start).zip(value(size)).unwrap_or_default();
        Some(Self {
            strings: address(5)?,
            symbols: address(6)?,
            relocations: [list(23, 2), list(7, 8)],
        })
    }

    /// The name and the place in the offset table of each function that the module imports.
    fn imports(&self) -> impl Iterator<Item = (&[u8], usize)> {
        const GLOB_DAT: usize = 6;
        const JUMP_SLOT: usize = 7;
        const OBJECT: u8 = 1;
        let lists = self.relocations.iter();
        let entries = lists.flat_map(|&(start, size)| (start..start + size).step_by(24));
        entries.filter_map(|entry| {
            // SAFETY: the loader has followed these same relocations to their symbols and names.
            unsafe {
                let [offset, info] = peek::<[usize; 2]>(entry);
                let symbol = self.symbols + (info >> 32) * 24;
                (matches!(info & 0xffff_ffff, GLOB_DAT | JUMP_SLOT)
                    && peek::<u8>(symbol + 4) & 15 != OBJECT
                    && peek::<u16>(symbol + 6) == 0)
                    .then(|| (text(self.strings + peek::<u32>(symbol) as usize), offset))
            }
        })
    }
}
