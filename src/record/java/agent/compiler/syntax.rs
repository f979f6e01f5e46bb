//! Reads the members of the class. Types become descriptors at once.

use super::library::named;
use crate::classfile::access;

/// The binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">=", "instanceof"],
    &["<<", ">>>"],
    &["+", "-"],
    &["*"],
];

pub struct Member<'a> {
    pub annotation: Option<&'a str>,
    pub access: u16,
    /// Of the field, or of the method's result.
    pub kind: &'a str,
    pub name: &'a str,
    /// The type and the name of each. `None` for a field.
    pub parameters: Option<Vec<(&'a str, &'a str)>>,
    pub body: Option<Vec<Statement<'a>>>,
}

impl Member<'_> {
    pub fn descriptor(&self) -> String {
        match &self.parameters {
            Some(all) => format!(
                "({}){}",
                String::from_iter(all.iter().map(|it| it.0)),
                self.kind
            ),
            None => self.kind.into(),
        }
    }
}

pub enum Statement<'a> {
    Declare(&'a str, &'a str, Expression<'a>),
    Assign(Expression<'a>, Expression<'a>),
    If(Expression<'a>, Vec<Self>, Vec<Self>),
    While(Expression<'a>, Vec<Self>),
    Return(Option<Expression<'a>>),
    Evaluate(Expression<'a>),
}

pub enum Expression<'a> {
    /// A number, `true`, `false`, `null`, a constant, a variable, a field of this class, or a type.
    Word(&'a str),
    Field(Box<Self>, &'a str),
    Call(Option<Box<Self>>, &'a str, Vec<Self>),
    New(&'a str),
    Cast(&'a str, Box<Self>),
    Unary(&'a str, Box<Self>),
    Binary(&'a str, Box<Self>, Box<Self>),
}

fn tokens(mut rest: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let is_in_word = |it: char| it.is_alphanumeric() || "_@[]".contains(it);
    loop {
        rest = rest.trim_start();
        let after = |end: &str| rest.split_once(end).map_or("", |it| it.1);
        let long = [">>>", "<<", "<=", ">=", "==", "!=", "&&", "||"];
        let length = match rest.as_bytes() {
            [] => return tokens,
            [b'/', second, ..] => {
                rest = after(if *second == b'*' { "*/" } else { "\n" });
                continue;
            }
            _ if rest.starts_with(is_in_word) => rest.find(|it| !is_in_word(it)).unwrap_or(1),
            _ => (long.iter().find(|it| rest.starts_with(**it))).map_or(1, |it| it.len()),
        };
        tokens.push(&rest[..length]);
        rest = &rest[length..];
    }
}

pub fn parse(source: &str) -> Vec<Member<'_>> {
    let tokens = tokens(source);
    let mut parser = Parser(&tokens);
    while parser.next() != "{" {}
    parser.until("}", Parser::member)
}

struct Parser<'t, 'a>(&'t [&'a str]);

impl<'a> Parser<'_, 'a> {
    fn next(&mut self) -> &'a str {
        self.0.split_off_first().expect("the class goes on")
    }

    fn accept(&mut self, token: &str) -> bool {
        let is_next = self.0[0] == token;
        self.0 = &self.0[usize::from(is_next)..];
        is_next
    }

    fn expect(&mut self, token: &str) {
        assert!(self.accept(token), "`{token}` before {:?}", &self.0[..8]);
    }

    /// Items up to the closing token, with or without commas.
    fn until<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.accept(end) {
            items.push(item(self));
            self.accept(",");
        }
        items
    }

    fn kind(&mut self) -> &'a str {
        let name = self.next();
        named(name).unwrap_or_else(|| panic!("`{name}` is a type"))
    }

    fn member(&mut self) -> Member<'a> {
        let annotation = self.0[0].strip_prefix('@').inspect(|_| _ = self.next());
        let flags = [
            ("public", access::PUBLIC),
            ("static", access::STATIC),
            ("native", access::NATIVE),
        ];
        let flags = flags.into_iter().filter(|it| self.accept(it.0));
        let access = flags.map(|it| it.1).sum();
        let (kind, name) = (self.kind(), self.next());
        let parameters = (self.accept("(")).then(|| self.until(")", |it| (it.kind(), it.next())));
        Member {
            annotation,
            access,
            kind,
            name,
            parameters,
            body: (!self.accept(";")).then(|| self.block()),
        }
    }

    fn block(&mut self) -> Vec<Statement<'a>> {
        self.expect("{");
        self.until("}", Self::statement)
    }

    fn statement(&mut self) -> Statement<'a> {
        if self.accept("while") {
            return Statement::While(self.primary(), self.block());
        }
        if self.accept("if") {
            let (condition, then) = (self.primary(), self.block());
            let otherwise = match self.accept("else") {
                true if self.0[0] == "if" => vec![self.statement()],
                true => self.block(),
                false => Vec::new(),
            };
            return Statement::If(condition, then, otherwise);
        }
        let statement = if self.accept("return") {
            Statement::Return((self.0[0] != ";").then(|| self.expression(0)))
        } else if named(self.0[0]).is_some() && self.0[1] != "." {
            let (kind, name) = (self.kind(), self.next());
            self.expect("=");
            Statement::Declare(kind, name, self.expression(0))
        } else {
            let first = self.expression(0);
            match self.accept("=") {
                true => Statement::Assign(first, self.expression(0)),
                false => Statement::Evaluate(first),
            }
        };
        self.expect(";");
        statement
    }

    fn expression(&mut self, level: usize) -> Expression<'a> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        let mut left = self.expression(level + 1);
        while operators.contains(&self.0[0]) {
            left = Expression::Binary(self.next(), left.into(), self.expression(level + 1).into());
        }
        left
    }

    fn unary(&mut self) -> Expression<'a> {
        match *self.0 {
            ["!" | "~", ..] => return Expression::Unary(self.next(), self.unary().into()),
            ["(", name, ")", ..] if named(name).is_some() => {
                let (_, kind, _) = (self.next(), self.kind(), self.next());
                return Expression::Cast(kind, self.unary().into());
            }
            _ => {}
        }
        let mut value = self.primary();
        while self.accept(".") {
            let name = self.next();
            value = match self.accept("(") {
                true => Expression::Call(Some(value.into()), name, self.arguments()),
                false => Expression::Field(value.into(), name),
            };
        }
        value
    }

    fn arguments(&mut self) -> Vec<Expression<'a>> {
        self.until(")", |it| it.expression(0))
    }

    fn primary(&mut self) -> Expression<'a> {
        match self.next() {
            "(" => (self.expression(0), self.expect(")")).0,
            "new" => {
                (
                    Expression::New(self.kind()),
                    self.expect("("),
                    self.expect(")"),
                )
                    .0
            }
            name if self.accept("(") => Expression::Call(None, name, self.arguments()),
            word => Expression::Word(word),
        }
    }
}
