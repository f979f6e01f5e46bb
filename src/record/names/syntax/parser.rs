//! Operators: those between, before and after the operands that `primary` reads.

use std::ops::Range;

use super::place::{Place, Value};
use super::statement::{Call, Mention, Statement};
use super::tokens::Tokens;
use crate::record::names::dwarf::{Catalogue, Scope, Type};

const ASSIGNMENTS: [&str; 11] = [
    "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=",
];
/// Methods of the standard containers that give an element, and that give a pointer or iterator.
const ELEMENTS: [&str; 4] = ["at", "front", "back", "top"];
const POINTERS: [&str; 6] = ["data", "c_str", "begin", "end", "cbegin", "cend"];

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
    fn write(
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
    fn go_on(&mut self, value: &Value<'a>) {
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

    fn suffixes(&mut self, mut value: Value<'a>, start: usize) -> Value<'a> {
        loop {
            let at = self.rest.start;
            value = match self.peek() {
                "." | "->" if self.tokens.is_identifier(at + 1) => self.member(value, start),
                "[" => self.subscript(value, start),
                "++" | "--" if value.place().is_some() => {
                    self.skip();
                    self.write(&value, at, start, Vec::new());
                    value
                }
                "(" if value.place().is_some() => {
                    let arguments = self.group();
                    self.call(Call {
                        name: "operator()".into(),
                        tokens: at..self.rest.start,
                        start,
                        receiver: value.place().cloned(),
                        arguments,
                        ..Call::default()
                    })
                }
                _ => return value,
            };
        }
    }

    fn subscript(&mut self, value: Value<'a>, start: usize) -> Value<'a> {
        let (open, index) = (self.rest.start, self.tokens.get(self.rest.start + 1));
        self.go_on(&value);
        self.group();
        let close = self.rest.start - 1;
        let is_constant = close == open + 2 && index.bytes().all(|it| it.is_ascii_digit());
        let place = match &value {
            Value::Place(place, _) => {
                place.element(self.catalogue, if is_constant { index } else { "" })
            }
            Value::Address(place) => place.clone(),
            _ => Place::object(self.catalogue, None, false),
        };
        if let Some(container) = value.place().filter(|it| it.is(Type::is_struct)) {
            self.call(Call {
                name: "operator[]".into(),
                tokens: open..close + 1,
                start,
                receiver: Some(container.clone()),
                ..Call::default()
            });
        }
        self.mention(place, vec![open, close, start])
    }

    fn member(&mut self, value: Value<'a>, start: usize) -> Value<'a> {
        let (at, catalogue) = (self.rest.start, self.catalogue);
        let name = self.tokens.get(at + 1);
        self.go_on(&value);
        let owner = match self.peek() {
            "->" => value.pointee(catalogue),
            _ => value.place().cloned(),
        };
        self.rest.start += 2;
        let find = |owner: &Place<'a>| catalogue.member(owner.declared?, name);
        let member = owner.as_ref().and_then(find);
        if member.is_none() && self.is_at_arguments() {
            let arguments = self.group();
            let container = owner
                .clone()
                .filter(|it| it.is(|it| catalogue.is_opaque(it)));
            let result = self.call(Call {
                name: name.into(),
                tokens: at + 1..self.rest.start,
                start,
                receiver: owner,
                arguments,
                ..Call::default()
            });
            return match container {
                Some(it) if name == "get" && it.is_smart_pointer() => {
                    Value::Address(it.pointee(catalogue))
                }
                Some(it) if POINTERS.contains(&name) => Value::Address(it.element(catalogue, "")),
                Some(it) if ELEMENTS.contains(&name) => self.mention(
                    it.element(catalogue, ""),
                    vec![at + 1, at + 2, self.rest.start - 1],
                ),
                _ => result,
            };
        }
        let place = match owner {
            Some(owner) if member.is_some() => owner.member(catalogue, name, member),
            owner => {
                let class = catalogue.owner(self.scope.function.unit, name);
                let guess = Place::object(catalogue, class, false);
                let owner = owner.filter(|_| class.is_none()).unwrap_or(guess);
                owner.member(catalogue, name, find(&owner))
            }
        };
        self.mention(place, vec![at, at + 1])
    }
}
