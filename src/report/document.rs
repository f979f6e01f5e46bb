//! A whole witness as a document to read in an editor, of bounded length however long the witness.

use std::ops::Range;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

use super::explain::{Explanation, Row};
use super::hover::{excerpt, heading, padded, wrapped};
use super::model::words::{counted, grouped, printable, short};
use super::model::{Race, Step};
use crate::predict::Witness;
use crate::trace::Trace;

/// A witness of up to this many steps is listed whole.
const WHOLE: usize = 2000;
/// Of a longer one, this many are listed around each key step, and this many at the end.
const AROUND: usize = 20;
const ENDING: usize = 500;

// Vim obeys modelines in the first and last five lines, so those hold no text from the trace.
const PREFACE: &str = "\
racelens witness
================
This schedule reorders the recorded run. It keeps every rule of locks and
threads, lets every read see the write that it saw, and ends in the race.
";
const LEGEND: &str = "
step   the position in this schedule
event  the position in the recorded trace
>      one of the two racing accesses
To open a step's source, follow its link or use the code action on its line.";

/// Where a step is now. `label` and `link` are escaped for display; `code` is the raw source line.
pub struct Origin {
    /// "bank.c:42".
    pub label: String,
    /// "/src/bank.c:42:7".
    pub link: String,
    pub code: String,
}

#[derive(Default)]
pub struct Document {
    pub lines: Vec<String>,
    /// Each step with the index of its line and the bytes of its link, key steps first.
    pub links: Vec<(Step, usize, Range<usize>)>,
}

impl Document {
    pub fn new(
        (path, trace): (&Path, &Trace),
        race: &Race,
        explanation: &Explanation,
        origin: impl Fn(&Step) -> Origin,
    ) -> Self {
        let mut document = Self::default();
        document.say(PREFACE.split('\n'));
        document.say([heading(race, Some(explanation))]);
        for step in &race.accesses {
            let label = origin(step).label;
            document.say([format!("  {label}: {}", step.describe(trace))]);
        }
        document.say([""]);
        document.say(wrapped(&explanation.reason));
        document.say(["", "Key steps", "---------"]);
        document.key_steps(explanation, &origin);
        document.say(["", "Schedule", "--------"]);
        if let Some(witness) = &race.witness {
            document.schedule(trace, witness, &listed(explanation), &origin);
        }
        let [first, second] = race.accesses.each_ref().map(|step| step.number);
        document.say([
            String::new(),
            format!(
                "To print all {} as a trace:",
                counted(explanation.length, "step")
            ),
            format!("  racelens witness {} {first} {second}", quoted(path)),
        ]);
        document.say(LEGEND.split('\n'));
        document
    }

    fn say(&mut self, lines: impl IntoIterator<Item = impl Into<String>>) {
        self.lines.extend(lines.into_iter().map(Into::into));
    }

    fn link(&mut self, text: &str, step: Step, link: &str) {
        let line = format!("{text}  {link}");
        let bytes = line.len() - link.len()..line.len();
        self.links.push((step, self.lines.len(), bytes));
        self.lines.push(line);
    }

    fn key_steps(&mut self, explanation: &Explanation, origin: &impl Fn(&Step) -> Origin) {
        let table = explanation.table(|step| origin(step).label);
        let width = table.iter().map(|line| line.width()).max().unwrap_or(0);
        for (row, line) in explanation.rows.iter().zip(table) {
            match row {
                Row::Step { step, .. } => {
                    self.link(&padded(&line, width), step.clone(), &origin(step).link);
                }
                Row::Fold(_) => self.say([line]),
            }
        }
    }

    fn schedule(
        &mut self,
        trace: &Trace,
        witness: &Witness,
        listed: &[Range<usize>],
        origin: &impl Fn(&Step) -> Origin,
    ) {
        let (mut events, mut next, mut rows) = (witness.steps(trace), 0, Vec::new());
        for index in listed.iter().cloned().flatten() {
            let Some(skipped) = index.checked_sub(next) else {
                continue;
            };
            let Some(event) = events.nth(skipped) else {
                break;
            };
            next = index + 1;
            let step = Step::new(trace, event);
            let Origin { label, link, code } = origin(&step);
            let [position, number] = [next as u64, step.number].map(grouped);
            let thread = short(&step.thread);
            let cells = [
                position,
                number,
                thread,
                step.action(),
                label,
                excerpt(&code),
            ];
            rows.push((skipped, next + 1 >= witness.len(), cells, step, link));
        }

        let titles = ["step", "event", "thread", "action", "place", "source"].map(String::from);
        let mut widths = titles.each_ref().map(|title| title.width());
        for (_, _, cells, ..) in &rows {
            widths = std::array::from_fn(|at| widths[at].max(cells[at].width()));
        }
        let line = |marker: char, [position, number, rest @ ..]: &[String; 6]| {
            let [steps, events, rest_widths @ ..] = widths;
            let mut line = format!("{marker} {position:>steps$}  {number:>events$}");
            for (cell, width) in rest.iter().zip(rest_widths) {
                line.extend(["  ", &padded(cell, width)]);
            }
            line
        };
        self.say([line(' ', &titles).trim_end()]);
        for (skipped, races, cells, step, link) in rows {
            if skipped > 0 {
                self.say([format!("  … {}", counted(skipped, "step"))]);
            }
            self.link(&line(if races { '>' } else { ' ' }, &cells), step, &link);
        }
    }
}

/// The indices of the steps to list, in order of start. They may overlap or pass the end.
fn listed(explanation: &Explanation) -> Vec<Range<usize>> {
    let length = explanation.length;
    let key_steps = explanation.rows.iter().filter_map(|row| match row {
        Row::Step { position, .. } => *position,
        Row::Fold(_) => None,
    });
    let around = key_steps.map(|position| position.saturating_sub(AROUND + 1)..position + AROUND);
    let ending = if length <= WHOLE { 0 } else { length - ENDING };
    let mut listed = Vec::from_iter(around.chain([0..AROUND, ending..length]));
    listed.sort_by_key(|range| range.start);
    listed
}

/// `path` as one word of a shell command.
fn quoted(path: &Path) -> String {
    let path = printable(&path.to_string_lossy()).into_owned();
    match path
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        true => path,
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
