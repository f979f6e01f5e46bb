//! Writes the notes that say which member or element lies at which offset of a type.

use std::fs::File;

use rustc_hash::FxHashMap;

use super::dwarf::{Catalogue, Key, Member, Type};
use crate::trace::recorded::operand::Sort;
use crate::trace::recorded::{Note, Writer};

pub struct Layouts<'a> {
    pub out: &'a mut Writer<File>,
    count: u64,
    /// By the types of the current binary.
    numbers: FxHashMap<(Key, usize), u64>,
}

impl<'a> Layouts<'a> {
    pub fn new(out: &'a mut Writer<File>) -> Self {
        Self {
            out,
            count: 0,
            numbers: FxHashMap::default(),
        }
    }

    pub fn begin_binary(&mut self) {
        self.numbers.clear();
    }

    /// The number of a type's layout, or 0 if it has no parts that are worth a name.
    pub fn of<'b>(&mut self, catalogue: &Catalogue<'b>, it: Option<Type<'b>>) -> u64 {
        let Some(it) = it.map(|it| catalogue.complete(it)) else {
            return 0;
        };
        let key = (it.entry.key(), it.indexed);
        if let Some(&known) = self.numbers.get(&key) {
            return known;
        }
        // In a damaged file, a type may contain itself.
        self.numbers.insert(key, 0);
        let number = self.write(catalogue, it).unwrap_or(0);
        self.numbers.insert(key, number);
        number
    }

    fn write<'b>(&mut self, catalogue: &Catalogue<'b>, it: Type<'b>) -> Option<u64> {
        if it.is_array() {
            let element = catalogue.complete(it.element()?);
            // An array of characters is usually one string.
            let is_character = element.tag_name() == "char";
            let stride = element.size().filter(|&size| size > 0 && !is_character)?;
            let element = self.of(catalogue, Some(element));
            self.out.note(Note::Layout, &[stride, element], b"");
        } else if catalogue.is_opaque(it) {
            let elements = catalogue.members(it).first()?.declared;
            return (it.tag_name() == "array").then(|| self.of(catalogue, elements));
        } else if it.is_struct() {
            let members = catalogue.members(it);
            let shown = members
                .iter()
                .filter(|member| is_shown(catalogue, it, member));
            let notes = Vec::from_iter(shown.filter_map(|member| {
                let size = member.bytes.or_else(|| member.declared?.size());
                let size = size.or_else(|| distance_to_next(it, &members, member.offset?))?;
                let numbers = [member.offset?, size, self.of(catalogue, member.declared)];
                Some((numbers, member.name))
            }));
            self.out.note(Note::Layout, &[0, 0], it.name().as_bytes());
            for (numbers, name) in notes {
                self.out.note(Note::Member, &numbers, name.as_bytes());
            }
        } else {
            return None;
        }
        self.count += 1;
        Some(self.count)
    }
}

/// Not the compiler's own members, those of a library's base class, or the lock inside a wrapper.
fn is_shown<'a>(catalogue: &Catalogue<'a>, owner: Type<'a>, member: &Member<'a>) -> bool {
    let sort = member.declared.and_then(Type::synchronises);
    let is_wrapped = matches!(sort, Some(Sort::Lock | Sort::Signal)) && owner.is_wrapper();
    let is_made_up = member.name.is_empty() || member.name.starts_with("_vptr");
    !(is_made_up || is_wrapped || member.base.is_some_and(|base| catalogue.is_opaque(base)))
}

/// Stands in for the size of a class that is only declared, as `std::string` is by clang.
fn distance_to_next(owner: Type, members: &[Member], offset: u64) -> Option<u64> {
    let ends = members
        .iter()
        .filter_map(|it| it.offset)
        .chain(owner.size());
    Some(ends.filter(|&end| end > offset).min()? - offset)
}
