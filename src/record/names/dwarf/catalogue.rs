//! Finds a binary's types, global variables and functions by name. Each unit is indexed when it is
//! first asked, and without the standard library, which is most of a C++ unit.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use addr2line::gimli;
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{Entry, Key, LONGEST_CHAIN};
use super::types::{Member, Type, is_struct};
use crate::record::program::binary::debug::{DebugInfo, Unit};
use crate::trace::recorded::is_system;
use crate::trace::recorded::operand::Sort;

type ByName<T> = FxHashMap<&'static str, T>;

#[derive(Default)]
pub struct Index<'a> {
    /// Struct definitions and typedefs. `None` where several have one name.
    pub types: ByName<Option<Entry<'a>>>,
    pub variables: ByName<Entry<'a>>,
    pub addresses: FxHashMap<u64, Entry<'a>>,
    /// Those that the user's own files declare.
    pub functions: FxHashSet<&'static str>,
    structs: Vec<Entry<'a>>,
    /// By struct: its first typedef.
    aliases: FxHashMap<Key, &'static str>,
    /// By member: the user's struct that has it, or `None` if several do.
    owners: OnceCell<ByName<Option<Type<'a>>>>,
}

pub struct Catalogue<'a> {
    debug: &'a DebugInfo,
    /// The units whose code has run.
    units: Vec<Unit<'a>>,
    indexes: RefCell<FxHashMap<usize, Rc<Index<'a>>>>,
    members: RefCell<FxHashMap<Key, Rc<[Member<'a>]>>>,
    definitions: RefCell<FxHashMap<Key, Option<Entry<'a>>>>,
    /// By unit and file: whether it is one of the system's headers.
    system_files: RefCell<FxHashMap<(usize, u64), bool>>,
}

impl<'a> Catalogue<'a> {
    pub fn new(debug: &'a DebugInfo, units: Vec<Unit<'a>>) -> Self {
        Self {
            debug,
            units,
            indexes: RefCell::default(),
            members: RefCell::default(),
            definitions: RefCell::default(),
            system_files: RefCell::default(),
        }
    }

