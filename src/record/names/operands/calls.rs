//! The operands of a call: its object, its arguments, and where its result goes.

use std::ops::Range;

use addr2line::gimli;

use super::Instruction;
use crate::record::names::dwarf::Type;
use crate::record::names::layouts::Layouts;
use crate::record::names::syntax::{Call, Mention, Place, Value};
use crate::trace::recorded::operand::{Operand, Packing, Role, Sort, Storage};

/// In tokens.
const LONGEST_WRAPPER: usize = 80;

/// The argument, from 1, that one of the C++ library's copying algorithms writes through.
fn output_of_algorithm(call: &Call) -> Option<usize> {
    match (&*call.name, call.arguments.len()) {
        _ if call.receiver.is_some() => None,
        ("copy" | "copy_n" | "copy_backward" | "move" | "move_backward" | "reverse_copy", 3)
        | ("copy_if" | "transform", 4) => Some(3),
        ("transform", 5) => Some(4),
        ("merge" | "set_union" | "set_intersection" | "set_difference", 5 | 6) => Some(5),
        _ => None,
    }
}

impl<'a> Instruction<'a, '_> {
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

    pub(super) fn of_call(&self, call: &Call<'a>, layouts: &mut Layouts) -> Vec<Operand> {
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
            "swap" | "move" => usize::MAX,
            _ => 1,
        };
        let is_first_known =
            call.receiver.is_some() || !matches!(call.arguments.first(), Some(Value::Result(_)));
        if let Some(output) = output_of_algorithm(call) {
            (operands.iter_mut()).for_each(|it| it.is_written = it.argument as usize == output);
        } else {
            for object in operands.iter_mut().filter(is_object).take(written) {
                object.is_written = is_first_known;
            }
        }
        if !is_constructor && operands.iter().any(|it| self.is_forwarded(it, call)) {
            operands.push(Operand {
                role: Role::Forwards,
                ..Operand::default()
            });
        }
        operands.extend(self.of_result(call, is_constructor, layouts));
        operands
    }

    /// Whether it is the caller's lock, and this call is all that a short function does with it.
    fn is_forwarded(&self, operand: &Operand, call: &Call) -> bool {
        let is_alone = || {
            let body = self.body()?;
            let name = operand.name.rsplit([':', '*']).next()?;
            let is_short = body.len() <= LONGEST_WRAPPER && body.contains(&call.start);
            Some(is_short && body.filter(|&at| self.tokens.get(at) == name).count() == 1)
        };
        operand.sort == Sort::Lock && operand.parameter > 0 && is_alone() == Some(true)
    }

    /// Whether the function is an allocator that hands this call's block on, maybe after a header.
    fn hands_on(&self, call: &Call<'a>) -> bool {
        let is_local = |it: &Place| it.storage == Storage::Stack && it.is(Type::is_pointer);
        let is_kept = call.target.as_ref().is_some_and(is_local);
        Type::of(self.scope.function).is_some_and(Type::is_raw_pointer)
            && (call.is_returned || is_kept && !self.scope.has_one_untyped_parameter())
    }

    /// Whether the function has a `return` of just this variable.
    fn returns(&self, variable: Option<&Place>) -> bool {
        let statement = ["return", variable.map_or("", |it| &it.name), ";"];
        let is_at = |at: usize| {
            (at..)
                .zip(statement)
                .all(|(at, it)| self.tokens.get(at) == it)
        };
        self.body().is_some_and(|mut body| body.any(is_at))
    }

    fn body(&self) -> Option<Range<usize>> {
        let line = self.scope.function.number(gimli::DW_AT_decl_line)?;
        self.tokens.body(line.try_into().ok()?)
    }

    fn packing(&self, call: &Call, object: &Place<'a>) -> Packing {
        let has = |text: &str| call.tokens.clone().any(|at| self.tokens.get(at) == text);
        match &*call.name {
            "make_shared" | "allocate_shared" => Packing::Shared,
            "operator new" => Packing::Single,
            "operator new[]" => Packing::Array,
            // A struct may be the header of other data.
            _ if object.is(Type::is_struct) && (has("+") || !has("sizeof")) => Packing::Single,
            _ => Packing::Array,
        }
    }

    /// What a call's result is for.
    fn of_result(
        &self,
        call: &Call<'a>,
        is_constructor: bool,
        layouts: &mut Layouts,
    ) -> Option<Operand> {
        if self.hands_on(call) {
            return Some(Operand {
                role: Role::Returned,
                before: (!call.is_returned && !self.returns(call.target.as_ref())).into(),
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
        let packing = self.packing(call, &object);
        let is_libcxx = target.is(|it| self.catalogue.member(it, "__cntrl_").is_some());
        let counters = if is_libcxx { 24 } else { 16 };
        Some(Operand {
            layout: layouts.of(self.catalogue, object.declared),
            before: if packing == Packing::Shared {
                counters
            } else {
                0
            },
            packing,
            ..self.operand(&object, Role::Result)
        })
    }

    /// A macro may pass anything on, so only its locks and its result count.
    pub(super) fn of_macro(&self, call: &Call<'a>, layouts: &mut Layouts) -> Vec<Operand> {
        let mut operands = self.of_call(call, layouts);
        operands.retain(|it| {
            matches!(it.sort, Sort::Lock | Sort::Signal)
                || matches!(
                    it.role,
                    Role::Result | Role::Returned | Role::Runs | Role::Forwards
                )
        });
        // Its arguments need not be the function's.
        operands.iter_mut().for_each(|it| it.argument = 0);
        operands
    }

    /// A call that the source does not spell out, such as a conversion or the copy of a struct.
    pub(super) fn of_implicit_call(&self, name: &str) -> Vec<Operand> {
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
