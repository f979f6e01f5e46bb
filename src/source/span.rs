//! The part of a C, C++ or Java line that makes an access.

use std::ops::Range;

/// What a trace tells about an access, besides its line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Access<'a> {
    /// The recorded name of the variable or lock.
    pub(crate) name: &'a str,
    /// Counted from 1.
    pub(crate) column: Option<u32>,
    pub(crate) writes: bool,
}

/// The bytes of `line` that make `access`: found by column or by name, or else the whole line
/// without its indentation.
pub(crate) fn access_span(line: &str, access: Access<'_>) -> Range<usize> {
    let words = words(line);
    let name = identifier(access.name);
    let named: Vec<_> = words
        .iter()
        .filter(|word| Some(&line[(*word).clone()]) == name)
        .cloned()
        .collect();
    let by_column = access.column.and_then(|column| {
        // Compilers count bytes; some tracers count characters.
        let byte = (column as usize).checked_sub(1)?;
        let character = line.char_indices().nth(byte).map(|(at, _)| at);
        let exact = [Some(byte), character]
            .into_iter()
            .find_map(|at| named.iter().find(|word| Some(word.start) == at));
        if exact.is_some() {
            return exact.cloned();
        }
        let operand = operand_at(line, &words, byte)?;
        let within = |word: &&Range<usize>| operand.contains(&word.start);
        let nearest = named.iter().min_by_key(|word| word.start.abs_diff(byte));
        let found = named.iter().find(within).or(nearest);
        Some(found.cloned().unwrap_or(operand))
    });
    let by_name = || {
        let fits = |word: &&Range<usize>| is_assigned(line, word) == access.writes;
        named.iter().find(fits).or(named.first()).cloned()
    };
    by_column.or_else(by_name).unwrap_or_else(|| {
        let end = line.trim_end().len();
        end - line.trim().len()..end
    })
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

/// The identifier that source code would use for a name such as `Bank.total@12` or `slots[3]`.
fn identifier(name: &str) -> Option<&str> {
    let path = name.split(['[', '@', '#', '+']).next()?;
    path.rsplit(|c| !is_word(c))
        .find(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
}

/// The identifiers of `line` outside comments and literals.
fn words(line: &str) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    let mut at = 0;
    while let Some(c) = line[at..].chars().next() {
        let rest = &line[at..];
        at += if rest.starts_with("//") {
            rest.len()
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").map_or(rest.len(), |end| end + 4)
        } else if c == '"' || c == '\'' {
            literal_len(rest, c)
        } else if is_word(c) {
            let len = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
            if !c.is_ascii_digit() {
                words.push(at..at + len);
            }
            len
        } else {
            c.len_utf8()
        };
    }
    words
}

/// An unclosed quote, such as the digit separator in `1'000`, is no literal.
fn literal_len(rest: &str, quote: char) -> usize {
    let mut escaped = false;
    for (at, c) in rest.char_indices().skip(1) {
        if c == quote && !escaped {
            return at + 1;
        }
        escaped = c == '\\' && !escaped;
    }
    1
}

/// The operand, such as `a->b[i]`, at `at`. Compilers often point at its operator instead.
fn operand_at(line: &str, words: &[Range<usize>], at: usize) -> Option<Range<usize>> {
    let rest = line.get(at..)?;
    let operands = operands(line, words);
    let inside = operands.iter().rfind(|operand| operand.contains(&at));
    let prefix = || {
        let start = line.len() - rest.trim_start_matches(['*', '+', '-']).len();
        let operand = operands.iter().find(|operand| operand.start == start)?;
        let from = if rest.starts_with('*') { at } else { start };
        Some(from..operand.end)
    };
    let postfix = || {
        let end = line[..at].trim_end().len();
        let operand = operands.iter().find(|operand| operand.end == end)?;
        is_assigned(line, operand).then(|| operand.clone())
    };
    inside.cloned().or_else(postfix).or_else(prefix)
}

/// Each chain of identifiers joined by `.`, `->`, `::` and subscripts, in order of start.
fn operands(line: &str, words: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut operands: Vec<Range<usize>> = Vec::new();
    for word in words {
        let end = word.end + subscripts_len(&line[word.end..]);
        let before = &line[..word.start];
        let joint = [".", "->", "::"]
            .iter()
            .find_map(|joint| before.strip_suffix(joint));
        let chain = joint.and_then(|head| operands.iter_mut().rfind(|o| o.end == head.len()));
        match chain {
            Some(chain) => chain.end = end,
            None => operands.push(word.start..end),
        }
    }
    operands
}

fn subscripts_len(rest: &str) -> usize {
    let (mut depth, mut len) = (0, 0);
    for (at, byte) in rest.bytes().enumerate() {
        match byte {
            b'[' => depth += 1,
            _ if depth == 0 => break,
            b']' => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            len = at + 1;
        }
    }
    len
}

fn is_assigned(line: &str, operand: &Range<usize>) -> bool {
    const WRITES: [&str; 13] = [
        "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", ">>>=",
    ];
    let after = &line[operand.end..];
    let after = after[subscripts_len(after)..].trim_start();
    let before = &line[..operand.start];
    (after.starts_with('=') && !after.starts_with("=="))
        || WRITES.iter().any(|operator| after.starts_with(operator))
        || before.ends_with("++")
        || before.ends_with("--")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `marked` is a line with the expected span between « and ».
    #[track_caller]
    fn check(marked: &str, name: &str, column: Option<u32>, writes: bool) {
        let line = marked.replace(['«', '»'], "");
        let access = Access {
            name,
            column,
            writes,
        };
        let Range { start, end } = access_span(&line, access);
        let found = format!("{}«{}»{}", &line[..start], &line[start..end], &line[end..]);
        assert_eq!(found, marked);
    }

    #[test]
    fn finds_the_name_in_code() {
        check("  «x» = x + 1;", "x", None, true);
        check("  x = «x» + 1;", "x", None, false);
        check("if (x == 0) «x»++;", "x", None, true);
        check("«x» += 1;", "x", None, false);
        check(r#"/* x */ f("\" x", max, «x»);"#, "x", None, false);
        check("this.«total» = 1'000;", "Bank.total@12", None, true);
        check("f(slots[0]); «slots»[i] = 0;", "slots[3]", None, true);
    }

    #[test]
    fn finds_the_operand_at_the_column() {
        check("f(x, «x»);", "x", Some(6), false);
        check("  «a->b[i].c» += d;", "0x10", Some(13), true);
        check("  «a->b[i].c» += d;", "0x10", Some(6), true);
        check("  a->b[«i»].c += d;", "0x10", Some(8), false);
        check("  a->«b» = c;", "b", Some(8), true);
        check("y = «*p»;", "0x10", Some(5), false);
        check("++«n»;", "0x10", Some(1), true);
        check("/*éé*/ f(x, «x»);", "x", Some(15), false);
        check("/*éé*/ f(x, «x»);", "x", Some(13), false);
    }

    #[test]
    fn falls_back_to_the_line_without_its_indentation() {
        check("\t «f(); // x» ", "x", None, true);
        check("  «é = 0;»", "0x10", Some(4), true);
        check("  «f(0);»", "V1", Some(99), true);
        check("«f(0);»", "", Some(0), true);
        check("«»  ", "x", Some(1), true);
    }

    #[test]
    fn any_input_gives_a_span_of_the_line() {
        let pieces = Vec::from_iter("x é 😀 [ ] . -> = ++ * \" ' \\ /* */ // 1".split(' '));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let line: String = (0..8).map(|_| *random.choice(&pieces).unwrap()).collect();
            let access = Access {
                name: random.choice(&pieces).unwrap(),
                column: Some(random.u32(..20)),
                writes: random.bool(),
            };
            assert!(line.get(access_span(&line, access)).is_some(), "{line}");
        }
    }
}
