//! A race or a deadlock as a block of text that an editor can show without scrolling.

use unicode_width::UnicodeWidthStr;

use super::explain::{Details, Explanation, Role, Row};
use super::model::steering::{self, Crash, Outcome};
use super::model::words::{capitalized, counted, excerpt, short, wrapped};
use super::model::{Deadlock, Race, Step};
use crate::trace::Trace;

/// VS Code has room for this many between its own lines for the diagnostic and its buttons.
const MOST_LINES: usize = 7;
/// Of a longer cycle, this many threads are shown.
const MOST_WAITS: usize = 4;
/// Editors do not wrap the lines of a code block, or wrap them mid-word.
pub(super) const WIDTH: usize = 76;

/// Where a step is now. `label` and `link` are escaped for display; `code` is the raw source line.
pub struct Origin {
    /// "bank.c:42".
    pub label: String,
    /// "/src/bank.c:42:7".
    pub link: String,
    pub code: String,
}

/// The hover on the access at `side`. Each of `remarks` becomes a closing paragraph. The text of the
/// line under the cursor and the key steps are left out if there is no room for them.
pub fn hover(
    trace: &Trace,
    (race, side): (&Race, usize),
    explanation: Option<&Explanation>,
    details: &Details,
    origin: impl Fn(&Step) -> Origin,
    remarks: &[String],
) -> String {
    let mut accesses = race.accesses.each_ref().map(|access| {
        let Origin { label, code, .. } = origin(access);
        let code = (!code.is_empty()).then(|| format!("    {}", excerpt(&code)));
        Vec::from_iter(
            [format!("{label}  {}", access.describe(trace))]
                .into_iter()
                .chain(code),
        )
    });
    if race.is_same_line() {
        accesses[0].truncate(1);
    }
    let paragraph = |text: &str| wrapped(text, WIDTH);
    let cause = paragraph(&explanation.map_or_else(
        || {
            "The search ran out of effort before it could prove or refute a race between these \
            lines. Raise the effort setting to search further."
                .into()
        },
        |it| capitalized(&it.cause) + ".",
    ));
    let steering = (race.outcome.as_ref(), &race.crashes[..]);
    let closing = closing(details, steering, race.doubt(), remarks);
    let length = 1 + accesses.concat().len() + cause.len() + closing.len();
    if length > MOST_LINES {
        let under_cursor = if race.is_same_line() { 1 } else { side };
        accesses[under_cursor].truncate(1);
    }
    let steps = explanation
        .and_then(|it| key_steps(it, &origin))
        .map(|it| paragraph(&it));
    let steps = steps.filter(|it| length + it.len() <= MOST_LINES);
    let heading = vec![heading(race, explanation)];
    [
        heading,
        accesses.concat(),
        cause,
        steps.unwrap_or_default(),
        closing,
    ]
    .concat()
    .join("\n")
}

/// As [`hover`], on the wait at `side`. The others follow round the cycle.
pub fn deadlock_hover(
    (deadlock, side): (&Deadlock, usize),
    explanation: Option<&Explanation>,
    details: &Details,
    origin: impl Fn(&Step) -> Origin,
    remarks: &[String],
) -> String {
    let (before, after) = deadlock.waits.split_at(side);
    let mut lines = vec![deadlock_heading(deadlock)];
    for wait in after.iter().chain(before).take(MOST_WAITS) {
        let (label, since) = (origin(&wait.step).label, origin(&wait.held).label);
        let (who, held, wanted) = (wait.step.who(), wait.holds(), wait.wanted());
        let first = format!("{label}  {who} holds {held} (since {since})");
        let second = format!("and waits for {wanted}");
        match first.width() + 1 + second.width() <= WIDTH {
            true => lines.push(format!("{first} {second}")),
            false => lines.extend([first, format!("    {second}")]),
        }
    }
    if let more @ 1.. = deadlock.waits.len().saturating_sub(MOST_WAITS) {
        lines.push(format!("… and {}", counted(more, "more thread")));
    }
    let cause = explanation.map(|it| &*it.cause).or(deadlock.why_undecided);
    let cause = cause.map_or_else(Vec::new, |it| wrapped(&(capitalized(it) + "."), WIDTH));
    let steering = (deadlock.outcome.as_ref(), &deadlock.crashes[..]);
    let closing = closing(details, steering, deadlock.doubt(), remarks);
    if explanation.is_none() || lines.len() + cause.len() + closing.len() <= MOST_LINES {
        lines.extend(cause);
    }
    [lines, closing].concat().join("\n")
}

fn closing(
    details: &Details,
    (outcome, crashes): (Option<&Outcome>, &[Crash]),
    doubt: Option<String>,
    remarks: &[String],
) -> Vec<String> {
    let hint = details.hint.as_ref().map(|it| format!("Hint: {it}."));
    // The heading says "confirmed", and there is no more to say.
    let outcome = outcome.filter(|it| !it.is_confirmed());
    let paragraphs = hint
        .into_iter()
        .chain(steering::sentences(outcome, crashes))
        .chain(doubt)
        .chain(remarks.iter().cloned());
    paragraphs.flat_map(|it| wrapped(&it, WIDTH)).collect()
}

/// The steps of a predicted race that run in another order than recorded.
fn key_steps(explanation: &Explanation, origin: impl Fn(&Step) -> Origin) -> Option<String> {
    let steps = Vec::from_iter(explanation.rows.iter().filter_map(|row| match row {
        Row::Step {
            step,
            role: Role::Reordered,
            ..
        } if step.op.acquires() => {
            let (lock, place) = (short(&step.name), origin(step).label);
            Some(format!("{} takes `{lock}` at {place}", step.who()))
        }
        _ => None,
    }));
    (!explanation.observed && !steps.is_empty()).then(|| {
        format!(
            "Witness: {}, then the two accesses meet.",
            steps.join(", then ")
        )
    })
}

pub(super) fn heading(race: &Race, explanation: Option<&Explanation>) -> String {
    let name = short(&race.name);
    let itself = if race.is_same_line() {
        ": this line races with itself"
    } else {
        ""
    };
    match explanation {
        Some(_) if race.is_confirmed() => format!("Data race on {name} (confirmed){itself}"),
        Some(explanation) => format!("Data race on {name} ({}){itself}", explanation.verdict()),
        None => format!("Undecided whether {name} races"),
    }
}

pub(super) fn deadlock_heading(deadlock: &Deadlock) -> String {
    let name = deadlock.name();
    let itself = match deadlock.waits.len() {
        1 => ": the thread waits for itself",
        _ => "",
    };
    match deadlock.witness {
        Some(_) if deadlock.is_confirmed() => format!("Deadlock on {name} (confirmed){itself}"),
        Some(_) => format!("Deadlock on {name} ({}){itself}", deadlock.verdict()),
        None => format!("Undecided deadlock on {name}"),
    }
}
