//! The classes, fields, sites and threads that the agent has defined.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::definition::{self, Definition, Tag, flag, short_name};
use super::protocol::event::{Action, Event, Op};
use super::trust::{self, Standing, Trust};
use crate::list;
use crate::source::JavaSources;

#[derive(Default)]
pub struct Class {
    /// With slashes.
    pub name: String,
    pub file: String,
    /// Where that file is in the workspace.
    pub source: Option<PathBuf>,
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
    pub standing: Standing,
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
    /// Whether its method is the program's or a library's.
    pub is_outside_jdk: bool,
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
        list::entry(&mut self.entries, number)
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
    pub process: u32,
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
    /// The thread that runs the JDK's cleaning actions.
    pub cleaner: Option<u32>,
    /// The top-level classes that name no source file.
    without_file: FxHashSet<String>,
}

impl Program {
    pub fn read(mut bytes: &[u8], sources: &JavaSources) -> Self {
        let mut program = Self::default();
        // Method 0 is none.
        program.methods.entry(0).is_hidden = true;
        while let Some(definition) = definition::read(&mut bytes) {
            program.add(definition, sources);
        }
        program.note_missing_lines();
        program
    }

    fn add(&mut self, definition: Definition, sources: &JavaSources) {
        let [number, second, third, fourth] = definition.first();
        let (text, rest) = (
            definition.text,
            definition.numbers.get(2..).unwrap_or_default(),
        );
        match definition.tag {
            Tag::Program => (self.name, self.process) = (text, number),
            Tag::Folder => self.folder = text.into(),
            Tag::Refusal => self.refusal = Some(text),
            Tag::Gap => self.gaps.push(text),
            Tag::ClassName => self.classes.entry(number).name = text,
            Tag::Class => {
                let class = self.classes.entry(number);
                (class.file, class.is_jdk, class.parents) = (text, second == 1, rest.into());
                self.locate(number, sources);
            }
            Tag::Field => {
                let class = &self.classes[second];
                *self.fields.entry(number) = Field {
                    name: format!("{}.{text}", short_name(&class.name)),
                    class: second,
                    flags: third,
                    standing: trust::of_field(&class.name, class.trust, &text, third),
                };
            }
            Tag::Method => self.methods.entries.push(Method {
                name: text,
                class: number,
                is_hidden: second == 1,
            }),
            Tag::Site => {
                let method = self.methods.entries.len() as u32 - 1;
                *self.sites.entry(number) = Site {
                    method,
                    is_outside_jdk: self.classes[self.methods[method].class].trust == Trust::None,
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
            Tag::ThreadName => {
                if text == "Common-Cleaner" {
                    self.cleaner.get_or_insert(number);
                }
                self.thread_names.insert(number, text);
            }
        }
    }

    /// A class with a source in the workspace is the program's, whatever its package or its loader.
    fn locate(&mut self, number: u32, sources: &JavaSources) {
        let class = self.classes.entry(number);
        let (mut file, outermost) = (class.file.clone(), class.name.split('$').next());
        // Mocks and proxies name no file either, but the class that they are named after does.
        if let Some(outermost) = outermost.filter(|_| file.is_empty())
            && (outermost == class.name || self.without_file.contains(outermost))
            && !class.name.contains("$$")
        {
            file = format!("{}.java", outermost.rsplit('/').next().unwrap_or_default());
            self.without_file.insert(outermost.into());
        }
        if !class.name.starts_with("java/") {
            class.source = sources.find(&class.name, &file, Some(&self.folder));
        }
        match class.source {
            Some(_) => (class.file, class.is_jdk, class.trust) = (file, false, Trust::None),
            None => class.trust = trust::of_class(&class.name, class.is_jdk),
        }
    }

    /// Without lines, all the races of a file would count as one.
    fn note_missing_lines(&mut self) {
        let mut has_lines = BTreeMap::new();
        for site in &self.sites.entries {
            let class = &self.classes[self.methods[site.method].class];
            if class.source.is_some() {
                *has_lines.entry(&class.file).or_default() |= site.line != 0;
            }
        }
        let file = has_lines.into_iter().find(|it: &(_, bool)| !it.1);
        self.gaps.extend(file.map(|(file, _)| {
            format!(
                "{file} was compiled without line numbers, so its races cannot be told apart; \
                 compile it with `javac -g`"
            )
        }));
    }

    /// The files in the workspace whose classes were loaded.
    pub fn sources(&self) -> impl Iterator<Item = &PathBuf> {
        self.classes.entries.iter().flat_map(|it| &it.source)
    }

    pub fn class_of(&self, site: u32) -> u32 {
        self.methods[self.sites[site].method].class
    }

    pub fn extends(&self, class: u32, ancestor: u32) -> bool {
        // Classes of one name in several loaders could form a circle.
        let parent = |&it: &u32| self.classes[it].parents.first().copied();
        (std::iter::successors(Some(class), parent).take(16)).any(|it| it == ancestor)
    }

    pub fn does(&self, event: Event, action: Action) -> bool {
        event.op() == Op::Act && self.sites[event.site()].action == Some(action)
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
