//! Reads x86-64 call instructions, to tell which function a return address comes back from.

use object::{Object, ObjectSegment, ObjectSymbol, ObjectSymbolTable, RelocationTarget};
use rustc_hash::FxHashMap;

use super::Binary;

const CALL: &[u8] = &[0xe8];
/// These two go through a slot that the loader fills.
const CALL_SLOT: &[u8] = &[0xff, 0x15];
const JUMP_SLOT: &[u8] = &[0xff, 0x25];
/// What may stand before the jump of a stub: `endbr64`, `bnd`, and mold's `mov r11d, index`.
const STUB_PREFIXES: [(&[u8], u64); 3] = [
    (&[0xf3, 0x0f, 0x1e, 0xfa], 4),
    (&[0x41, 0xbb], 6),
    (&[0xf2], 1),
];

pub(super) struct Linkage {
    /// The address and the content of each loaded part.
    segments: Vec<(u64, &'static [u8])>,
    /// By slot: the symbol that it is for.
    slots: FxHashMap<u64, &'static str>,
}

impl Linkage {
    pub(super) fn new(file: &object::File<'static>) -> Self {
        let table = file.dynamic_symbol_table();
        let relocations = file.dynamic_relocations().into_iter().flatten();
        let slots = relocations.filter_map(|(slot, relocation)| match relocation.target() {
            RelocationTarget::Symbol(index) => {
                let symbol = table.as_ref()?.symbol_by_index(index).ok()?;
                Some((slot, symbol.name().ok()?))
            }
            _ => None,
        });
        let segments = file.segments();
        Self {
            slots: slots.collect(),
            segments: (segments.filter_map(|it| Some((it.address(), it.data().ok()?)))).collect(),
        }
    }
}

impl Binary {
    /// What the file has from this address to the end of its segment.
    pub fn bytes_at(&self, address: u64) -> &'static [u8] {
        let mut segments = self.linkage().iter().flat_map(|it| &it.segments);
        let found = segments.find_map(|(start, bytes)| {
            let rest = bytes.get(address.checked_sub(*start)? as usize..);
            rest.filter(|rest| !rest.is_empty())
        });
        found.unwrap_or_default()
    }

    /// The mangled name of the function that is called just before this address. `None` for a
    /// call through a pointer.
    pub fn callee(&self, return_address: u64) -> Option<&str> {
        let before = |opcode: &[u8]| {
            self.target(return_address.checked_sub(opcode.len() as u64 + 4)?, opcode)
        };
        let import = |slot| self.linkage().as_ref()?.slots.get(&slot).copied();
        let Some(mut target) = before(CALL) else {
            return import(before(CALL_SLOT)?);
        };
        if let Some(function) = self.function(target).filter(|it| it.range.start == target) {
            return Some(function.mangled());
        }
        for (prefix, length) in STUB_PREFIXES {
            if self.bytes_at(target).starts_with(prefix) {
                target += length;
            }
        }
        import(self.target(target, JUMP_SLOT)?)
    }

    /// The address that the instruction at `start` refers to, if it has this opcode.
    fn target(&self, start: u64, opcode: &[u8]) -> Option<u64> {
        let distance = self.bytes_at(start).strip_prefix(opcode)?.first_chunk()?;
        let end = start + opcode.len() as u64 + 4;
        end.checked_add_signed(i32::from_le_bytes(*distance).into())
    }
}
