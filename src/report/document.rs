//! A whole witness as a document to read in an editor, of bounded length however long the witness.

use std::ops::Range;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

use super::explain::{Details, Explanation, Row, Stack};
use super::hover::{Origin, WIDTH, deadlock_heading, heading};
use super::model::steering;
use super::model::words::{counted, excerpt, grouped, padded, shell_word, wrapped};
use super::model::{Deadlock, Race, Step};
use crate::predict::{Evidence, Witness};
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
To open the source of a step or a frame, follow its link
or use the code action on its line.
";
const SCHEDULE: &str = "
Schedule
--------
This schedule keeps every rule of locks and threads, lets every read see
the write that it saw in the recorded run, and ends in the";
const LEGEND: &str = "
Legend
------
step   the position in the schedule
event  the position in the recorded trace
>      one of";

#[derive(Default)]
pub struct Document {
    pub lines: Vec<String>,
    /// Each step with the index of its line and the bytes of its link, the accesses or waits first.
    pub links: Vec<(Step, usize, Range<usize>)>,
}

/// What differs between the documents of a race and of a deadlock.
struct Topic<'a> {
    noun: &'static str,
    heading: String,
    /// The steps in which the witness ends, each with its description.
    ends: Vec<(&'a Step, String)>,
    /// What the legend calls one of them.
    end_name: &'static str,
    /// Sentences that follow the reason and the hint.
    remarks: Vec<String>,
    witness: Option<&'a Witness>,
    /// The command that prints the whole witness.
    command: String,
}

impl Document {
    pub fn new(
        (path, trace): (&Path, &Trace),
        race: &Race,
        explanation: &Explanation,
        details: &Details,
        origin: impl Fn(&Step) -> Origin,
    ) -> Self {
        let [first, second] = race.accesses.each_ref().map(|step| step.number);
        let steering = steering::sentences(race.outcome.as_ref(), &race.crashes);
        let topic = Topic {
            noun: "race",
            heading: heading(race, Some(explanation)),
            ends: Vec::from_iter(race.accesses.iter().map(|it| (it, it.describe(trace)))),
            end_name: "the two racing accesses",
            remarks: race.doubt().into_iter().chain(steering).collect(),
            witness: race.witness.as_deref(),
            command: format!("racelens witness {} {first} {second}", shell_word(path)),
        };
        Self::of_topic(trace, topic, explanation, details, origin)
    }

    pub fn of_deadlock(
        (path, trace): (&Path, &Trace),
        deadlock: &Deadlock,
        explanation: &Explanation,
        details: &Details,
        origin: impl Fn(&Step) -> Origin,
    ) -> Self {
        let steering = steering::sentences(deadlock.outcome.as_ref(), &deadlock.crashes);
        let topic = Topic {
            noun: "deadlock",
            heading: deadlock_heading(deadlock),
            ends: Vec::from_iter(deadlock.waits.iter().map(|it| (&it.step, it.describe()))),
            end_name: "the acquires that block for good",
            remarks: deadlock.doubt().into_iter().chain(steering).collect(),
            witness: deadlock.witness.as_deref(),
            command: deadlock.witness_command(path),
        };
        Self::of_topic(trace, topic, explanation, details, origin)
    }

    fn of_topic(
        trace: &Trace,
        topic: Topic<'_>,
        explanation: &Explanation,
        details: &Details,
        origin: impl Fn(&Step) -> Origin,
    ) -> Self {
        let mut document = Self::default();
        document.say(PREFACE.split('\n'));
        document.say([topic.heading]);
        for &(step, ref description) in &topic.ends {
            let Origin { label, link, code } = origin(step);
            document.link(&format!("  {label}: {description}"), step.clone(), &link);
            document.quote(4, &code);
        }
        let hint = details.hint.as_ref().map(|it| format!("Hint: {it}."));
        let reason = [explanation.reason.clone()];
        for paragraph in reason.into_iter().chain(hint).chain(topic.remarks) {
            document.say([""]);
            document.say(wrapped(&paragraph, WIDTH));
        }
        if explanation.needs_schedule() {
            document.say(["", "Key steps", "---------"]);
            document.key_steps(explanation, &origin);
        }
        if !details.stacks.is_empty() {
            document.say(["", "Call stacks", "-----------"]);
            details
                .stacks
                .iter()
                .for_each(|it| document.stack(it, &origin));
        }
        if let Some(witness) = topic.witness.filter(|it| it.evidence() == Evidence::Replay) {
            document.say(format!("{SCHEDULE} {}.\n", topic.noun).split('\n'));
            let ends = Vec::from_iter(topic.ends.iter().map(|it| it.0));
            document.schedule(trace, (witness, &ends), &listed(explanation), &origin);
            let steps = counted(explanation.length, "step");
            document.say([
                String::new(),
                format!("To print all {steps} as a trace:"),
                format!("  {}", topic.command),
            ]);
        }
        document.say(format!("{LEGEND} {}", topic.end_name).split('\n'));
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

    fn quote(&mut self, indent: usize, code: &str) {
        self.say((!code.is_empty()).then(|| format!("{:indent$}| {}", "", excerpt(code))));
    }

    fn stack(&mut self, stack: &Stack, origin: &impl Fn(&Step) -> Origin) {
        self.say([format!("{}:", stack.title)]);
        for (call, line) in stack
            .calls
            .iter()
            .zip(stack.lines(|step| origin(step).label))
        {
            match &call.step {
                Some(step) => self.link(&format!("  {line}"), step.clone(), &origin(step).link),
                None => self.say([format!("  {line}")]),
            }
        }
    }

    fn key_steps(&mut self, explanation: &Explanation, origin: &impl Fn(&Step) -> Origin) {
        let table = explanation.table(|step| origin(step).label);
        let width = table.iter().map(|line| line.width()).max().unwrap_or(0);
        for (row, line) in explanation.rows.iter().zip(table) {
            match row {
                Row::Step { step, .. } => {
                    let Origin { link, code, .. } = origin(step);
                    self.link(&padded(&line, width), step.clone(), &link);
                    self.quote(explanation.table_indent(), &code);
                }
                Row::Fold(_) => self.say([line]),
            }
        }
    }

    fn schedule(
        &mut self,
        trace: &Trace,
        (witness, ends): (&Witness, &[&Step]),
        listed: &[Range<usize>],
        origin: &impl Fn(&Step) -> Origin,
    ) {
        let (mut events, mut next, mut rows) = (witness.steps(trace), 0, Vec::new());
        let mut unlisted = 0;
        for index in listed.iter().cloned().flatten() {
            let Some(skipped) = index.checked_sub(next) else {
                continue;
            };
            let Some(event) = events.nth(skipped) else {
                break;
            };
            next = index + 1;
            unlisted += skipped;
            let end = ends.iter().find(|it| it.event == event);
            if end.is_none() && trace.is_model_only(event) {
                continue;
            }
            let step = end.map_or_else(|| Step::new(trace, event), |&it| it.clone());
            let Origin { label, link, code } = origin(&step);
            let [position, number] = [next as u64, step.number].map(grouped);
            let cells = [
                position,
                number,
                step.who(),
                step.action(),
                label,
                excerpt(&code),
            ];
            let skipped = std::mem::take(&mut unlisted);
            rows.push((skipped, end.is_some(), cells, step, link));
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
        for (skipped, is_end, cells, step, link) in rows {
            if skipped > 0 {
                self.say([format!("  … {}", counted(skipped, "step"))]);
            }
            self.link(&line(if is_end { '>' } else { ' ' }, &cells), step, &link);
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
