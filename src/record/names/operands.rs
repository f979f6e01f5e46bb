//! Picks the expressions of a statement that one instruction can mean.

mod calls;

use super::callee::Callee;
use super::dwarf::{Catalogue, Scope, Type};
use super::layouts::Layouts;
use super::syntax::{Mention, Place, Statement, Tokens};
use crate::trace::recorded::operand::{Form, Operand, Role, Sort};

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
}
