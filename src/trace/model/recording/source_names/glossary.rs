//! The notes of a trace that say what the source calls things. One that makes no sense is skipped.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::operand::{Operand, Role};

#[derive(Debug)]
struct Member {
    name: String,
    offset: u64,
    /// 0 for an array that runs to the end of its block.
    size: u64,
    layout: u64,
}

/// A type that has parts. Layouts count from 1, and refer only to earlier ones.
#[derive(Debug)]
enum Layout {
    Array { stride: u64, element: u64 },
    Struct { name: String, members: Vec<Member> },
}

#[derive(Debug, Default)]
pub struct Glossary {
    /// By code and position.
    operands: FxHashMap<(u64, u64), Vec<Operand>>,
    layouts: Vec<Layout>,
    /// By address and symbol: the layout of a global variable.
    globals: FxHashMap<(u64, String), u64>,
}

/// Splits a note into its leading numbers and its text.
pub fn fields<const N: usize>(mut note: &[u8]) -> Option<([u64; N], String)> {
    let mut numbers = [0; N];
    for number in &mut numbers {
        let length = note.iter().take(10).position(|&byte| byte < 0x80)? + 1;
        let digits = note.split_off(..length)?.iter().rev();
        *number = digits.fold(0, |high, byte| high << 7 | u64::from(byte & 0x7f));
    }
    Some((numbers, String::from_utf8_lossy(note).into_owned()))
}

impl Glossary {
    pub fn add_operand(&mut self, note: &[u8]) -> Option<()> {
        let ([code, position, numbers @ ..], name) = fields::<13>(note)?;
        let operand = Operand::new(numbers, name)?;
        (self.operands.entry((code, position)).or_default()).push(operand);
        Some(())
    }

    /// A stride of 0 begins a struct.
    pub fn add_layout(&mut self, note: &[u8]) -> Option<()> {
        let ([stride, element], name) = fields(note)?;
        let members = Vec::new();
        self.layouts.push(match stride {
            1.. if element <= self.layouts.len() as u64 => Layout::Array { stride, element },
            _ => Layout::Struct { name, members },
        });
        Some(())
    }

    pub fn add_member(&mut self, note: &[u8]) -> Option<()> {
        let ([offset, size, layout], name) = fields(note)?;
        let is_earlier = layout < self.layouts.len() as u64;
        if let Some(Layout::Struct { members, .. }) = self.layouts.last_mut().filter(|_| is_earlier)
        {
            members.push(Member {
                name,
                offset,
                size,
                layout,
            });
        }
        Some(())
    }

    pub fn add_global(&mut self, note: &[u8]) -> Option<()> {
        let ([address, layout], symbol) = fields(note)?;
        self.globals.insert((address, symbol), layout);
        Some(())
    }

    pub(super) fn has_operands(&self) -> bool {
        !self.operands.is_empty()
    }

    pub(super) fn operands(&self, code: u32, position: u32) -> &[Operand] {
        let found = self.operands.get(&(code.into(), position.into()));
        found.map_or(&[], Vec::as_slice)
    }

    pub fn is_lock_wrapper(&self, code: u32, position: u32) -> bool {
        (self.operands(code, position).iter()).any(|it| it.role == Role::Forwards)
    }

    pub(super) fn global(&self, address: u64, symbol: &str) -> Option<u64> {
        self.globals.get(&(address, symbol.to_owned())).copied()
    }

    fn layout(&self, number: u64) -> Option<&Layout> {
        self.layouts
            .get(usize::try_from(number).ok()?.checked_sub(1)?)
    }

    /// Whether a struct ends in an array that has no size.
    pub(super) fn is_open_ended(&self, layout: u64) -> bool {
        matches!(self.layout(layout), Some(Layout::Struct { members, .. })
            if members.last().is_some_and(|last| last.size == 0))
    }

    /// The part of a struct at an offset, such as `Store::limits[3].max`.
    pub(super) fn member(&self, layout: u64, offset: u64, spelled: &str) -> Option<String> {
        let Layout::Struct { name, .. } = self.layout(layout)? else {
            return None;
        };
        let path = self.path(layout, offset, spelled);
        let path = path.strip_prefix('.').filter(|_| !name.is_empty())?;
        Some(format!("{name}::{path}"))
    }

    /// The way to the byte at an offset, such as `.limits[3].max`. Where members overlap, as in a
    /// union, it goes on only into one that `spelled` mentions.
    pub(super) fn path(&self, mut layout: u64, mut offset: u64, spelled: &str) -> String {
        let words = || spelled.split(|c: char| !c.is_alphanumeric() && c != '_');
        let mut path = String::new();
        loop {
            (layout, offset) = match self.layout(layout) {
                None => return path,
                Some(&Layout::Array { stride, element }) => {
                    write!(path, "[{}]", offset / stride).ok();
                    (element, offset % stride)
                }
                Some(Layout::Struct { members, .. }) => {
                    let covers = |it: &&Member| {
                        offset >= it.offset && (it.size == 0 || offset - it.offset < it.size)
                    };
                    let mut found = Vec::from_iter(members.iter().filter(covers));
                    if found.len() > 1 {
                        found.retain(|member| words().any(|word| word == member.name));
                    }
                    let [member] = found[..] else { return path };
                    write!(path, ".{}", member.name).ok();
                    (member.layout, offset - member.offset)
                }
            };
        }
    }
}
