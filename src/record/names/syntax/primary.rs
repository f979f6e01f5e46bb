//! Operands: names, declarations, calls, casts and lambdas.

use super::parser::Parser;
use super::place::{Place, Value};
use super::statement::Call;
use crate::record::names::dwarf::Type;

/// After one of these, a name is no declaration, and a bracket is no list of arguments.
const KEYWORDS: [&str; 14] = [
    "if",
    "else",
    "while",
    "for",
    "do",
    "switch",
    "case",
    "return",
    "throw",
    "delete",
    "catch",
    "co_await",
    "co_return",
    "co_yield",
];
const UNEVALUATED: [&str; 5] = ["sizeof", "alignof", "decltype", "typeof", "offsetof"];
/// These give their argument back.
const TRANSPARENT: [&str; 4] = ["move", "forward", "ref", "cref"];

impl<'a> Parser<'a, '_> {
    pub fn primary(&mut self) -> Value<'a> {
        let at = self.rest.start;
        match self.peek() {
            "" | "," => return Value::Unknown,
            "(" => return self.parenthesised(),
            "[" => return self.lambda(),
            "{" if !self.tokens.is_block(at) => _ = self.group(),
            "new" => return self.allocation(),
            "this" => {
                self.skip();
                return Value::Address(self.this());
            }
            word if KEYWORDS.contains(&word) => {
                self.skip();
                let has_head = self.peek() == "(" && !matches!(word, "else" | "do");
                if has_head {
                    self.group();
                }
                // `delete[]` has brackets.
                if self.peek() == "[" {
                    self.skip();
                }
                return self.operand();
            }
            word if UNEVALUATED.contains(&word) => {
                self.skip();
                let (statement, is_bare) = (&self.statement, self.peek() != "(");
                let counts = (statement.mentions.len(), statement.calls.len());
                if is_bare {
                    _ = self.operand()
                } else {
                    _ = self.skip()
                }
                self.statement.mentions.truncate(counts.0);
                self.statement.calls.truncate(counts.1);
            }
            _ if self.tokens.is_identifier(at) => return self.name(),
            _ => _ = self.skip(),
        }
        Value::Unknown
    }

    fn this(&self) -> Place<'a> {
        let mut object = Place::object(self.catalogue, self.scope.class, true);
        // A lambda's caller calls the lambda, and not the object that it has captured.
        object.passed_as *= u64::from(!self.scope.is_lambda());
        object
    }

    /// The variable, or the member of `this`, that a token names.
    fn resolve(&self, at: usize, is_qualified: bool) -> Option<Place<'a>> {
        let (name, catalogue, scope) = (self.tokens.get(at), self.catalogue, self.scope);
        let variable = |found| Place::variable(catalogue, name, found);
        let local = || scope.local(name, self.tokens.line(at));
        let own = (!is_qualified).then(|| local().or_else(|| scope.captured(catalogue, name)));
        let member = || {
            let member = catalogue.member(scope.class?, name)?;
            Some(self.this().member(catalogue, name, Some(member)))
        };
        let global = || scope.global(catalogue, name).map(variable);
        own.flatten().map(variable).or_else(member).or_else(global)
    }

    /// Whether this token is the name in the declaration of a local variable.
    pub fn declares(&self, at: usize) -> bool {
        let (tokens, line) = (self.tokens, self.tokens.line(at));
        let is_here = |at: usize| {
            (self.scope.local(tokens.get(at), line)).map(|it| it.line == u64::from(line))
        };
        let is_decoration = |it: &usize| matches!(tokens.get(*it), "*" | "&" | "&&");
        let before = (0..at).rev().find(|it| !is_decoration(it)).unwrap_or(at);
        is_here(at) == Some(true)
            && match tokens.get(before) {
                ">" => true,
                "," => self.is_declaration,
                word => {
                    tokens.is_identifier(before)
                        && !KEYWORDS.contains(&word)
                        && is_here(before).is_none()
                }
            }
    }

    /// Passes over template arguments, if some come next.
    fn skip_template_arguments(&mut self) {
        let (mut depth, mut at) = (0, self.rest.start);
        while at < self.rest.end && self.peek() == "<" {
            match self.tokens.get(at) {
                "<" => depth += 1,
                ">" if depth == 1 => return self.rest.start = at + 1,
                ">" => depth -= 1,
                "&&" | "||" | "=" | "==" | "?" | "->" | "." => return,
                _ => {}
            }
            at = self.tokens.end(at) + 1;
        }
    }

    /// Whether arguments come next. It passes over template arguments before them.
    pub fn is_at_arguments(&mut self) -> bool {
        let start = self.rest.start;
        self.skip_template_arguments();
        if self.peek() != "(" {
            self.rest.start = start;
        }
        self.peek() == "("
    }

    fn is_at_initialiser(&self) -> bool {
        self.peek() == "(" || self.peek() == "{" && !self.tokens.is_block(self.rest.start)
    }

    fn name(&mut self) -> Value<'a> {
        let start = self.rest.start;
        let last = loop {
            let at = self.skip().start;
            let is_standard = at > start && self.tokens.get(start) == "std";
            if self.peek() != "::"
                && !is_standard
                && let Some(place) = self.resolve(at, at > start)
            {
                return self.variable(place, at);
            }
            self.skip_template_arguments();
            if self.peek() != "::" || !self.tokens.is_identifier(self.rest.start + 1) {
                break at;
            }
            self.skip();
        };
        let (name, open) = (self.tokens.get(last), self.rest.start);
        if !self.is_at_initialiser() {
            let functions = &self.catalogue.index(self.scope.function.unit).functions;
            return match functions.contains(name) {
                true => Value::Function(String::from_iter(
                    (start..=last).map(|it| self.tokens.get(it)),
                )),
                false => Value::Unknown,
            };
        }
        let mut arguments = self.group();
        if name.ends_with("_cast") && arguments.len() == 1 {
            return self.cast(last + 2..open - 1, arguments.remove(0));
        } else if TRANSPARENT.contains(&name) && last > start && arguments.len() == 1 {
            return arguments.remove(0);
        }
        self.call(Call {
            name: name.into(),
            tokens: last..self.rest.start,
            start,
            arguments,
            ..Call::default()
        })
    }

    fn variable(&mut self, place: Place<'a>, at: usize) -> Value<'a> {
        let is_declared = self.declares(at);
        let is_in_constructor =
            || self.scope.function.name() == self.scope.class.map(Type::tag_name);
        let is_initialised = self.is_at_initialiser()
            && matches!(self.tokens.get(at.wrapping_sub(1)), ":" | ",")
            && is_in_constructor();
        let value = self.mention(place.clone(), vec![at]);
        if !is_declared && !is_initialised {
            return value;
        }
        self.is_declaration |= is_declared;
        // Binding a reference writes nothing.
        let is_reference = matches!(self.tokens.get(at.wrapping_sub(1)), "&" | "&&");
        let mention = self.statement.mentions.len() - 1;
        let found = &mut self.statement.mentions[mention];
        (found.is_read, found.is_written) = (false, !is_reference);
        while self.peek() == "[" {
            self.skip();
        }
        let arguments = match self.peek() {
            "=" => {
                self.skip();
                vec![self.operand()]
            }
            _ if self.is_at_initialiser() => self.group(),
            _ => Vec::new(),
        };
        if let [only] = &arguments[..] {
            self.store(&value, only);
        }
        if let Some(class) = place.declared.filter(|it| it.is_struct() && !is_reference) {
            self.call(Call {
                name: class.tag_name().into(),
                tokens: at..self.rest.start,
                start: at,
                arguments,
                target: Some(place),
                ..Call::default()
            });
        }
        Value::Unknown
    }

    fn parenthesised(&mut self) -> Value<'a> {
        let (open, close) = (self.rest.start, self.tokens.end(self.rest.start));
        let is_of_type = |at: usize| match self.tokens.is_identifier(at) {
            true => self.tokens.get(at) != "this" && self.resolve(at, false).is_none(),
            false => at > open + 1 && matches!(self.tokens.get(at), "*" | "&" | "::" | "<" | ">"),
        };
        let is_followed = self.tokens.is_identifier(close + 1)
            || matches!(self.tokens.get(close + 1), "(" | "*" | "&");
        if close + 1 < self.rest.end && is_followed && (open + 1..close).all(is_of_type) {
            self.skip();
            let value = self.operand();
            return self.cast(open + 1..close, value);
        }
        let mut values = self.group();
        values
            .pop()
            .filter(|_| values.is_empty())
            .unwrap_or_default()
    }

    /// A value as the type that these tokens spell. Only pointers matter.
    fn cast(&mut self, spelling: std::ops::Range<usize>, value: Value<'a>) -> Value<'a> {
        let stars = spelling
            .clone()
            .filter(|&at| self.tokens.get(at) == "*")
            .count();
        let Some(place) = value.pointee(self.catalogue).filter(|_| stars > 0) else {
            return value;
        };
        let index = self.catalogue.index(self.scope.function.unit);
        let named = spelling
            .rev()
            .find_map(|at| *index.types.get(self.tokens.get(at))?);
        let mut place = match named.and_then(Type::new).filter(|_| stars == 1) {
            Some(declared) => place.with_type(self.catalogue, Some(declared)),
            None if matches!(value, Value::Address(_)) => place,
            None => place.with_type(self.catalogue, None),
        };
        place.before = 0;
        Value::Address(place)
    }

    /// `new T(…)` or `new T[…]`.
    fn allocation(&mut self) -> Value<'a> {
        let start = self.skip().start;
        while self.tokens.is_identifier(self.rest.start) && !self.rest.is_empty()
            || matches!(self.peek(), "::" | "*")
        {
            self.skip();
            self.skip_template_arguments();
        }
        let name = if self.peek() == "[" {
            "operator new[]"
        } else {
            "operator new"
        };
        while self.peek() == "[" || self.is_at_initialiser() {
            self.group();
        }
        self.call(Call {
            name: name.into(),
            tokens: start..self.rest.start,
            start,
            ..Call::default()
        })
    }

    /// Its body is a function of its own, so only what it calls is of interest here.
    fn lambda(&mut self) -> Value<'a> {
        self.skip();
        while !matches!(self.peek(), "{" | "," | "") {
            self.skip();
        }
        let body = if self.peek() == "{" {
            self.skip()
        } else {
            0..0
        };
        let functions = &self.catalogue.index(self.scope.function.unit).functions;
        let calls = body.filter(|&at| self.tokens.get(at + 1) == "(");
        let mut names = (calls.map(|at| self.tokens.get(at))).filter(|it| functions.contains(it));
        match names.next().filter(|&first| names.all(|it| it == first)) {
            Some(name) => Value::Function(name.into()),
            None => Value::Unknown,
        }
    }
}
