//! Names that hold no address, so that they are the same in the next recording.
//!
//! They are also unique and fit an STD line, so that a converted trace means the same.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::content::Content;
use crate::trace::formats::recorded::codec::{Class, Object};
use crate::trace::model::recording::source_names::Thread;

/// Tells equal names apart: the second `x` is `x#2`.
#[derive(Default)]
struct Unique {
    /// Each name without a number, and how often it has been used.
    stems: Vec<(String, u32)>,
    numbers: FxHashMap<String, u32>,
}

impl Unique {
    /// The name must not end in `#` and a number.
    fn stem(&mut self, name: String) -> u32 {
        *self.numbers.entry(name).or_insert_with_key(|name| {
            self.stems.push((name.clone(), 0));
            self.stems.len() as u32 - 1
        })
    }

    /// Counts one more use, from 1.
    fn take(&mut self, stem: u32) -> u32 {
        self.stems[stem as usize].1 += 1;
        self.stems[stem as usize].1
    }

    fn write(&self, stem: u32, nth: u32, out: &mut String) {
        out.clone_from(&self.stems[stem as usize].0);
        if nth > 1 {
            write!(out, "#{nth}").ok();
        }
    }

    fn name(&mut self, mut name: String) -> String {
        let stem = self.stem(name.clone());
        let nth = self.take(stem);
        self.write(stem, nth, &mut name);
        name
    }
}

/// Replaces what would end a field or a line of STD, or be trimmed from one.
fn fit(text: &str) -> String {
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

/// What people are to call each thread. See [`Thread::sites`].
pub fn labels(content: &Content, sites: &[[u32; 2]]) -> Vec<String> {
    let threads = content.threads.iter().zip(sites).map(|(thread, &sites)| {
        let is_named = |name: &String| !matches!(&**name, "" | "lambda") && !is_standard(name);
        // A thread may begin by moving its arguments, and end by destroying them.
        let entries = sites.map(|site| content.details.entry_function(site));
        let entry = entries[0].filter(|_| entries[0] == entries[1]);
        Thread {
            given: (thread.name.as_deref().map(str::trim)).filter(|name| !name.is_empty()),
            function: Some(bare_function(&thread.function)).filter(is_named),
            entry: (entry.map(bare_function)).filter(|it| is_named(it) && !it.contains('~')),
            created_at: thread.created_at,
            creator: thread.forked_by,
            sites,
        }
    });
    content.details.labels(&Vec::from_iter(threads))
}

/// Whether a function is part of the standard library, or has no symbol.
fn is_standard(function: &str) -> bool {
    function.starts_with("std::") || function.starts_with("__") || function.contains("+0x")
}

/// `file:line`, or else the function and the offset in it.
pub fn line(content: &Content, site: u32) -> String {
    let Some(position) = content.details.chosen(site) else {
        return "unknown".into();
    };
    match content.details.place(position) {
        Some(place) => format!("{}:{}", fit(&place.file), place.line),
        None => fit(&position.function),
    }
}

/// As [`line`], with the column if it is known.
pub fn location(content: &Content, site: u32) -> String {
    let place = (content.details.chosen(site)).and_then(|it| content.details.place(it));
    match place.and_then(|place| place.column) {
        Some(column) => format!("{}:{column}", line(content, site)),
        None => line(content, site),
    }
}

struct Named {
    stem: u32,
    /// Which use of the stem it is, or 0 until it needs a name.
    nth: u32,
    /// The size of a stack, whose places count from its top. Otherwise 0.
    top: u64,
}

/// The names of objects. Shared ones take their numbers first, in the order of their definitions.
/// Others take one when a lock in them needs a name.
pub struct Objects<'a> {
    content: &'a Content,
    pub threads: Vec<String>,
    all: Vec<Named>,
    unique: Unique,
    by_origin: FxHashMap<(Class, u32), u32>,
    /// The places that have given their plain name to a lock or a signal.
    syncs: FxHashSet<(u32, u64)>,
}

impl<'a> Objects<'a> {
    /// Object 0 is the memory that no other covers.
    pub fn new(content: &'a Content) -> Self {
        let mut unique = Unique::default();
        let (stem, nth, top) = (unique.stem("memory".into()), 0, 0);
        Self {
            content,
            threads: threads(content),
            all: vec![Named { stem, nth, top }],
            unique,
            by_origin: FxHashMap::default(),
            syncs: FxHashSet::default(),
        }
    }

    /// Gives the object's number.
    pub fn add(&mut self, object: &Object) -> u32 {
        let named = self.named(object);
        self.all.push(named);
        self.all.len() as u32 - 1
    }

    /// Counts an object that nothing will refer to.
    pub fn skip(&mut self, object: &Object) {
        self.named(object);
    }

    fn named(&mut self, object: &Object) -> Named {
        let mut by_origin = |name: &dyn Fn() -> String| {
            let entry = self.by_origin.entry((object.class, object.origin));
            *entry.or_insert_with(|| self.unique.stem(fit_stem(&name())))
        };
        let stem = match object.class {
            Class::Heap => by_origin(&|| format!("heap{}", at(self.content, object.origin))),
            Class::Stack => {
                by_origin(&|| format!("stack@{}", self.threads[object.origin as usize]))
            }
            _ if object.name.trim().is_empty() => self.all[0].stem,
            _ => self.unique.stem(fit_stem(&object.name)),
        };
        let is_stack = object.class == Class::Stack;
        Named {
            stem,
            nth: if object.shared {
                self.unique.take(stem)
            } else {
                0
            },
            top: if is_stack { object.size } else { 0 },
        }
    }

    /// The name without its number.
    pub fn stem(&self, object: u32) -> &str {
        &self.unique.stems[self.all[object as usize].stem as usize].0
    }

    /// Replaces `out` with `table+16`, `heap@app.c:12#2+8` or `stack@main-40`.
    pub fn place(&mut self, object: u32, offset: u64, out: &mut String) {
        let object = &mut self.all[object as usize];
        if object.nth == 0 {
            object.nth = self.unique.take(object.stem);
        }
        self.unique.write(object.stem, object.nth, out);
        if offset < object.top {
            write!(out, "-{}", object.top - offset).ok();
        } else if offset > 0 {
            write!(out, "+{offset}").ok();
        }
    }

    /// A lock that is initialised again in the same place gets a number.
    pub fn sync(&mut self, object: u32, offset: u64) -> String {
        let mut name = String::new();
        self.place(object, offset, &mut name);
        if !self.syncs.insert((object, offset)) {
            name = self.unique.name(name + "#new");
        }
        name
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn invisible_characters_do_not_tell_converted_names_apart() {
        assert_eq!(super::fit("\u{feff}a|b\u{200b}"), "_a_b_");
    }
}
