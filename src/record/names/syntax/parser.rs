//! Operators: those between and before the operands that `primary` and `suffix` read.

use std::ops::Range;

use super::place::{Place, Value};
use super::statement::{Call, Mention, Statement};
use super::tokens::Tokens;
use crate::record::names::dwarf::{Catalogue, Scope, Type};

const ASSIGNMENTS: [&str; 11] = [
    "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=",
];

/// Expressions that are nested deeper are passed over.
const DEEPEST: usize = 48;

pub(super) struct Parser<'a, 'b> {
    pub tokens: &'b Tokens,
    pub scope: &'b Scope<'a>,
    pub catalogue: &'b Catalogue<'a>,
    pub statement: Statement<'a>,
    /// The tokens that are left of the innermost bracket.
    pub rest: Range<usize>,
    /// Whether the statement has declared a variable, so that a comma may lead to another.
    pub is_declaration: bool,
    depth: usize,
}

impl<'a> Statement<'a> {
    pub fn parse(
        tokens: &Tokens,
        range: Range<usize>,
        scope: &Scope<'a>,
        catalogue: &Catalogue<'a>,
    ) -> Self {
        let mut parser = Parser {
            tokens,
            scope,
            catalogue,
            statement: Self::default(),
            rest: range,
            is_declaration: false,
            depth: 0,
        };
        parser.list();
        parser.statement
    }
}

impl<'a, 'b> Parser<'a, 'b> {
    pub fn peek(&self) -> &'b str {
        if self.rest.is_empty() {
            ""
        } else {
            self.tokens.get(self.rest.start)
        }
    }

    /// Passes over a token, or over a pair of brackets with all between them.
    pub fn skip(&mut self) -> Range<usize> {
        let start = self.rest.start;
        self.rest.start = self.tokens.end(start) + 1;
        start..self.rest.start
    }

    /// Reads what is between the brackets that come next.
    pub fn group(&mut self) -> Vec<Value<'a>> {
        let Range { start, end } = self.skip();
        let outer = std::mem::replace(&mut self.rest, start + 1..end - 1);
        let is_declaration = std::mem::take(&mut self.is_declaration);
        let values = self.list();
        (self.rest, self.is_declaration) = (outer, is_declaration);
        values
    }

    /// Reads the rest, and gives a value for each part between commas.
    fn list(&mut self) -> Vec<Value<'a>> {
        let mut values = Vec::new();
        while !self.rest.is_empty() {
            values.push(self.expression());
            self.skip();
        }
        values
    }

    /// Reads up to a comma. Only a single operand has a value, or a pointer plus something.
    fn expression(&mut self) -> Value<'a> {
        let mut value = self.assignment();
        while !matches!(self.peek(), "," | "") {
            let operator = self.peek();
            if !matches!(operator, "+" | "-")
                || !value.place().is_some_and(|it| it.is(Type::is_pointer))
            {
                value = Value::Unknown;
            }
            if !self.tokens.is_identifier(self.rest.start) && !matches!(operator, "(" | "{") {
                self.skip();
            }
            self.assignment();
        }
        value
    }

    fn assignment(&mut self) -> Value<'a> {
        let (start, left) = (self.rest.start, self.operand());
        let (at, operator) = (self.rest.start, self.peek());
        if !ASSIGNMENTS.contains(&operator) {
            return left;
        }
        self.skip();
        let right = self.operand();
        self.store(&left, &right);
        if ASSIGNMENTS.contains(&self.peek()) {
            self.write(&right, self.rest.start, start, Vec::new());
        }
        self.write(&left, at, start, vec![right]);
        left
    }

    /// Notes where the result of a call goes.
    pub fn store(&mut self, target: &Value<'a>, value: &Value<'a>) {
        if let Value::Result(call) = *value {
            self.statement.calls[call].target = target.place().cloned();
        }
    }

    /// Notes that the operator at this token changes a value.
    pub fn write(
        &mut self,
        value: &Value<'a>,
        operator: usize,
        start: usize,
        arguments: Vec<Value<'a>>,
    ) {
        let Value::Place(place, mention) = value else {
            return;
        };
        if let Some(mention) = mention.map(|it| &mut self.statement.mentions[it]) {
            mention.tokens.push(operator);
            (mention.is_read, mention.is_written) = (self.tokens.get(operator) != "=", true);
        }
        if place.is(Type::is_struct) {
            self.call(Call {
                name: format!("operator{}", self.tokens.get(operator)),
                tokens: operator..self.rest.start.max(operator + 1),
                start,
                receiver: Some(place.clone()),
                arguments,
                ..Call::default()
            });
        }
    }

    pub fn call(&mut self, call: Call<'a>) -> Value<'a> {
        self.statement.calls.push(call);
        Value::Result(self.statement.calls.len() - 1)
    }

    pub fn mention(&mut self, place: Place<'a>, tokens: Vec<usize>) -> Value<'a> {
        self.statement.mentions.push(Mention {
            place: place.clone(),
            tokens,
            is_read: true,
            is_written: false,
            is_last: true,
        });
        Value::Place(place, Some(self.statement.mentions.len() - 1))
    }

    /// Notes that a path goes on from a value, which is then read only if it is a pointer.
    pub fn go_on(&mut self, value: &Value<'a>) {
        if let Value::Place(place, Some(mention)) = value {
            let mention = &mut self.statement.mentions[*mention];
            mention.is_last = false;
            mention.is_read = place.declared.is_none_or(Type::is_pointer);
        }
    }

    /// An operand with the operators before and after it.
    pub fn operand(&mut self) -> Value<'a> {
        if self.depth == DEEPEST {
            self.rest.start = self.rest.end;
        }
        self.depth += 1;
        let value = self.prefixed();
        self.depth -= 1;
        value
    }

    fn prefixed(&mut self) -> Value<'a> {
        let (at, operator) = (self.rest.start, self.peek());
        if !matches!(
            operator,
            "*" | "&" | "++" | "--" | "!" | "~" | "-" | "+" | "return"
        ) {
            let value = self.primary();
            return self.suffixes(value, at);
        }
        self.skip();
        let value = self.operand();
        match (operator, &value) {
            // These stars are part of a declaration.
            ("*" | "&", _) if self.is_declaration && self.declares(self.rest.start - 1) => {}
            ("*", _) => {
                self.go_on(&value);
                let place = value.pointee(self.catalogue);
                let place = place.unwrap_or_else(|| Place::object(self.catalogue, None, false));
                return self.mention(place, vec![at]);
            }
            ("&", Value::Place(place, mention)) => {
                if let Some(mention) = mention {
                    self.statement.mentions[*mention].is_read = false;
                }
                return Value::Address(place.clone());
            }
            ("&", Value::Function(_)) => {}
            ("++" | "--", _) => self.write(&value, at, at, Vec::new()),
            ("return", Value::Result(call)) => self.statement.calls[*call].is_returned = true,
            _ => return Value::Unknown,
        }
        value
    }
}
