//! A race as a short block of aligned text.

use unicode_width::UnicodeWidthStr;

use super::explain::{Explanation, stacks};
use super::model::Race;
use super::model::words::{printable, short};

const WIDTH: usize = 72;
const CODE_CHARS: usize = 56;

/// Where a step is, as the reader should see it.
pub struct Caption<'a> {
    /// Printable: "bank.c:42".
    pub label: &'a str,
    /// The raw source line, or nothing.
    pub code: &'a str,
}

/// `labels` has one printable place for each step of the explanation. Each of `remarks` becomes a
/// closing paragraph.
pub fn hover(
    race: &Race,
    accesses: [Caption<'_>; 2],
    explanation: Option<(&Explanation, Vec<String>)>,
    remarks: &[String],
) -> String {
    let mut lines = vec![heading(race, explanation.as_ref().map(|it| it.0))];
    // VS Code shows about nine lines before it scrolls, so the reason comes first.
    match explanation {
        Some((explanation, labels)) => {
            lines.extend(wrapped(&explanation.reason));
            lines.push(String::new());
            let mut labels = labels.into_iter();
            lines.extend(explanation.table(|_| labels.next().unwrap_or_default()));
        }
        None => lines.extend(wrapped(
            "The search ran out of effort before it could prove or refute a race between these \
             lines. Raise the effort setting to search further.",
        )),
    }
    let sources = accesses.iter().filter(|access| !access.code.is_empty());
    if let Some(width) = sources.clone().map(|access| access.label.width()).max() {
        lines.push(String::new());
        lines
            .extend(sources.map(|it| format!("{}  {}", padded(it.label, width), excerpt(it.code))));
    }
    let stacks = stacks::lines(race);
    if !stacks.is_empty() {
        lines.push(String::new());
        lines.extend(stacks);
    }
    for remark in remarks {
        lines.push(String::new());
        lines.extend(wrapped(remark));
    }
    lines.join("\n")
}

pub(super) fn heading(race: &Race, explanation: Option<&Explanation>) -> String {
    let variable = short(&race.variable);
    match explanation {
        Some(explanation) => format!("Data race on {variable} ({})", explanation.verdict()),
        None => format!("Undecided whether {variable} races"),
    }
}

/// The printable start of a source line.
pub(super) fn excerpt(code: &str) -> String {
    let mut start = String::from_iter(code.chars().take(CODE_CHARS));
    if start.len() < code.len() {
        start.push('…');
    }
    printable(&start.replace('\t', " ")).into_owned()
}

pub(super) fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Editors do not wrap the lines of a code block, or wrap them mid-word.
pub(super) fn wrapped(paragraph: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + word.width() < WIDTH => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
