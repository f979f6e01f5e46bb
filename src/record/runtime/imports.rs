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

// The names and sizes of the ELF specification.
const PT_DYNAMIC: u32 = 2;
const PT_GNU_RELRO: u32 = 0x6474_e552;
const DT_PLTRELSZ: usize = 2;
const DT_STRTAB: usize = 5;
const DT_SYMTAB: usize = 6;
const DT_RELA: usize = 7;
const DT_RELASZ: usize = 8;
const DT_JMPREL: usize = 23;
const R_X86_64_GLOB_DAT: u32 = 6;
const R_X86_64_JUMP_SLOT: u32 = 7;
const STT_OBJECT: u8 = 1;
const SHN_UNDEF: u16 = 0;

/// `Elf64_Dyn`.
#[repr(C)]
struct Dynamic {
    tag: usize,
    value: usize,
}

/// `Elf64_Rela`.
#[repr(C)]
struct Relocation {
    offset: usize,
    kind: u32,
    symbol: u32,
    addend: isize,
}

/// `Elf64_Sym`.
#[repr(C)]
struct Symbol {
    name: u32,
    /// The binding in the high four bits, and the type in the low.
    info: u8,
    visibility: u8,
    section: u16,
    value: usize,
    size: usize,
}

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
    let Some(tables) = Tables::of(module) else {
        return;
    };
    if !tables.imports().any(|(name, _)| name == b"__tsan_init") {
        return;
    }
    let relro = module
        .segments()
        .iter()
        .find(|part| part.kind == PT_GNU_RELRO);
    let protected = relro.map_or(0..0, |part| {
        let start = module.bias + part.address;
        sys::page_of(start)..sys::page_of(start + part.size)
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
        let dynamic = module
            .segments()
            .iter()
            .find(|part| part.kind == PT_DYNAMIC)?;
        let entries = (0..dynamic.size).step_by(size_of::<Dynamic>()).map(|at| {
            // SAFETY: the entry lies within the loaded dynamic segment.
            unsafe { peek::<Dynamic>(module.bias + dynamic.address + at) }
        });
        let value = |tag| entries.clone().find(|it| it.tag == tag).map(|it| it.value);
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
            strings: address(DT_STRTAB)?,
            symbols: address(DT_SYMTAB)?,
            relocations: [list(DT_JMPREL, DT_PLTRELSZ), list(DT_RELA, DT_RELASZ)],
        })
    }

    /// The name and the place in the offset table of each function that the module imports.
    fn imports(&self) -> impl Iterator<Item = (&[u8], usize)> {
        let lists = self.relocations.iter();
        let entries =
            lists.flat_map(|&(start, size)| (start..start + size).step_by(size_of::<Relocation>()));
        entries.filter_map(|entry| {
            // SAFETY: the loader has followed these same relocations to their symbols and names.
            unsafe {
                let relocation = peek::<Relocation>(entry);
                let symbol = self.symbols + relocation.symbol as usize * size_of::<Symbol>();
                let symbol = peek::<Symbol>(symbol);
                (matches!(relocation.kind, R_X86_64_GLOB_DAT | R_X86_64_JUMP_SLOT)
                    && symbol.info % 16 != STT_OBJECT
                    && symbol.section == SHN_UNDEF)
                    .then(|| (text(self.strings + symbol.name as usize), relocation.offset))
            }
        })
    }
}
