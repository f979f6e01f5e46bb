//! What a statement mentions and calls.

use std::ops::Range;

use super::place::{Place, Value};

/// One use of a place. `a->b.c` has three.
pub struct Mention<'a> {
    pub place: Place<'a>,
    /// The tokens at which a compiler may locate an access to it.
    pub tokens: Vec<usize>,
    pub is_read: bool,
    pub is_written: bool,
    /// Whether no longer path goes on from it.
    pub is_last: bool,
}

/// A call of a function, a macro, a constructor or an overloaded operator.
#[derive(Default)]
pub struct Call<'a> {
    /// The last part of the callee's name, such as `push_back` or `operator[]`.
    pub name: String,
    /// From its name or operator to its closing bracket.
    pub tokens: Range<usize>,
    /// The first token of the path that leads to it.
    pub start: usize,
    pub receiver: Option<Place<'a>>,
    pub arguments: Vec<Value<'a>>,
    /// The variable that it constructs, or to which its result is assigned.
    pub target: Option<Place<'a>>,
    pub is_returned: bool,
}

#[derive(Default)]
pub struct Statement<'a> {
    pub mentions: Vec<Mention<'a>>,
    pub calls: Vec<Call<'a>>,
}

impl<'a> Statement<'a> {
    /// The call with this name that a column's token most likely means.
    pub fn call(&self, name: &str, token: Option<usize>) -> Option<&Call<'a>> {
        let mut named = self.calls.iter().filter(|call| call.name == name);
        let Some(token) = token else {
            return named.next().filter(|_| named.next().is_none());
        };
        named.min_by_key(|call| {
            let Range { start, end } = call.tokens;
            let is_at = [call.start, start, start + 1, end - 1].contains(&token);
            (!is_at, !call.tokens.contains(&token), call.tokens.len())
        })
    }

    /// The call whose name is this token.
    pub fn call_at(&self, token: usize) -> Option<&Call<'a>> {
        self.calls.iter().find(|call| call.tokens.start == token)
    }
}
