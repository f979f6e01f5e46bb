//! A race as a block of text that an editor can show without scrolling.

use super::explain::{Details, Explanation, Role, Row};
use super::model::words::{capitalized, excerpt, short, wrapped};
use super::model::{Race, Step};
use crate::trace::Trace;

const MOST_LINES: usize = 12;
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

/// Each of `remarks` becomes a closing paragraph. Where lines are short, the key steps give way
/// first, and then the hint.
pub fn hover(
    trace: &Trace,
    race: &Race,
    explanation: Option<&Explanation>,
    details: &Details,
    origin: impl Fn(&Step) -> Origin,
    remarks: &[String],
) -> String {
    let mut lines = vec![heading(race, explanation)];
    for (side, access) in race.accesses.iter().enumerate() {
        let Origin { label, code, .. } = origin(access);
        lines.push(format!("{label}  {}", access.describe(trace)));
        if !code.is_empty() && (side == 1 || !race.is_same_line()) {
            lines.push(format!("    {}", excerpt(&code)));
        }
    }
    let paragraph = |text: &str| wrapped(text, WIDTH);
    lines.extend(paragraph(&explanation.map_or_else(
        || {
            "The search ran out of effort before it could prove or refute a race between these \
            lines. Raise the effort setting to search further."
                .into()
        },
        |it| capitalized(&it.cause) + ".",
    )));
    let closing = race.doubt().into_iter().chain(remarks.iter().cloned());
    let closing = Vec::from_iter(closing.flat_map(|it| paragraph(&it)));
    let mut room = MOST_LINES.saturating_sub(lines.len() + closing.len());
    let mut if_it_fits = |text: Option<String>| {
        let lines = text.map(|it| paragraph(&it)).filter(|it| it.len() <= room);
        room -= lines.as_ref().map_or(0, Vec::len);
        lines.unwrap_or_default()
    };
    let hint = if_it_fits(details.hint.as_ref().map(|it| format!("Hint: {it}.")));
    let steps = if_it_fits(explanation.and_then(|it| key_steps(it, &origin)));
    [lines, steps, hint, closing].concat().join("\n")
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
        Some(explanation) => format!("Data race on {name} ({}){itself}", explanation.verdict()),
        None => format!("Undecided whether {name} races"),
    }
}
