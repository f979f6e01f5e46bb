//! Reads a loaded module's dynamic section.

use crate::call::{peek, text};
use crate::modules::Module;

// The names and sizes of the ELF specification.
const PT_DYNAMIC: u32 = 2;
const DT_PLTRELSZ: usize = 2;
const DT_STRTAB: usize = 5;
const DT_SYMTAB: usize = 6;
const DT_RELA: usize = 7;
const DT_RELASZ: usize = 8;
const DT_SONAME: usize = 14;
const DT_JMPREL: usize = 23;
const DT_VERSYM: usize = 0x6fff_fff0;
const DT_RELACOUNT: usize = 0x6fff_fff9;
const DT_VERNEED: usize = 0x6fff_fffe;
const R_X86_64_64: u32 = 1;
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
pub struct Symbol {
    name: u32,
    /// The binding in the high four bits, and the type in the low.
    info: u8,
    visibility: u8,
    section: u16,
    value: usize,
    size: usize,
}

impl Symbol {
    pub fn is_data(&self) -> bool {
        self.info % 16 == STT_OBJECT
    }
}

/// `Elf64_Verneed`: a library of which versions are needed. The links are offsets.
#[repr(C)]
struct Needed {
    format: u16,
    count: u16,
    file: u32,
    first: u32,
    next: u32,
}

/// `Elf64_Vernaux`.
#[repr(C)]
struct Version {
    hash: u32,
    flags: u16,
    index: u16,
    name: u32,
    next: u32,
}

/// What a module does with the address of an imported function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// It only jumps there, through the PLT.
    Jump,
    /// Its code calls the address or takes it.
    Code,
    /// It is the first value of a variable.
    Data,
}

pub struct Import {
    /// A zero byte follows it.
    pub name: &'static [u8],
    /// Where the loader puts the function's address.
    pub slot: usize,
    pub usage: Use,
    /// Whether the executable's PLT entry serves as the function's address.
    pub has_stand_in: bool,
    symbol: usize,
}

/// Addresses from a module's dynamic section. They are good while the module is loaded.
pub struct Tables {
    pub soname: &'static [u8],
    bias: usize,
    strings: usize,
    symbols: usize,
    /// Each symbol's index of a version, and the list of versions.
    versions: Option<(usize, usize)>,
    /// The start and end of each list of relocations.
    relocations: [(usize, usize); 2],
}

impl Tables {
    pub fn of(module: &Module) -> Option<Self> {
        let dynamic = module.segments(PT_DYNAMIC, 0).next()?;
        // SAFETY: the entry lies within the loaded dynamic segment.
        let entries = (dynamic.step_by(size_of::<Dynamic>())).map(|at| unsafe { peek(at) });
        let entries = entries.take_while(|it: &Dynamic| it.tag != 0);
        let value = |tag| entries.clone().find(|it| it.tag == tag).map(|it| it.value);
        // The loader adds the bias to some entries in place, unless the section is read-only.
        let bias = module.bias;
        let address = |tag| value(tag).map(|at| if at < bias { at + bias } else { at });
        let list = |start, size, skipped: usize| {
            let (start, size) = address(start).zip(value(size)).unwrap_or_default();
            (start + skipped * size_of::<Relocation>(), start + size)
        };
        let strings = address(DT_STRTAB)?;
        let without_symbols = value(DT_RELACOUNT).unwrap_or(0);
        Some(Self {
            // SAFETY: the entry is the offset of a string in the table.
            soname: unsafe { text(value(DT_SONAME).map_or(0, |at| strings + at)) },
            bias,
            strings,
            symbols: address(DT_SYMTAB)?,
            versions: address(DT_VERSYM).zip(address(DT_VERNEED)),
            relocations: [
                list(DT_JMPREL, DT_PLTRELSZ, 0),
                list(DT_RELA, DT_RELASZ, without_symbols),
            ],
        })
    }

    pub fn is_instrumented(&self) -> bool {
        self.imports().any(|import| import.name == b"__tsan_init")
    }

    pub fn imports(&self) -> impl Iterator<Item = Import> {
        let lists = self.relocations.iter();
        let entries = lists.flat_map(|&(start, end)| (start..end).step_by(size_of::<Relocation>()));
        // SAFETY: the loader follows these same relocations to their symbols and names.
        entries.filter_map(|entry| unsafe {
            let relocation = peek::<Relocation>(entry);
            let usage = match (relocation.kind, relocation.addend) {
                (R_X86_64_JUMP_SLOT, _) => Use::Jump,
                (R_X86_64_GLOB_DAT, _) => Use::Code,
                (R_X86_64_64, 0) => Use::Data,
                _ => return None,
            };
            let index = relocation.symbol as usize;
            let symbol = peek::<Symbol>(self.symbols + index * size_of::<Symbol>());
            (!symbol.is_data() && symbol.section == SHN_UNDEF).then(|| Import {
                name: text(self.strings + symbol.name as usize),
                slot: self.bias + relocation.offset,
                usage,
                has_stand_in: symbol.value != 0,
                symbol: index,
            })
        })
    }

    /// The address of the name of the version that an import asks for.
    pub fn version(&self, import: &Import) -> Option<usize> {
        let (indices, mut library) = self.versions?;
        // SAFETY: each symbol has an index, and the loader has walked these same lists.
        unsafe {
            let index = peek::<u16>(indices + 2 * import.symbol) & 0x7fff;
            loop {
                let needed = peek::<Needed>(library);
                let mut entry = library + needed.first as usize;
                for _ in 0..needed.count {
                    let version = peek::<Version>(entry);
                    if version.index & 0x7fff == index {
                        return Some(self.strings + version.name as usize);
                    }
                    entry += version.next as usize;
                }
                library += (needed.next != 0).then_some(needed.next as usize)?;
            }
        }
    }
}
