//! The variables that the code of one function can name.

use addr2line::gimli;

use super::catalogue::Catalogue;
use super::entry::Entry;
use super::types::Type;
use crate::trace::recorded::operand::Storage;

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub declared: Option<Type<'a>>,
    pub storage: Storage,
    /// Which parameter it is, from 1, or 0.
    pub parameter: u64,
    /// Where a local variable is declared, or 0.
    pub line: u64,
}

pub struct Scope<'a> {
    pub function: Entry<'a>,
    locals: Vec<(&'static str, Entry<'a>, u64)>,
    /// The class of `this`. In a lambda, it is that of the captured one.
    pub class: Option<Type<'a>>,
    /// Of a lambda: the struct that holds its captures.
    closure: Option<Type<'a>>,
}

impl<'a> Scope<'a> {
    /// `function` must not be an instance of another entry, as those lose what was optimised away.
    pub fn new(function: Entry<'a>, catalogue: &Catalogue<'a>) -> Self {
        let pointee =
            |pointer: Option<Type<'a>>| Some(catalogue.complete(Type::of(pointer?.entry)?));
        let (mut locals, mut parameters, mut object) = (Vec::new(), 0, None);
        function.walk(|entry, _| {
            let is_parameter = entry.tag == gimli::DW_TAG_formal_parameter;
            if !is_parameter && entry.tag != gimli::DW_TAG_variable {
                return entry.tag == gimli::DW_TAG_lexical_block;
            }
            if !entry.has(gimli::DW_AT_artificial) {
                parameters += u64::from(is_parameter);
                let number = if is_parameter { parameters } else { 0 };
                locals.extend(entry.name().map(|name| (name, entry, number)));
            } else if is_parameter && object.is_none() {
                object = pointee(Type::of(entry));
            }
            false
        });
        let is_call = function
            .name()
            .is_some_and(|it| it.starts_with("operator()"));
        let closure = object.filter(|it| is_call && it.tag_name().is_empty());
        let captured_this = |closure| pointee(capture(catalogue, closure, "this")?);
        Self {
            function,
            locals,
            class: closure.map_or(object, captured_this),
            closure,
        }
    }

    pub fn is_lambda(&self) -> bool {
        self.closure.is_some()
    }

    /// Whether it takes just a `void *`, as the start function of a thread does.
    pub fn has_one_untyped_parameter(&self) -> bool {
        let mut parameters = self.locals.iter().filter(|it| it.2 > 0);
        let first = parameters.next().and_then(|it| Type::of(it.1));
        parameters.next().is_none()
            && first.is_some_and(|it| it.is_pointer() && Type::of(it.entry).is_none())
    }

    /// Of several with this name, the one that was declared last before this line.
    pub fn local(&self, name: &str, line: u32) -> Option<Variable<'a>> {
        let named = self.locals.iter().filter(|it| it.0 == name);
        let all = named.map(|&(_, entry, parameter)| Variable {
            parameter,
            line: entry.number(gimli::DW_AT_decl_line).unwrap_or(0),
            ..variable(entry, Storage::Stack)
        });
        let earlier = all.filter(|it| it.line <= line.into() || it.parameter > 0);
        earlier.max_by_key(|it| it.line)
    }

    /// A variable of the function around a lambda, or the lambda's copy of one.
    pub fn captured(&self, catalogue: &Catalogue<'a>, name: &str) -> Option<Variable<'a>> {
        let declared = capture(catalogue, self.closure?, name)?;
        let referred = |it: Type<'a>| {
            if it.is_reference() {
                Type::of(it.entry)
            } else {
                Some(it)
            }
        };
        Some(Variable {
            declared: declared.and_then(referred),
            storage: Storage::Unknown,
            parameter: 0,
            line: 0,
        })
    }

    pub fn global(&self, catalogue: &Catalogue<'a>, name: &str) -> Option<Variable<'a>> {
        let entry = *catalogue.index(self.function.unit).variables.get(name)?;
        Some(variable(entry, Storage::Global))
    }
}

/// gcc puts two underscores before the name of a capture, and clang none.
fn capture<'a>(
    catalogue: &Catalogue<'a>,
    closure: Type<'a>,
    name: &str,
) -> Option<Option<Type<'a>>> {
    let members = catalogue.members(closure);
    let is_named = |it: &str| it.strip_prefix("__").unwrap_or(it) == name;
    Some(members.iter().find(|it| is_named(it.name))?.declared)
}

fn variable(entry: Entry<'_>, usual: Storage) -> Variable<'_> {
    Variable {
        declared: Type::of(entry),
        storage: match entry.address() {
            Some(_) => Storage::Global,
            None if entry.is_thread_local() => Storage::Unknown,
            None => usual,
        },
        parameter: 0,
        line: 0,
    }
}
