//! The tokens of a source file, with their lines and columns, and where its statements end.

use std::ops::Range;

/// Longest first. `>>` is missing because it also ends two lists of template arguments.
const OPERATORS: [&str; 21] = [
    "<<=", ">>=", "->", "::", "++", "--", "<<", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=",
    "*=", "/=", "%=", "&=", "|=", "^=",
];

/// A longer statement is a table, or a sign that the brackets do not match.
const LONGEST_STATEMENT: usize = 2000;

struct Token {
    bytes: Range<usize>,
    line: u32,
    /// In bytes, from 1, as compilers count.
    column: u32,
    /// Of a bracket: the other one of its pair. Otherwise, the token itself.
    partner: usize,
    /// Whether it is a brace around statements, and not around an initialiser.
    is_block: bool,
}

pub struct Tokens {
    text: String,
    all: Vec<Token>,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// The length of a literal up to its closing quote, or of a directive up to its line feed.
fn until(text: &[u8], end: u8) -> usize {
    let mut at = 1;
    while at < text.len() && text[at] != end && text[at] != b'\n' {
        let escaped = 1 + usize::from(text[at..].starts_with(b"\\\r\n"));
        at += 1 + if text[at] == b'\\' { escaped } else { 0 };
    }
    (at + usize::from(end != b'\n' && text.get(at) == Some(&end))).min(text.len())
}

/// The length of what `text` starts with, and whether that is a token.
fn next(text: &[u8]) -> (usize, bool) {
    let through = |end: &[u8], from: usize| {
        memchr::memmem::find(&text[from..], end).map_or(text.len(), |at| from + at + end.len())
    };
    let length = match text {
        [b'/', b'*', ..] => return (through(b"*/", 2), false),
        [b'/', b'/', ..] | [b'#', ..] => return (until(text, b'\n'), false),
        [first, ..] if first.is_ascii_whitespace() => return (1, false),
        [quote @ (b'"' | b'\''), ..] => until(text, *quote),
        [first, ..] if is_word(*first) => {
            let in_number = |byte: u8| first.is_ascii_digit() && matches!(byte, b'.' | b'\'');
            let length = text.iter().take_while(|&&it| is_word(it) || in_number(it));
            match text.split_at(length.count()) {
                (b"R" | b"LR" | b"uR" | b"UR" | b"u8R", [b'"', rest @ ..]) => {
                    let tag = rest.split(|&it| it == b'(').next().unwrap_or_default();
                    through(&[b")", tag, b"\""].concat(), 0)
                }
                (word, _) => word.len(),
            }
        }
        _ => (OPERATORS.iter().find(|it| text.starts_with(it.as_bytes()))).map_or(1, |it| it.len()),
    };
    (length, true)
}

impl Tokens {
    pub fn new(content: Vec<u8>) -> Self {
        // A file in an old code page keeps its columns.
        let text = String::from_utf8(content).unwrap_or_else(|error| {
            let bytes = error.as_bytes().iter();
            (bytes.map(|&it| if it.is_ascii() { it.into() } else { '?' })).collect()
        });
        let (mut all, mut at, mut line, mut line_start) = (Vec::new(), 0, 1, 0);
        while at < text.len() {
            let (length, is_token) = next(&text.as_bytes()[at..]);
            if is_token {
                all.push(Token {
                    bytes: at..at + length,
                    line,
                    column: (at - line_start + 1) as u32,
                    partner: all.len(),
                    is_block: false,
                });
            }
            for index in (at..at + length).filter(|&it| text.as_bytes()[it] == b'\n') {
                (line, line_start) = (line + 1, index + 1);
            }
            at += length;
        }
        let mut tokens = Self { text, all };
        tokens.match_brackets();
        tokens
    }

    fn match_brackets(&mut self) {
        let mut open = Vec::<usize>::new();
        for at in 0..self.all.len() {
            let opener = match self.get(at) {
                "(" | "[" | "{" => {
                    let is_body = matches!(self.get(at.wrapping_sub(1)), ")" | "]" | "const");
                    self.all[at].is_block = is_body && self.get(at) == "{";
                    open.push(at);
                    continue;
                }
                ";" => {
                    if let Some(&brace) = open.last().filter(|&&it| self.get(it) == "{") {
                        self.all[brace].is_block = true;
                    }
                    continue;
                }
                ")" => "(",
                "]" => "[",
                "}" => "{",
                _ => continue,
            };
            // The branches of an `#if` may each open a bracket, of which only one is closed.
            let near = open
                .iter()
                .rev()
                .take(4)
                .position(|&it| self.get(it) == opener);
            let Some(depth) = near.map(|it| open.len() - 1 - it) else {
                continue;
            };
            let start = open[depth];
            open.truncate(depth);
            (self.all[start].partner, self.all[at].partner) = (at, start);
            self.all[at].is_block = self.all[start].is_block;
            if let Some(&outer) = open.last().filter(|&&it| self.get(it) == "{") {
                self.all[outer].is_block |= self.all[start].is_block;
            }
        }
    }

