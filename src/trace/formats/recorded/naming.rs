//! Names that hold no address, so that they are the same in the next recording.
//!
//! They are also unique and fit an STD line, so that a converted trace means the same.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::content::Content;
use super::record::Class;

/// Tells equal names apart: the second `x` is `x#2`.
#[derive(Default)]
pub struct Unique {
    uses: FxHashMap<String, u32>,
}

impl Unique {
    /// The name must not end in `#` and a number.
    pub fn name(&mut self, name: String) -> String {
        match self.uses.get_mut(&name) {
            Some(uses) => {
                *uses += 1;
                format!("{name}#{uses}")
            }
            None => {
                self.uses.insert(name.clone(), 1);
                name
            }
        }
    }
}

/// Replaces what would end a field or a line of STD, or be trimmed from one.
pub fn fit(text: &str) -> String {
    let is_unfit = |c: char| matches!(c, '|' | '\u{feff}' | '\u{200b}') || c.is_control();
    text.trim().replace(is_unfit, "_")
}

/// Also replaces the `#` of the suffixes that tell names apart.
fn fit_stem(text: &str) -> String {
    fit(text).replace('#', "_")
}

/// `@app.c:12`, or nothing for an unknown site.
fn at(content: &Content, site: u32) -> String {
    let Some(position) = content.details.chosen(site) else {
        return String::new();
    };
    match content.details.place(position) {
        Some(place) => {
            let file = place.file.rsplit('/').next().unwrap_or_default();
            format!("@{file}:{}", place.line)
        }
        None => format!("@{}", bare_function(&position.function)),
    }
}

/// A function without its parameters and template arguments.
fn bare_function(function: &str) -> String {
    if function.contains("{lambda") || function.contains("$_") || function == "operator()" {
        return "lambda".into();
    }
    let function = function.replace("(anonymous namespace)::", "");
    let name = function.split(['(', '<']).next().unwrap_or_default();
    name.rsplit(' ').next().unwrap_or_default().into()
}

pub fn threads(content: &Content) -> Vec<String> {
    let mut unique = Unique::default();
    let names = content.threads.iter().map(|thread| {
        let given = thread.name.as_deref().map(fit_stem);
        let name = given.filter(|name| !name.is_empty()).unwrap_or_else(|| {
            let function = Some(thread.function.as_str()).filter(|name| !name.is_empty());
            let function = function.or_else(|| content.details.entry_function(thread.first_site));
            // A `std::thread` starts in the library's wrappers, whose names say nothing.
            let says_something = |name: &String| !name.is_empty() && !name.starts_with("std::");
            let function = function.map(bare_function).filter(says_something);
            let function = function.unwrap_or_else(|| "thread".into());
            fit_stem(&(function + &at(content, thread.created_at)))
        });
        unique.name(name)
    });
    names.collect()
}

/// Names objects when they are first needed, so that the numbers count only those that matter.
pub struct Objects<'a> {
    content: &'a Content,
    threads: &'a [String],
    names: Vec<Option<String>>,
    unique: Unique,
    /// The places that have given their plain name to a lock or a signal.
    syncs: FxHashSet<(u32, u64)>,
}

impl<'a> Objects<'a> {
    pub fn new(content: &'a Content, threads: &'a [String]) -> Self {
        Self {
            content,
            threads,
            names: vec![None; content.objects.len()],
            unique: Unique::default(),
            syncs: FxHashSet::default(),
        }
    }

    /// Replaces `out` with `table+16`, `heap@app.c:12#2+8` or `stack@main-40`.
    pub fn place(&mut self, index: u32, offset: u64, out: &mut String) {
        let object = &self.content.objects[index as usize];
        let name = self.names[index as usize].get_or_insert_with(|| {
            let name = match object.class {
                Class::Heap => format!("heap{}", at(self.content, object.origin)),
                Class::Stack => format!("stack@{}", self.threads[object.origin as usize]),
                _ if object.name.trim().is_empty() => "memory".into(),
                _ => object.name.clone(),
            };
            self.unique.name(fit_stem(&name))
        });
        out.clone_from(name);
        match object.class {
            Class::Stack if offset < object.size => write!(out, "-{}", object.size - offset),
            _ if offset > 0 => write!(out, "+{offset}"),
            _ => Ok(()),
        }
        .ok();
    }

    /// A lock that is initialised again in the same place gets a number.
    pub fn sync(&mut self, index: u32) -> String {
        let (sync, mut name) = (&self.content.syncs[index as usize], String::new());
        self.place(sync.object, sync.offset, &mut name);
        if !self.syncs.insert((sync.object, sync.offset)) {
            name = self.unique.name(name + "#new");
        }
        name
    }
}
