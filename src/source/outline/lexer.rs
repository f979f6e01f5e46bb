//! Tells code from comments and string literals, in C, C++, Java and their like.

use std::path::Path;

/// What starts a comment that runs to the end of the line.
pub(crate) fn line_comment(path: &Path) -> &'static str {
    match path.extension().and_then(|it| it.to_str()) {
        Some("py" | "rb" | "sh" | "pl" | "jl") => "#",
        _ => "//",
    }
}

/// One line, taken apart.
#[derive(Debug, Default)]
pub(super) struct Parts {
    /// Without comments, and without white space outside literals.
    pub code: String,
    /// With a space in place of each comment and literal.
    pub structure: String,
    pub comments: String,
}

pub(super) struct Lexer {
    line_comment: &'static str,
    open: Option<Open>,
}

/// A comment or literal that has begun.
struct Open {
    end: String,
    is_comment: bool,
    has_escapes: bool,
    spans_lines: bool,
}

impl Lexer {
    pub fn new(path: &Path) -> Self {
        Self {
            line_comment: line_comment(path),
            open: None,
        }
    }

    pub fn line(&mut self, line: &str) -> Parts {
        let (mut parts, mut rest) = (Parts::default(), line);
        while let Some(c) = rest.chars().next() {
            let mut length = c.len_utf8();
            if let Some(open) = &self.open {
                let kept = match open.is_comment {
                    true => &mut parts.comments,
                    false => &mut parts.code,
                };
                if rest.starts_with(&open.end) {
                    length = open.end.len();
                    kept.push_str(if open.is_comment { "\n" } else { &open.end });
                    self.open = None;
                } else {
                    if c == '\\' && open.has_escapes {
                        length += rest[1..].chars().next().map_or(0, char::len_utf8);
                    }
                    kept.push_str(&rest[..length]);
                }
            } else if let Some((start, open)) = self.opening(&line[..line.len() - rest.len()], rest)
            {
                length = start;
                parts.code += if open.is_comment { "" } else { &rest[..start] };
                parts.structure.push(' ');
                self.open = Some(open);
            } else {
                parts.code.extend(Some(c).filter(|c| !c.is_whitespace()));
                parts.structure.push(c);
            }
            rest = &rest[length..];
        }
        self.open
            .take_if(|open| !open.spans_lines && !line.ends_with('\\'));
        parts
    }

    /// The comment or literal that begins at `rest`, with the length of its opening.
    fn opening(&self, before: &str, rest: &str) -> Option<(usize, Open)> {
        let open = |end: &str, is_comment, has_escapes, spans_lines| Open {
            end: end.into(),
            is_comment,
            has_escapes,
            spans_lines,
        };
        let word = before.rsplit(|c: char| !c.is_alphanumeric() && c != '_' && c != '\'');
        Some(match rest.as_bytes() {
            _ if rest.starts_with(self.line_comment) => {
                (self.line_comment.len(), open("\n", true, false, false))
            }
            [b'/', b'*', ..] if self.line_comment == "//" => (2, open("*/", true, false, true)),
            [b'"', ..] if matches!(word.clone().next(), Some("R" | "u8R" | "uR" | "UR" | "LR")) => {
                let (tag, _) = rest[1..].split_once('(')?;
                (
                    tag.len() + 2,
                    open(&format!("){tag}\""), false, false, true),
                )
            }
            [b'"', b'"', b'"', ..] => (3, open("\"\"\"", false, true, true)),
            [b'"', ..] => (1, open("\"", false, true, false)),
            // A character literal. Any other apostrophe is a digit separator or a Rust lifetime.
            [b'\'', b'\\', ..] | [b'\'', _, b'\'', ..] => (1, open("'", false, true, false)),
            [b'\'', ..] if self.line_comment == "#" => (1, open("'", false, true, false)),
            _ => return None,
        })
    }
}
