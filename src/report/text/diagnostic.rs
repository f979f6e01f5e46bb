//! One race as a diagnostic: both lines, then the schedule, then why nothing orders them.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::sources::{Quote, Sources};
use crate::report::explain::{Explanation, Role, Row};
use crate::report::model::words::{counted, printable, shell_word, short};
use crate::report::model::{Analysis, Race};

/// Sentences are wrapped so that, with their margin, they fit 100 columns.
const SENTENCE_WIDTH: usize = 84;

pub(super) fn render(
    analysis: &Analysis,
    race: &Race,
    explanation: &Explanation,
    sources: &mut Sources,
) -> String {
    let mut title = format!("data race on `{}`", short(&race.variable));
    let quotes = (race.accesses.each_ref()).map(|access| sources.quote(analysis, access));
    if quotes.iter().any(Option::is_none) {
        title += &format!(" {}", places(analysis, race, sources));
    }
    let [first, second] = [0, 1].map(|at| &race.accesses[at]);
    let (mut quoted, mut unquoted) = (Vec::new(), Vec::new());
    for (quote, access) in quotes.into_iter().zip([first, second]) {
        let description = access.describe(&analysis.trace);
        match quote.or_else(|| Quote::of_trace(analysis, access)) {
            Some(quote) => quoted.push((quote, description)),
            None => {
                let (number, trace) = (access.number, analysis.path.to_string_lossy());
                let text = format!("event {number} of {}: {description}", printable(&trace));
                unquoted.push(Level::NOTE.message(text));
            }
        }
    }
    let command = format!(
        "`racelens witness {} {} {}` prints every step",
        shell_word(&analysis.path),
        first.number,
        second.number
    );
    let stacks = crate::report::Details::new(&analysis.trace, race).stacks;
    let stacks = stacks.iter().map(|it| {
        format!(
            "{}:\n  {}",
            it.title,
            it.lines(|step| step.label()).join("\n  ")
        )
    });
    let stacks = Vec::from_iter(stacks).join("\n");
    let title = Level::WARNING.primary_title(title).id(&race.id);
    let group = Group::with_title(title)
        .elements(snippets(quoted.into_iter()))
        .elements(unquoted)
        .elements((!stacks.is_empty()).then(|| Level::NOTE.message(stacks)))
        .element(Level::NOTE.message(schedule(analysis, explanation, sources)))
        .element(Level::NOTE.message(wrap(&explanation.reason)))
        .element(Level::HELP.message(command));
    Renderer::styled().render(&[group])
}

/// "between a.c:2 and a.c:7", or "between a.c:2 and itself".
pub(super) fn places(analysis: &Analysis, race: &Race, sources: &mut Sources) -> String {
    let [first, second] = (race.accesses.each_ref()).map(|step| sources.label(analysis, step));
    if first == second {
        format!("between {first} and itself")
    } else {
        format!("between {first} and {second}")
    }
}

/// One snippet for each quoted line. Two accesses on one line share theirs.
fn snippets(
    quotes: impl Iterator<Item = (Quote, String)>,
) -> Vec<Snippet<'static, Annotation<'static>>> {
    let (mut snippets, mut last_line) = (Vec::new(), None);
    for (quote, label) in quotes {
        let line = Some((quote.path.clone(), quote.line));
        let same_line = snippets.pop_if(|_| line == last_line);
        let snippet = same_line.unwrap_or_else(|| {
            Snippet::source(quote.text)
                .path(quote.path)
                .line_start(quote.line)
        });
        snippets.push(snippet.annotation(AnnotationKind::Primary.span(quote.span).label(label)));
        last_line = line;
    }
    snippets
}

fn schedule(analysis: &Analysis, explanation: &Explanation, sources: &mut Sources) -> String {
    let (verdict, steps) = (explanation.verdict(), counted(explanation.length, "step"));
    let mut text = format!("{verdict}; this schedule of {steps} ends in the race:");
    let table = explanation.table(|step| sources.label(analysis, step));
    for (row, line) in explanation.rows.iter().zip(table) {
        let style = match row {
            Row::Step {
                role: Role::Race, ..
            } => AnsiColor::Yellow.on_default().bold(),
            Row::Step {
                role: Role::Link | Role::Reordered | Role::LeftOut,
                ..
            } => AnsiColor::Cyan.on_default(),
            Row::Step {
                role: Role::Held | Role::Fork,
                ..
            } => Style::new(),
            Row::Step {
                role: Role::Context,
                ..
            }
            | Row::Fold(_) => Style::new().dimmed(),
        };
        text += &format!("\n{style}{line}{style:#}");
    }
    text
}

fn wrap(sentence: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in sentence.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= SENTENCE_WIDTH => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
