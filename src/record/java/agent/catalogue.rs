//! Numbers the classes, fields and sites, and remembers what each class declares.

use std::collections::{HashMap, HashSet};
use std::sync::{LazyLock, Mutex, MutexGuard};

use crate::classfile::{Class, Member, access};
use crate::policy;
use crate::protocol::definition::{self, Tag, flag};
use crate::protocol::event::{MOST_SITES, Op};
use crate::recording::{locked, recording};

static CATALOGUE: LazyLock<Mutex<Catalogue>> = LazyLock::new(Mutex::default);

/// Nothing may call Java code while it has this.
pub fn catalogue() -> MutexGuard<'static, Catalogue> {
    locked(&CATALOGUE)
}

#[derive(Clone, Copy, Default)]
pub struct Loader {
    /// Its identity hash, or 0 for the boot loader.
    pub id: u32,
    pub is_jdk: bool,
}

#[derive(Clone, Copy)]
pub struct Field {
    /// 0 if its accesses are not recorded.
    pub number: u32,
    pub flags: u32,
}

impl Field {
    pub fn op(self, is_write: bool) -> Op {
        match (self.number, self.flags & flag::VOLATILE, is_write) {
            (0, ..) => Op::Skip,
            (_, 0, false) => Op::Read,
            (_, 0, true) => Op::Write,
            (_, _, false) => Op::VolatileRead,
            (_, _, true) => Op::VolatileWrite,
        }
    }
}

pub struct Declared {
    pub number: u32,
    pub is_jdk: bool,
    parent: Option<String>,
    /// With name and descriptor.
    pub fields: Vec<(String, String, Field)>,
}

impl Declared {
    pub fn field(&self, name: &str, descriptor: &str) -> Option<Field> {
        let found = (self.fields.iter()).find(|it| it.0 == name && it.1 == descriptor);
        found.map(|it| it.2)
    }
}

#[derive(Default)]
pub struct Catalogue {
    numbers: HashMap<String, u32>,
    /// By loader.
    classes: HashMap<u32, HashMap<String, Declared>>,
    fields: HashMap<(u32, String, u32), u32>,
    sites: u32,
    /// By site: the class, name and descriptor of a field whose class had not been loaded.
    pub unresolved: HashMap<u32, [String; 3]>,
    /// By class, name and descriptor: the site at which a synchronized method takes its monitor.
    pub synchronized: HashMap<[String; 3], u32>,
    /// The ids of the classes whose layouts are defined, and their rows.
    pub described: HashMap<u32, u64>,
    gaps: HashSet<String>,
    /// The definitions that are not yet in the file.
    pub pending: Vec<u8>,
}

impl Catalogue {
    pub fn define(&mut self, tag: Tag, numbers: &[u32], text: &str) {
        definition::write(&mut self.pending, tag, numbers, text);
    }

    pub fn save(&mut self) {
        recording().add_definitions(&self.pending);
        self.pending.clear();
    }

    pub fn gap(&mut self, warning: String) {
        if self.gaps.insert(warning.clone()) {
            self.define(Tag::Gap, &[], &warning);
        }
    }

    pub fn class_number(&mut self, name: &str) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            let number = self.numbers.len() as u32 + 1;
            self.define(Tag::ClassName, &[number], name);
            self.numbers.insert(name.into(), number);
            number
        })
    }

    pub fn new_site(&mut self) -> u32 {
        if self.sites + 1 == MOST_SITES {
            recording().outgrow("classes");
        } else {
            self.sites += 1;
        }
        self.sites
    }

    /// Gives the class's number.
    pub fn add(&mut self, class: &Class, loader: Loader, is_jdk: bool) -> u32 {
        let number = self.class_number(&class.name);
        let mut numbers = vec![number, is_jdk.into()];
        let parents = class.parent.iter().chain(&class.interfaces);
        numbers.extend(parents.map(|it| self.class_number(it)));
        self.define(
            Tag::Class,
            &numbers,
            &class.source_file().unwrap_or_default(),
        );
        let fields = class.fields.iter().map(|field| {
            let flags = [
                (field.is(access::STATIC), flag::STATIC),
                (field.is(access::FINAL), flag::FINAL),
                (field.is(access::VOLATILE), flag::VOLATILE),
                (field.has_annotation(&class.pool, "/LazyInit;"), flag::LAZY),
                (
                    policy::may_lead_to_state(&field.descriptor),
                    flag::REFERENCE,
                ),
            ];
            let flags = flags.iter().filter(|it| it.0).map(|it| it.1).sum();
            let number = match policy::is_watched(&class.name, is_jdk, field) {
                true => self.field_number(number, &field.name, flags),
                false => 0,
            };
            (
                (*field.name).into(),
                (*field.descriptor).into(),
                Field { number, flags },
            )
        });
        let declared = Declared {
            fields: fields.collect(),
            number,
            is_jdk,
            parent: class.parent.as_deref().map(Into::into),
        };
        let classes = self.classes.entry(loader.id).or_default();
        classes.insert((*class.name).into(), declared);
        number
    }

    fn field_number(&mut self, class: u32, name: &str, flags: u32) -> u32 {
        let next = self.fields.len() as u32 + 1;
        let number = *(self.fields.entry((class, name.into(), flags))).or_insert(next);
        if number == next {
            self.define(Tag::Field, &[number, class, flags], name);
        }
        number
    }

    pub fn declared(&self, loader: u32, name: &str) -> Option<&Declared> {
        self.classes.get(&loader)?.get(name)
    }

    /// The field that an instruction names and its class, if the classes so far show that.
    pub fn find(&self, loader: Loader, member: &Member) -> Option<(Field, &Declared)> {
        let (mut name, mut loader) = (&*member.class, loader.id);
        loop {
            if name.starts_with("java/") && self.declared(0, name).is_some() {
                loader = 0;
            }
            let class = self.declared(loader, name)?;
            match class.field(&member.name, &member.descriptor) {
                Some(field) => return Some((field, class)),
                None => name = class.parent.as_deref()?,
            }
        }
    }
}
