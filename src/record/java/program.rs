//! The classes, fields, sites and threads that the agent has defined.

use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::definition::{self, Definition, Tag, flag, short_name};
use super::protocol::event::Action;
use super::trust::{self, Trust};

#[derive(Default)]
pub struct Class {
    /// With slashes.
    pub name: String,
    pub file: String,
    pub is_jdk: bool,
    pub trust: Trust,
    /// Its superclass and its interfaces.
    pub parents: Vec<u32>,
}

#[derive(Default)]
pub struct Field {
    /// Such as `Account.balance`.
    pub name: String,
    pub class: u32,
    flags: u32,
    pub is_trusted: bool,
}

impl Field {
    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

#[derive(Default)]
pub struct Method {
    pub name: String,
    pub class: u32,
    /// Stacks leave it out.
    pub is_hidden: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Site {
    pub method: u32,
    pub line: u32,
    pub action: Option<Action>,
    /// A field or a memory order.
    pub detail: u32,
}

/// What a `Class` object stands for.
#[derive(Default)]
pub struct Layout {
    pub class: u32,
    /// Each with its offset.
    fields: Vec<(u32, u32)>,
}

/// A list by number, whose missing entries are the default one.
#[derive(Default)]
pub struct Table<T> {
    entries: Vec<T>,
    missing: T,
}

impl<T: Default> Table<T> {
    fn entry(&mut self, number: u32) -> &mut T {
        let length = self.entries.len().max(number as usize + 1);
        self.entries.resize_with(length, T::default);
        &mut self.entries[number as usize]
    }
}

impl<T> std::ops::Index<u32> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        self.entries.get(number as usize).unwrap_or(&self.missing)
    }
}

#[derive(Default)]
pub struct Program {
    pub name: String,
    pub folder: PathBuf,
    pub refusal: Option<String>,
    pub gaps: Vec<String>,
    pub classes: Table<Class>,
    pub fields: Table<Field>,
    pub methods: Table<Method>,
    pub sites: Table<Site>,
    /// By site: what the source calls its array, its lock or the receiver of its call.
    pub operands: FxHashMap<u32, Box<str>>,
    /// By the id of a `Class` object.
    pub layouts: FxHashMap<u32, Layout>,
    /// By log: the id of its thread.
    pub threads: FxHashMap<u32, u32>,
    pub logged_threads: FxHashSet<u32>,
    pub thread_names: FxHashMap<u32, String>,
}

impl Program {
    pub fn read(mut bytes: &[u8]) -> Self {
        let mut program = Self::default();
        // Method 0 is none.
        program.methods.entry(0).is_hidden = true;
        while let Some(definition) = definition::read(&mut bytes) {
            program.add(definition);
        }
        program
    }

    fn add(&mut self, definition: Definition) {
        let [number, second, third, fourth] = definition.first();
        let (text, rest) = (
            definition.text,
            definition.numbers.get(2..).unwrap_or_default(),
        );
        match definition.tag {
            Tag::Program => self.name = text,
            Tag::Folder => self.folder = text.into(),
            Tag::Refusal => self.refusal = Some(text),
            Tag::Gap => self.gaps.push(text),
            Tag::ClassName => self.classes.entry(number).name = text,
            Tag::Class => {
                let class = self.classes.entry(number);
                (class.file, class.is_jdk) = (text, second == 1);
                class.trust = trust::of_class(&class.name, class.is_jdk);
                class.parents = rest.into();
            }
            Tag::Field => {
                let class = &self.classes[second];
                *self.fields.entry(number) = Field {
                    name: format!("{}.{text}", short_name(&class.name)),
                    class: second,
                    flags: third,
                    is_trusted: third & flag::LAZY != 0
                        || class.trust.covers_field(&text, third & flag::STATIC != 0),
                };
            }
            Tag::Method => self.methods.entries.push(Method {
                name: text,
                class: number,
                is_hidden: second == 1,
            }),
            Tag::Site => {
                *self.sites.entry(number) = Site {
                    method: self.methods.entries.len() as u32 - 1,
                    line: second,
                    action: Action::from_number(third),
                    detail: fourth,
                };
                self.operands
                    .extend((!text.is_empty()).then(|| (number, text.into())));
            }
            Tag::Resolved => self.sites.entry(number).detail = second,
            Tag::Layout => {
                let fields = rest.chunks_exact(2).map(|it| (it[0], it[1])).collect();
                let class = second;
                self.layouts.insert(number, Layout { class, fields });
            }
            Tag::Thread => {
                self.threads.insert(number, second);
                self.logged_threads.insert(second);
            }
            Tag::ThreadName => _ = self.thread_names.insert(number, text),
        }
    }

    /// The name of the class whose `Class` object has this id.
    pub fn class_name(&self, id: u32) -> &str {
        (self.layouts.get(&id)).map_or("", |it| &self.classes[it.class].name)
    }

    /// The offsets and fields of an object with this id and class. A class has its statics.
    pub fn fields_of(&self, id: u32, class: u32) -> impl Iterator<Item = (u32, u32)> {
        let fields = self
            .layouts
            .get(&class)
            .into_iter()
            .flat_map(|it| &it.fields);
        (fields.copied()).filter(move |it| self.fields[it.1].is(flag::STATIC) == (id == class))
    }
}
