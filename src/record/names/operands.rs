//! Picks the expressions of a statement that one instruction can mean.

use super::callee::Callee;
use super::dwarf::{Catalogue, Scope, Type};
use super::layouts::Layouts;
use super::syntax::{Call, Mention, Place, Statement, Tokens, Value};
use crate::trace::recorded::operand::{Form, Operand, Packing, Role, Sort, Storage};

/// An instruction, and the statement that it was compiled from.
pub struct Instruction<'a, 'b> {
    pub catalogue: &'b Catalogue<'a>,
    pub scope: &'b Scope<'a>,
    pub tokens: &'b Tokens,
    pub statement: &'b Statement<'a>,
    /// The token at its column, if it has one.
    pub token: Option<usize>,
}

impl<'a> Instruction<'a, '_> {
    pub fn operands(&self, callee: &Callee, layouts: &mut Layouts) -> Vec<Operand> {
        let at_column = self.token.and_then(|token| self.statement.call_at(token));
        let mut operands = match callee {
            &Callee::Access { size, writes } => self.of_access(size, writes),
            &Callee::Atomic(size) => match at_column {
                Some(call) => self.of_call(call, layouts),
                None => [false, true]
                    .map(|it| self.of_access(Some(size), it))
                    .concat(),
            },
            Callee::VirtualTable => Vec::from_iter(self.virtual_table()),
            Callee::Function(name) => match (self.statement.call(name, self.token), at_column) {
                (Some(call), _) => self.of_call(call, layouts),
                (None, Some(call)) if self.is_macro(call.tokens.start) => {
                    self.of_macro(call, layouts)
                }
                _ => self.of_implicit_call(name),
            },
            Callee::Unknown => at_column.map_or_else(Vec::new, |call| self.of_call(call, layouts)),
        };
        operands.dedup();
        operands
    }

    fn operand(&self, place: &Place<'a>, role: Role) -> Operand {
        Operand {
            name: place.name.clone(),
            role,
            form: place.form,
            storage: place.storage,
            sort: (place.declared).map_or(Sort::Memory, |it| self.catalogue.sort(it)),
            parameter: place.passed_as,
            before: place.before,
            after: place.after,
            ..Operand::default()
        }
    }

    /// Whether the token is a name that is neither a variable nor one of the user's functions. All
    /// the code of a macro has the column of its name.
    fn is_macro(&self, token: usize) -> bool {
        let name = self.tokens.get(token);
        let is_mentioned = |it: &Mention| it.tokens.contains(&token);
        let index = self.catalogue.index(self.scope.function.unit);
        let is_constant = name.len() > 1 && !name.contains(char::is_lowercase);
        self.tokens.is_identifier(token)
            && (self.statement.call_at(token)).map_or(is_constant, |it| it.receiver.is_none())
            && !self.statement.mentions.iter().any(is_mentioned)
            && !index.functions.contains(name)
    }

    fn of_access(&self, size: Option<u64>, writes: bool) -> Vec<Operand> {
        let is_whole = |place: &Place| place.is(|it| it.is_struct() || it.is_array());
        let fits = |place: &Place| match (size, place.size()) {
            (Some(size), Some(whole)) if is_whole(place) => size <= whole,
            (Some(size), Some(own)) => size == own || place.is_bit_field,
            (None, Some(_)) => is_whole(place) || place.is_bit_field,
            (_, None) => true,
        };
        let mentions = self.statement.mentions.iter();
        if let Some(token) = self.token.filter(|&it| self.is_macro(it)) {
            let inside = self
                .statement
                .call_at(token)
                .map_or(0..0, |it| it.tokens.clone());
            let inside = mentions.filter(|it| inside.contains(&it.tokens[0]));
            // A macro that is given a struct may use any part of it.
            let leads_on =
                |it: &Mention| it.is_last && (is_whole(&it.place) || it.place.is(Type::is_pointer));
            let fitting = inside
                .clone()
                .filter(|it| fits(&it.place) && (it.is_last || !writes));
            return match { inside }.any(leads_on) {
                true => Vec::new(),
                false => fitting
                    .map(|it| self.operand(&it.place, Role::Touched))
                    .collect(),
            };
        }
        let used = mentions.filter(|it| if writes { it.is_written } else { it.is_read });
        let operands = used.filter(|it| fits(&it.place)).map(|mention| {
            let is_at_column = self.token.is_some_and(|it| mention.tokens.contains(&it));
            let role = match is_at_column {
                _ if is_whole(&mention.place) => Role::Touched,
                true => Role::AccessedAtColumn,
                false => Role::Accessed,
            };
            self.operand(&mention.place, role)
        });
        operands.collect()
    }

    /// A constructor or a destructor sets the pointer of its own object.
    fn virtual_table(&self) -> Option<Operand> {
        let class = self.scope.class?.name();
        let function = self.scope.function.name()?.trim_start_matches('~');
        (function == class).then(|| Operand {
            name: format!("vtable pointer of {class}"),
            form: Form::Member,
            ..Operand::default()
        })
    }

    /// What is passed: the memory that a pointer points to, or else the place itself.
    fn argument(&self, value: &Value<'a>) -> Option<Operand> {
        let operand = |place: &Place<'a>| self.operand(place, Role::Argument);
        let runs = |name: &str| Operand {
            name: name.into(),
            role: Role::Runs,
            ..Operand::default()
        };
        Some(match value {
            Value::Address(place) => operand(place),
            Value::Function(name) => runs(name),
            Value::Place(place, _) => match place.declared {
                Some(it) if it.is_pointer() => operand(&place.pointee(self.catalogue)),
                Some(it) if it.is_struct() && it.name().is_empty() && self.is_closure(it) => {
                    runs(&place.name)
                }
                Some(it) if !it.is_struct() && !it.is_array() => Operand {
                    sort: Sort::Scalar,
                    ..operand(place)
                },
                _ => operand(place),
            },
            _ => return None,
        })
    }

    fn is_closure(&self, it: Type<'a>) -> bool {
        let is_call = |name: &str| name.starts_with("operator()");
        (it.entry.children().iter()).any(|child| child.name().is_some_and(is_call))
    }

    fn of_call(&self, call: &Call<'a>, layouts: &mut Layouts) -> Vec<Operand> {
        let receiver = call
            .receiver
            .iter()
            .map(|it| self.operand(it, Role::Receiver));
        let arguments = call
            .arguments
            .iter()
            .zip(1..)
            .filter_map(|(value, argument)| {
                Some(Operand {
                    argument,
                    ..self.argument(value)?
                })
            });
        let mut operands = Vec::from_iter(receiver.chain(arguments));
        let is_constructor = call
            .target
            .as_ref()
            .is_some_and(|it| it.is(|it| it.tag_name() == call.name));
        let is_object = |it: &&mut Operand| it.role != Role::Runs && it.sort != Sort::Scalar;
        // A function writes its first object, as `memcpy` does. `swap` writes both of its two.
        let written = match &*call.name {
            _ if is_constructor => 0,
            "swap" | "copy" | "copy_n" | "transform" | "move" => usize::MAX,
            _ => 1,
        };
        let is_first_known =
            call.receiver.is_some() || !matches!(call.arguments.first(), Some(Value::Result(_)));
        for object in operands.iter_mut().filter(is_object).take(written) {
            object.is_written = is_first_known;
        }
        operands.extend(self.of_result(call, is_constructor, layouts));
        operands
    }

    /// What a call's result is for.
    fn of_result(
        &self,
        call: &Call<'a>,
        is_constructor: bool,
        layouts: &mut Layouts,
    ) -> Option<Operand> {
        let is_allocator = || Type::of(self.scope.function).is_some_and(Type::is_raw_pointer);
        let is_untyped = |it: &Place| it.storage == Storage::Stack && it.is(Type::is_raw_pointer);
        let is_start_function = || call.target.is_some() && self.scope.has_one_untyped_parameter();
        if (call.is_returned || call.target.as_ref().is_some_and(is_untyped))
            && is_allocator()
            && !is_start_function()
        {
            return Some(Operand {
                role: Role::Returned,
                ..Operand::default()
            });
        }
        let Some(target) = &call.target else {
            // `workers.push_back(std::thread(…))` makes a thread for `workers`.
            let takes_it = |outer: &&Call| {
                outer.tokens.start < call.start && call.tokens.end < outer.tokens.end
            };
            let outer = self.statement.calls.iter().find(takes_it)?;
            let holder = outer
                .receiver
                .as_ref()
                .filter(|_| call.name.ends_with("thread"))?;
            return Some(self.operand(holder, Role::Result));
        };
        if is_constructor || !target.is(Type::is_pointer) && !target.is_smart_pointer() {
            return Some(Operand {
                is_written: is_constructor,
                after: 0,
                ..self.operand(target, Role::Result)
            });
        }
        let object = target.pointee(self.catalogue);
        Some(Operand {
            layout: layouts.of(self.catalogue, object.declared),
            packing: match &*call.name {
                "make_shared" | "allocate_shared" => Packing::Shared,
                "operator new" => Packing::Single,
                _ if target.is_smart_pointer() && object.is(Type::is_struct) => Packing::Single,
                _ => Packing::Array,
            },
            ..self.operand(&object, Role::Result)
        })
    }

    /// A macro may pass anything on, so only its locks and its result count.
    fn of_macro(&self, call: &Call<'a>, layouts: &mut Layouts) -> Vec<Operand> {
        let mut operands = self.of_call(call, layouts);
        operands.retain(|it| {
            matches!(it.sort, Sort::Lock | Sort::Signal)
                || matches!(it.role, Role::Result | Role::Returned | Role::Runs)
        });
        // Its arguments need not be the function's.
        operands.iter_mut().for_each(|it| it.argument = 0);
        operands
    }

    /// A call that the source does not spell out, such as a conversion or the copy of a struct.
    fn of_implicit_call(&self, name: &str) -> Vec<Operand> {
        let is_copy = matches!(name, "memcpy" | "memmove" | "memset");
        if !is_copy && !name.starts_with("operator") && !matches!(name, "begin" | "end")
            || name.contains(" new")
        {
            return Vec::new();
        }
        let is_object = |it: &&Mention<'a>| {
            it.place.is(|it| it.is_struct() || it.is_array())
                && (it.is_last || it.place.is(|it| self.catalogue.is_opaque(it)))
        };
        let objects = self.statement.mentions.iter().filter(is_object);
        let operands = objects.enumerate().map(|(index, mention)| Operand {
            is_written: mention.is_written || index == 0 && name == "operator<<",
            ..self.operand(&mention.place, Role::Argument)
        });
        operands.collect()
    }
}
