//! The JSON report. Scripts depend on every name here.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::explain::Explanation;
use super::model::words::write_escaped;
use super::model::{Analysis, Step};
use super::triage::{Entry, Report, Suppression};
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};
use crate::workspace::Workspace;

const VERSION: u32 = 1;

#[derive(Serialize)]
struct JsonReport<'a> {
    version: u32,
    complete: bool,
    traces: Vec<JsonTrace<'a>>,
    races: Vec<JsonRace<'a>>,
    undecided: Vec<JsonRace<'a>>,
    suppressed: Vec<JsonRace<'a>>,
}

#[derive(Serialize)]
struct JsonTrace<'a> {
    path: Cow<'a, str>,
    events: u64,
    threads: usize,
    warnings: &'a [String],
}

#[derive(Serialize)]
struct JsonRace<'a> {
    id: &'a str,
    trace: Cow<'a, str>,
    variable: &'a str,
    /// Only for the proved races of a trace that racelens recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    observed: Option<bool>,
    accesses: [JsonAccess<'a>; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    suppression: &'a Option<Suppression>,
}

#[derive(Serialize)]
struct JsonFrame<'a> {
    function: &'a str,
    file: Option<&'a str>,
    line: Option<u32>,
}

#[derive(Serialize)]
struct JsonEventPair<'a> {
    undecided: bool,
    trace: Cow<'a, str>,
    variable: &'a str,
    accesses: [JsonAccess<'a>; 2],
}

#[derive(Serialize)]
pub(super) struct JsonAccess<'a> {
    event: u64,
    thread: &'a str,
    kind: &'static str,
    location: &'a str,
    file: Option<Cow<'a, str>>,
    line: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stack: Vec<JsonFrame<'a>>,
}

impl<'a> JsonAccess<'a> {
    fn with_stack(mut self, stack: &'a [Frame]) -> Self {
        self.stack.extend(stack.iter().map(|frame| JsonFrame {
            function: &frame.function,
            file: frame.place.as_ref().map(|place| place.file.as_str()),
            line: frame.place.as_ref().map(|place| place.line),
        }));
        self
    }

    pub(super) fn new(step: &'a Step, workspace: &Workspace) -> Self {
        let file = step.place.as_ref().map(|place| {
            let mapped = workspace.mapped_name(&place.file);
            mapped.map_or(Cow::Borrowed(&*place.file), Cow::Owned)
        });
        Self {
            event: step.number,
            thread: &step.thread,
            kind: if step.op.writes() { "write" } else { "read" },
            location: &step.location,
            file,
            line: step.place.as_ref().map(|place| place.line),
            stack: Vec::new(),
        }
    }
}

/// Writes the report that `merge` made from `analyses`.
pub fn write_report<'a>(
    out: &mut impl Write,
    analyses: &[&'a Analysis],
    report: &'a Report,
    workspace: &Workspace,
) -> io::Result<()> {
    let race = |Entry {
                    trace,
                    race,
                    suppression,
                }: &'a Entry| JsonRace {
        suppression,
        id: &race.id,
        trace: analyses[*trace].path.to_string_lossy(),
        variable: &race.variable,
        observed: (analyses[*trace].trace.recorded())
            .and_then(|_| Explanation::observed_of_each(&analyses[*trace].trace, &[race])[0]),
        accesses: [0, 1]
            .map(|at| JsonAccess::new(&race.accesses[at], workspace).with_stack(&race.stacks[at])),
    };
    let trace = |analysis: &&'a Analysis| JsonTrace {
        path: analysis.path.to_string_lossy(),
        events: analysis.trace.event_count(),
        threads: analysis.trace.thread_count(),
        warnings: &analysis.warnings,
    };
    let report = JsonReport {
        version: VERSION,
        complete: report.is_complete(),
        traces: analyses.iter().map(trace).collect(),
        races: report.races.iter().map(race).collect(),
        undecided: report.undecided.iter().map(race).collect(),
        suppressed: report.suppressed.iter().map(race).collect(),
    };
    write_escaped(out, &serde_json::to_string_pretty(&report)?)
}

/// Writes one racing or undecided event pair as one line.
pub fn write_event_pair(
    out: &mut impl Write,
    (path, trace): (&Path, &Trace),
    events: [EventId; 2],
    undecided: bool,
    workspace: &Workspace,
) -> io::Result<()> {
    let steps = events.map(|event| Step::new(trace, event));
    let pair = JsonEventPair {
        undecided,
        trace: path.to_string_lossy(),
        variable: &steps[0].target,
        accesses: steps
            .each_ref()
            .map(|step| JsonAccess::new(step, workspace)),
    };
    write_escaped(out, &serde_json::to_string(&pair)?)
}
