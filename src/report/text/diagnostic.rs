//! One race as a diagnostic: both lines, why they race and what to do, the stacks, the schedule.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Message, Renderer, Snippet};
use anstyle::{AnsiColor, Style};

use super::sources::{Quote, Sources};
use super::{BOLD, DIM};
use crate::report::explain::{Details, Explanation, Role, Row, Stack, StackKind};
use crate::report::model::steering::{Crash, Outcome};
use crate::report::model::words::{counted, excerpt, printable, shell_word, short, wrapped};
use crate::report::model::{Analysis, Race};

/// Sentences are wrapped so that, with their margin, they fit 100 columns.
const SENTENCE_WIDTH: usize = 82;

pub(super) const STALE: &str =
    "the source has changed, so these may be the wrong lines; record again";

pub(super) fn render(
    analysis: &Analysis,
    race: &Race,
    explanation: &Explanation,
    details: &Details,
    sources: &mut Sources,
) -> String {
    let mut title = format!("data race on `{}`", short(&race.name));
    let quotes = (race.accesses.each_ref()).map(|access| sources.quote(analysis, access));
    if quotes.iter().any(Option::is_none) {
        title += &format!(" {}", places(analysis, race, sources));
    } else if race.is_same_line() {
        title += ": this line races with itself, in two threads";
    }
    let is_stale = quotes.iter().flatten().any(|it| it.is_stale);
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
    let title = Level::WARNING.primary_title(title).id(&race.id);
    let group = Group::with_title(title)
        .elements(snippets(quoted.into_iter()))
        .elements(unquoted)
        .elements(is_stale.then(|| remark(Level::WARNING, "out of date", STALE)))
        .element(remark(
            Level::NOTE,
            explanation.verdict(),
            &explanation.cause,
        ))
        .elements(steering(race.outcome.as_ref(), &race.crashes))
        .elements(race.doubt().map(|it| remark(Level::WARNING, "doubt", &it)))
        .elements(
            details
                .hint
                .iter()
                .map(|it| remark(Level::HELP, "hint", it)),
        );

    let mut parts = vec![Renderer::styled().render(&[group])];
    // Without call stacks, the schedule tells where the locks were taken and the threads created.
    if race.stacks.iter().any(|it| !it.is_empty()) || !explanation.needs_schedule() {
        parts.push(stacks(analysis, &details.stacks, sources));
    }
    if explanation.needs_schedule() {
        parts.push(schedule(analysis, explanation, "race", sources));
    }
    // The steps before a race that a recorded run shows by itself are of no interest.
    if !explanation.observed || analysis.trace.recorded().is_none() {
        let (trace, first, second) = (shell_word(&analysis.path), first.number, second.number);
        parts.push(format!(
            "  `racelens witness {trace} {first} {second}` prints every step"
        ));
    }
    parts.retain(|it| !it.is_empty());
    parts.join("\n\n")
}

pub(super) fn remark(level: Level<'static>, name: &'static str, text: &str) -> Message<'static> {
    // The margin holds the name, and is as wide as "predicted" unless the name is longer.
    let width = SENTENCE_WIDTH - name.len().saturating_sub("predicted".len());
    let lines = wrapped(text, width);
    level.with_name(name).message(lines.join("\n"))
}

pub(super) fn steering(outcome: Option<&Outcome>, crashes: &[Crash]) -> Vec<Message<'static>> {
    let outcome = outcome.map(|it| remark(Level::NOTE, it.label(), &it.describe()));
    let crash = |it: &Crash| remark(Level::WARNING, "crash", &it.describe());
    Vec::from_iter(outcome.into_iter().chain(crashes.iter().map(crash)))
}

pub(super) fn stacks(analysis: &Analysis, stacks: &[Stack], sources: &mut Sources) -> String {
    let (mut text, mut previous) = (Vec::new(), Vec::new());
    for stack in stacks {
        let lines = stack.lines(|step| sources.label(analysis, step));
        let title = match stack.kind {
            StackKind::Access => format!("{BOLD}{}{BOLD:#}", stack.title),
            _ => stack.title.clone(),
        };
        match &stack.calls[..] {
            [only] if only.text.is_empty() => text.push(format!("  {title} at {}", lines[0])),
            [_, _, ..] if lines == previous => text.push(format!("  {title}: the same stack")),
            calls => {
                text.push(format!("  {title}:"));
                text.extend(calls.iter().zip(&lines).map(|(call, line)| {
                    let style = if call.folded > 0 { DIM } else { Style::new() };
                    format!("    {style}{line}{style:#}")
                }));
            }
        }
        previous = lines;
    }
    text.join("\n")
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
pub(super) fn snippets(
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

/// `ending` is "race" or "deadlock".
pub(super) fn schedule(
    analysis: &Analysis,
    explanation: &Explanation,
    ending: &str,
    sources: &mut Sources,
) -> String {
    let title = match explanation.observed {
        true => "what only looked like synchronisation".into(),
        false => format!(
            "a schedule of {} that ends in the {ending}",
            counted(explanation.length, "step")
        ),
    };
    let (mut text, indent) = (
        format!("  {BOLD}{title}{BOLD:#}:"),
        explanation.table_indent(),
    );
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
            | Row::Fold(_) => DIM,
        };
        text += &format!("\n  {style}{line}{style:#}");
        if let Row::Step { step, .. } = row
            && let code = excerpt(&sources.code(analysis, step))
            && !code.is_empty()
        {
            text += &format!("\n  {:indent$}{DIM}| {code}{DIM:#}", "");
        }
    }
    text
}