    /// Empty beyond either end.
    pub fn get(&self, at: usize) -> &str {
        let text = |it: &Token| self.text.get(it.bytes.clone());
        self.all.get(at).and_then(text).unwrap_or_default()
    }

    pub fn is_identifier(&self, at: usize) -> bool {
        let first = self.get(at).bytes().next();
        first.is_some_and(|it| is_word(it) && !it.is_ascii_digit())
    }

    pub fn is_block(&self, at: usize) -> bool {
        self.all.get(at).is_some_and(|it| it.is_block)
    }

    pub fn line(&self, at: usize) -> u32 {
        self.all.get(at).map_or(0, |it| it.line)
    }

    /// The token that closes this one, or else this one.
    pub fn end(&self, at: usize) -> usize {
        self.all.get(at).map_or(at, |it| it.partner.max(at))
    }

    /// The token at a column. For column 0, the first of the line.
    pub fn at(&self, line: u32, column: u32) -> Option<usize> {
        let after = (self.all).partition_point(|it| (it.line, it.column) <= (line, column));
        let found = [after.wrapping_sub(1), after].into_iter();
        { found }.find(|&at| self.line(at) == line)
    }

    /// The body of the function that is declared on a line.
    pub fn body(&self, line: u32) -> Option<Range<usize>> {
        let first = self.at(line, 0)?;
        let open = (first..first + LONGEST_STATEMENT).find(|&at| self.is_block(at))?;
        Some(open..self.end(open))
    }

    /// The statement around a token. The bodies of its lambdas are part of it.
    pub fn statement(&self, token: usize) -> Option<Range<usize>> {
        let goes_on = |closer: usize| matches!(self.get(closer + 1), ")" | "," | "(" | ".");
        // gcc locates some calls at the end of their statement.
        let token = token - usize::from(token > 0 && self.get(token) == ";");
        let mut start = token;
        while let Some(before) = start.checked_sub(1).filter(|&it| self.get(it) != ";") {
            start = match self.get(before) {
                "}" if self.is_block(before) && matches!(self.get(start), ")" | ",") => {
                    self.all[before].partner
                }
                _ if self.is_block(before) => break,
                _ => self.all[before].partner.min(before),
            };
        }
        let mut end = token;
        while !matches!(self.get(end), ";" | "") {
            if self.is_block(end) && (self.get(end) == "}" || !goes_on(self.end(end))) {
                break;
            }
            end = self.end(end) + 1;
        }
        (token < end && end - start <= LONGEST_STATEMENT).then_some(start..end)
    }
}

#[cfg(test)]
mod tests {
    use super::Tokens;

    /// The statement around the token `here`.
    fn statement(source: &str) -> String {
        let tokens = Tokens::new(source.into());
        let here = (0..).find(|&at| tokens.get(at) == "here").unwrap();
        let range = tokens.statement(here).unwrap();
        Vec::from_iter(range.map(|at| tokens.get(at))).join(" ")
    }

    #[test]
    fn statements_end_at_semicolons_and_blocks() {
        assert_eq!(statement("if (a) { b; } c->here++; d;"), "c -> here ++");
        assert_eq!(statement("for (i = 0; i < here; i++) {}"), "i < here");
        assert_eq!(statement("a; guard g{here}; b;"), "guard g { here }");
        assert_eq!(statement("f([&] { here = 1; });"), "here = 1");
        assert_eq!(statement("f([] { a; }, here);"), "f ( [ ] { a ; } , here )");
    }

    #[test]
    fn comments_literals_and_directives_hide_their_text() {
        let source = "#define A a; \\\n b;\nx /* ; */ = ';' + R\"z(\");)z\" // ;\n + here;";
        assert_eq!(statement(source), "x = ';' + R\"z(\");)z\" + here");
    }
}
