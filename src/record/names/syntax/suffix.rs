//! What follows an operand: members, subscripts and calls of methods.

use super::parser::Parser;
use super::place::{Place, Value};
use super::statement::Call;
use crate::record::names::dwarf::Type;

/// Methods of the standard containers that give an element, and that give a pointer or iterator.
const ELEMENTS: [&str; 4] = ["at", "front", "back", "top"];
const POINTERS: [&str; 6] = ["data", "c_str", "begin", "end", "cbegin", "cend"];

impl<'a> Parser<'a, '_> {
    pub fn suffixes(&mut self, mut value: Value<'a>, start: usize) -> Value<'a> {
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