    pub fn indexes(&self) -> impl Iterator<Item = Rc<Index<'a>>> {
        self.units.iter().map(|&unit| self.index(unit))
    }

    pub fn index(&self, unit: Unit<'a>) -> Rc<Index<'a>> {
        let mut indexes = self.indexes.borrow_mut();
        let index = indexes.entry(unit.number);
        index.or_insert_with(|| self.new_index(unit).into()).clone()
    }

    fn new_index(&self, unit: Unit<'a>) -> Index<'a> {
        let mut index = Index::default();
        let Some(root) = Entry::new(self.debug, unit, unit.entries.root_offset()) else {
            return index;
        };
        // The depth of the function that the walk is in.
        let mut function = None;
        root.walk(|entry, depth| {
            function = function.filter(|&outer| outer < depth);
            match entry.tag {
                gimli::DW_TAG_namespace => {
                    !(entry.name()).is_some_and(|it| it == "std" || it.starts_with("__"))
                }
                gimli::DW_TAG_subprogram => {
                    let is_own = !self.is_system(entry);
                    (index.functions).extend(is_own.then(|| entry.name()).flatten());
                    function.get_or_insert(depth);
                    is_own
                }
                gimli::DW_TAG_lexical_block => true,
                gimli::DW_TAG_variable => {
                    index.addresses.extend(entry.address().zip(Some(entry)));
                    if function.is_none() {
                        index.variables.extend(entry.name().zip(Some(entry)));
                    }
                    false
                }
                tag if tag == gimli::DW_TAG_typedef || is_struct(entry) => {
                    index.add_type(entry);
                    is_struct(entry)
                }
                _ => false,
            }
        });
        index
    }

    fn is_system(&self, entry: Entry) -> bool {
        entry.file().is_none_or(|(unit, file)| {
            let mut known = self.system_files.borrow_mut();
            let look = || (unit.file(file)).is_some_and(|it| is_system(&it.to_string_lossy()));
            *known.entry((unit.number, file)).or_insert_with(look)
        })
    }

    /// Whether it is a library's struct, whose insides mean nothing to the user.
    pub fn is_opaque(&self, it: Type<'a>) -> bool {
        let is_reserved = |member: &Member| match member.name.as_bytes() {
            [b'_', second, ..] => *second == b'_' || second.is_ascii_uppercase(),
            _ => false,
        };
        // A template's name has its arguments, and of templates only `std::pair` is plain data.
        let is_template = || it.entry.name().is_some_and(|name| name.contains('<'));
        it.is_struct()
            && self.is_system(it.entry)
            && (it.entry.tag == gimli::DW_TAG_class_type
                || it.size().is_none()
                || is_template() && it.tag_name() != "pair"
                || self.members(it).iter().any(is_reserved))
    }

    /// [`Sort::Memory`] for all that is neither a library's nor for synchronisation.
    pub fn sort(&self, it: Type<'a>) -> Sort {
        (it.synchronises()).unwrap_or_else(|| match self.is_opaque(it) {
            true => Sort::Container,
            false => Sort::Memory,
        })
    }

    /// The definition of a struct that its unit only declares. Compilers describe some classes
    /// only beside their constructor or their first virtual function. A struct also gets one name,
    /// whichever typedef has led to it.
    pub fn complete(&self, mut it: Type<'a>) -> Type<'a> {
        if it.is_struct() && it.entry.own(gimli::DW_AT_declaration).is_some() {
            let find = || {
                let name = it.entry.name()?;
                let found = self
                    .indexes()
                    .filter_map(|index| index.types.get(name).copied());
                let structs = found.map(|it| it.and_then(Type::new));
                let is_defined = |it: &Option<Type>| it.is_none_or(|it| it.size().is_some());
                let all: Vec<_> = structs.filter(is_defined).collect::<Option<_>>()?;
                let is_unique = all.windows(2).all(|two| two[0].size() == two[1].size());
                Some(all.first().filter(|_| is_unique)?.entry)
            };
            let mut known = self.definitions.borrow_mut();
            it.entry = (known.entry(it.entry.key()).or_insert_with(find)).unwrap_or(it.entry);
        }
        if it.is_struct() && it.has_private_name() {
            let alias = self
                .index(it.entry.unit)
                .aliases
                .get(&it.entry.key())
                .copied();
            it.alias = alias.or(it.alias);
        }
        it
    }

    pub fn members(&self, of: Type<'a>) -> Rc<[Member<'a>]> {
        self.members_within(of, LONGEST_CHAIN)
    }

    fn members_within(&self, of: Type<'a>, depth: usize) -> Rc<[Member<'a>]> {
        if let Some(known) = self.members.borrow().get(&of.entry.key()) {
            return known.clone();
        }
        let mut members = Vec::new();
        for entry in of.entry.children() {
            let is_base = entry.tag == gimli::DW_TAG_inheritance;
            if !is_base && !matches!(entry.tag, gimli::DW_TAG_member | gimli::DW_TAG_variable) {
                continue;
            }
            let declared = Type::of(entry).map(|it| self.complete(it));
            let member = member(entry, declared);
            match declared.filter(|it| it.is_struct() && member.name.is_empty() && depth > 0) {
                Some(inner) => {
                    let inherited = self.members_within(inner, depth - 1);
                    members.extend(inherited.iter().map(|&it| Member {
                        base: it.base.or(is_base.then_some(inner)),
                        offset: (it.offset.zip(member.offset)).and_then(|(a, b)| a.checked_add(b)),
                        ..it
                    }));
                }
                None => members.push(member),
            }
        }
        let members = Rc::<[_]>::from(members);
        (self.members.borrow_mut()).insert(of.entry.key(), members.clone());
        members
    }

    /// A class's own member hides those of its bases, which come first.
    pub fn member(&self, of: Type<'a>, name: &str) -> Option<Member<'a>> {
        self.members(of).iter().rfind(|it| it.name == name).copied()
    }

    /// The only one of the user's structs in a unit that has a member of this name.
    pub fn owner(&self, unit: Unit<'a>, member: &str) -> Option<Type<'a>> {
        let index = self.index(unit);
        let owners = index.owners.get_or_init(|| {
            let mut owners = ByName::default();
            for owner in index.structs.iter().filter_map(|&it| Type::new(it)) {
                let owner = self.complete(owner);
                let is_own = !self.is_system(owner.entry) && !owner.name().is_empty();
                for member in self.members(owner).iter().filter(|it| it.base.is_none()) {
                    let known = owners.entry(member.name).and_modify(|it| *it = None);
                    known.or_insert(is_own.then_some(owner));
                }
            }
            owners
        });
        // These two are as likely to be a `std::pair`'s.
        (*owners.get(member)?).filter(|_| !matches!(member, "first" | "second"))
    }
}

impl<'a> Index<'a> {
    fn add_type(&mut self, entry: Entry<'a>) {
        if entry.own(gimli::DW_AT_declaration).is_some() {
            return;
        }
        self.structs.extend(is_struct(entry).then_some(entry));
        if let Some(name) = entry.name() {
            if let Some(named) = entry.declared_type().filter(|&it| is_struct(it)) {
                self.aliases.entry(named.key()).or_insert(name);
            }
            // `typedef struct job job` gives one type the same name twice.
            let key = |it: Entry| Some(Type::new(it)?.entry.key());
            let known = self.types.entry(name).or_insert(Some(entry));
            *known = known.filter(|&known| key(known) == key(entry));
        }
    }
}

fn member<'a>(entry: Entry<'a>, declared: Option<Type<'a>>) -> Member<'a> {
    let is_static = entry.tag == gimli::DW_TAG_variable || entry.has(gimli::DW_AT_declaration);
    // A member of a union has no location, and a virtual base has a computed one.
    let location = entry.own(gimli::DW_AT_data_member_location);
    let offset = location.map_or(Some(0), |it| it.udata_value());
    let bits = entry.number(gimli::DW_AT_bit_size);
    let (offset, bytes) = match (entry.number(gimli::DW_AT_data_bit_offset), bits) {
        (Some(first), Some(bits)) => (
            Some(first / 8),
            Some(bits.saturating_add(first % 8 + 7) / 8),
        ),
        // Before DWARF 5, only the word that holds a bit-field is given in bytes.
        (None, Some(_)) => (offset, entry.number(gimli::DW_AT_byte_size)),
        _ => (offset, None),
    };
    Member {
        name: entry.name().unwrap_or_default(),
        declared,
        base: None,
        offset: offset.filter(|_| !is_static),
        bytes,
        is_static,
    }
}
