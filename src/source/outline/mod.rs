//! Describes each source line without its number: by its code, its function and its comments.

mod lexer;
mod scopes;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::text::SourceText;
use lexer::{Lexer, line_comment};
use scopes::Scopes;

/// A comment with these words suppresses the races of its line.
pub(crate) const IGNORE: &str = "racelens: ignore";

#[derive(Debug)]
pub(crate) struct Outline {
    lines: Vec<Line>,
    /// For each function and line of code, the indices of all lines with that code in that function.
    twins: HashMap<Wording, Vec<usize>>,
}

type Wording = (Option<Arc<str>>, Arc<str>);

#[derive(Debug)]
struct Line {
    wording: Wording,
    ignore_reason: Option<String>,
}

impl Outline {
    /// `path` tells the language.
    pub(crate) fn new(path: &Path, text: &SourceText) -> Self {
        let (mut lexer, mut scopes) = (Lexer::new(path), Scopes::default());
        let mut twins: HashMap<_, Vec<_>> = HashMap::new();
        let lines = text.lines().enumerate().map(|(index, line)| {
            let parts = lexer.line(line);
            let wording = (scopes.line(&parts.structure), parts.code.into());
            twins.entry(wording.clone()).or_default().push(index);
            let reason = parts.comments.split_once(IGNORE).map(|(_, reason)| {
                let reason = reason.lines().next().unwrap_or_default();
                reason.trim_start_matches([' ', ':', ',', '-', '—']).trim()
            });
            Line {
                wording,
                ignore_reason: reason.map(str::to_owned),
            }
        });
        let lines = lines.collect();
        Self { lines, twins }
    }

    pub(crate) fn function(&self, index: usize) -> Option<&str> {
        self.lines.get(index)?.wording.0.as_deref()
    }

    /// What follows [`IGNORE`] in a comment of the line, if one has it.
    pub(crate) fn ignore_reason(&self, index: usize) -> Option<&str> {
        self.lines.get(index)?.ignore_reason.as_deref()
    }

    /// Text that no other line of the file has, and that stays when the line moves. Race ids are
    /// made from it, so its form must never change. `None` for a line without code.
    ///
    /// Lines of one function that read alike are told apart as "2 of 3". With the rank alone, one
    /// of them would inherit the anchor of another that was removed.
    pub(crate) fn anchor(&self, index: usize) -> Option<String> {
        let wording @ (function, code) = &self.lines.get(index)?.wording;
        let (twins, function) = (&self.twins[wording], function.as_deref().unwrap_or(""));
        let rank = twins.partition_point(|&twin| twin <= index);
        (!code.is_empty()).then(|| format!("{function}\t{code}\t{rank} of {}", twins.len()))
    }
}

/// Each line, with a space in place of each comment and literal.
pub(super) fn structure(path: &Path, text: &SourceText) -> impl Iterator<Item = String> {
    let mut lexer = Lexer::new(path);
    text.lines().map(move |line| lexer.line(line).structure)
}

/// The comment that suppresses the races of the line at `index`, and the byte at which to insert it
/// without changing any code. `None` if no comment fits, as inside a multi-line literal.
pub(crate) fn ignore_comment(
    path: &Path,
    text: &SourceText,
    index: usize,
) -> Option<(usize, String)> {
    let (line, start) = (text.line(index)?, text.line_range(index)?.start);
    let insertion = match line.trim_end().strip_suffix('\\') {
        // The line ends in a backslash, so a `//` comment would swallow the macro's next line.
        Some(continued) => (continued.trim_end().len(), format!(" /* {IGNORE} */")),
        None => (
            line.trim_end().len(),
            format!(" {} {IGNORE}", line_comment(path)),
        ),
    };
    let mut edited = text.as_str().to_owned();
    edited.insert_str(start + insertion.0, &insertion.1);
    let edited = Outline::new(path, &SourceText::new(edited));
    edited.ignore_reason(index).map(|_| insertion)
}

#[cfg(test)]
mod tests;
