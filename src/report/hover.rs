//! A race as a block of text that an editor can show without scrolling.

use super::explain::{Details, Explanation, Role, Row};
use super::model::steering;
use super::model::words::{capitalized, excerpt, short, wrapped};
use super::model::{Race, Step};
use crate::trace::Trace;

/// VS Code has room for this many between its own lines for the diagnostic and its buttons.
const MOST_LINES: usize = 7;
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
    let hint = details.hint.as_ref().map(|it| format!("Hint: {it}."));
    // The heading says that a race is confirmed, and there is no more to say.
    let outcome = race.outcome.as_ref().filter(|it| !it.is_confirmed());
    let closing = hint
        .into_iter()
        .chain(steering::sentences(outcome, &race.crashes))
        .chain(race.doubt())
        .chain(remarks.iter().cloned());
    let closing = Vec::from_iter(closing.flat_map(|it| paragraph(&it)));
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
