//! Which races are on what a programmer would call one variable.

use std::ptr;

use rustc_hash::FxHashMap;

use super::Member;
use crate::trace::Trace;

/// What two races with the same name must share besides. Unrelated locals and statics, and the
/// globals of different programs, often have the same name.
#[derive(PartialEq, Eq, Hash)]
enum Bond<'a> {
    /// The name has its class or namespace, which is enough.
    Scope,
    Object(*const Trace, &'a str),
    Line((&'a str, u32)),
}

/// For each member, the index of the first one on the same variable.
pub(super) fn of(members: &[Member]) -> Vec<usize> {
    fn find(firsts: &mut [usize], mut at: usize) -> usize {
        while firsts[at] != at {
            firsts[at] = firsts[firsts[at]];
            at = firsts[at];
        }
        at
    }
    let patterns = Vec::from_iter(members.iter().map(|&member| pattern(member)));
    let (mut firsts, mut known) = (Vec::from_iter(0..members.len()), FxHashMap::default());
    for (at, (&(trace, race), name)) in members.iter().zip(&patterns).enumerate() {
        let object = trace.recorded().map_or("", |_| object(&race.variable));
        let origin = match name.contains("::") {
            true => Bond::Scope,
            false => Bond::Object(ptr::from_ref(trace), object),
        };
        let lines = race.accesses.iter().filter(|it| it.place.is_some());
        for bond in lines.map(|it| Bond::Line(it.line())).chain([origin]) {
            let other = *known.entry((name, bond)).or_insert(at);
            let [a, b] = [at, other].map(|it| find(&mut firsts, it));
            firsts[a.max(b)] = a.min(b);
        }
    }
    (0..members.len()).map(|at| find(&mut firsts, at)).collect()
}

/// `items[…].price` for `items[3].price`.
pub fn without_indices(name: &str) -> String {
    let mut parts = name.split('[');
    let mut pattern = String::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.split_once(']') {
            Some((_, after)) => pattern.extend(["[…]", after]),
            None => pattern.extend(["[", part]),
        }
    }
    pattern
}

/// The race's name, without what tells one element or one instance from another.
pub(super) fn pattern((trace, race): Member) -> String {
    let is_unnamed = trace.recorded().is_some() && race.name == race.variable;
    let name = if is_unnamed {
        object(&race.name)
    } else {
        &race.name
    };
    let mut pattern = without_indices(name);
    // Where two offsets into a block or a stack have no names, they are likely two variables.
    if is_unnamed && name.contains('@') {
        let rest = &race.name[name.len()..];
        pattern += rest.find(['+', '-']).map_or("", |at| &rest[at..]);
    }
    pattern
}

/// The global, allocating line or stack in a recorded name: `heap@a.c:3` in `heap@a.c:3#2+8`.
fn object(variable: &str) -> &str {
    let cut = |name: &'_ str, marks: &[char]| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let stem = stem
            .strip_suffix(marks)
            .filter(|it| it.len() + 1 < name.len());
        stem.unwrap_or(name).len()
    };
    let object = &variable[..cut(variable, &['+', '-'])];
    match object.contains('@') {
        true => &object[..cut(object, &['#'])],
        false => object,
    }
}
