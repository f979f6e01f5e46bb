//! One entry of the debug information.

use addr2line::gimli::{self, AttributeValue, DwAt, DwTag, UnitOffset};

use crate::record::program::binary::debug::{DebugInfo, Reader, Unit};

/// No chain of references that a compiler makes is longer. It ends the cycles of a damaged file.
pub const LONGEST_CHAIN: usize = 32;

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    debug: &'a DebugInfo,
    pub unit: Unit<'a>,
    offset: UnitOffset,
    pub tag: DwTag,
}

/// Tells the entries of a binary apart.
pub type Key = (usize, UnitOffset);

impl<'a> Entry<'a> {
    pub fn new(debug: &'a DebugInfo, unit: Unit<'a>, offset: UnitOffset) -> Option<Self> {
        let mut raw = unit.entries.unit.entries_raw(Some(offset)).ok()?;
        let tag = raw.read_abbreviation().ok()??.tag();
        Some(Self {
            debug,
            unit,
            offset,
            tag,
        })
    }

    pub fn key(self) -> Key {
        (self.unit.number, self.offset)
    }

    /// An attribute of this very entry.
    pub fn own(self, name: DwAt) -> Option<AttributeValue<Reader>> {
        let mut raw = self.unit.entries.unit.entries_raw(Some(self.offset)).ok()?;
        let all = raw.read_abbreviation().ok()??.attributes();
        let at = all.iter().position(|it| it.name() == name)?;
        raw.skip_attributes(&all[..at]).ok()?;
        Some(raw.read_attribute(all[at]).ok()?.value())
    }

    pub fn follow(self, name: DwAt) -> Option<Self> {
        match self.own(name)? {
            AttributeValue::UnitRef(offset) => Self::new(self.debug, self.unit, offset),
            AttributeValue::DebugInfoRef(offset) => {
                let unit = self.debug.unit_around(offset)?;
                Self::new(self.debug, unit, offset.to_unit_offset(&unit.entries)?)
            }
            _ => None,
        }
    }

    /// This entry, and the more general ones whose attributes it inherits.
    fn origins(self) -> impl Iterator<Item = Self> {
        let origin = |it: Self| {
            (it.follow(gimli::DW_AT_abstract_origin))
                .or_else(|| it.follow(gimli::DW_AT_specification))
        };
        let mut last = None;
        let all = std::iter::from_fn(move || {
            last = last.map_or(Some(self), origin);
            last
        });
        all.take(LONGEST_CHAIN)
    }

    pub fn number(self, name: DwAt) -> Option<u64> {
        self.origins().find_map(|it| it.own(name))?.udata_value()
    }

    pub fn has(self, name: DwAt) -> bool {
        self.origins().any(|it| it.own(name).is_some())
    }

    pub fn name(self) -> Option<&'static str> {
        self.origins().find_map(|it| {
            let name = it.unit.entries.attr_string(it.own(gimli::DW_AT_name)?);
            name.ok()?.to_string().ok()
        })
    }

    /// The entry of its type, which may be a typedef.
    pub fn declared_type(self) -> Option<Self> {
        self.origins().find_map(|it| it.follow(gimli::DW_AT_type))
    }

    /// The unit and the number there of the file that declares it.
    pub fn file(self) -> Option<(Unit<'a>, u64)> {
        self.origins()
            .find_map(|it| match it.own(gimli::DW_AT_decl_file)? {
                AttributeValue::FileIndex(file) => Some((it.unit, file)),
                _ => None,
            })
    }

    /// The address of a variable that has a fixed one.
    pub fn address(self) -> Option<u64> {
        let expression = self.own(gimli::DW_AT_location)?.exprloc_value()?;
        let mut steps = expression.operations(self.unit.entries.encoding());
        match (steps.next().ok()??, steps.next()) {
            (gimli::Operation::Address { address }, Ok(None)) => Some(address),
            (gimli::Operation::AddressIndex { index }, Ok(None)) => {
                self.unit.entries.address(index).ok()
            }
            _ => None,
        }
    }

    pub fn is_thread_local(self) -> bool {
        let ends = [
            gimli::DW_OP_form_tls_address,
            gimli::DW_OP_GNU_push_tls_address,
        ];
        let expression = (self.own(gimli::DW_AT_location)).and_then(|it| it.exprloc_value());
        expression.is_some_and(|it| ends.iter().any(|end| it.0.last() == Some(&end.0)))
    }

    /// Visits the entries below this one with their depth, from 1. `visit` says whether to go on
    /// into an entry's children.
    pub fn walk(self, mut visit: impl FnMut(Self, isize) -> bool) -> Option<()> {
        let unit = self.unit.entries.unit;
        let mut raw = unit.entries_raw(Some(self.offset)).ok()?;
        // `base` is the depth at which `raw` has started. Entries deeper than `limit` are skipped.
        let (mut base, mut limit) = (0, isize::MAX);
        loop {
            let (offset, depth) = (raw.next_offset(), base + raw.next_depth());
            if depth <= 0 && offset != self.offset {
                return Some(());
            }
            let Some(form) = raw.read_abbreviation().ok()? else {
                continue;
            };
            raw.skip_attributes(form.attributes()).ok()?;
            if depth == 0 || depth > limit {
                continue;
            }
            let tag = form.tag();
            let entry = Self {
                offset,
                tag,
                ..self
            };
            limit = if visit(entry, depth) {
                isize::MAX
            } else {
                depth
            };
            if limit == depth
                && form.has_children()
                && let Some(AttributeValue::UnitRef(next)) = entry.own(gimli::DW_AT_sibling)
                && next > offset
            {
                (raw, base) = (unit.entries_raw(Some(next)).ok()?, depth);
            }
        }
    }

    pub fn children(self) -> Vec<Self> {
        let mut children = Vec::new();
        self.walk(|child, _| {
            children.push(child);
            false
        });
        children
    }
}
