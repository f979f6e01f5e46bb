//! The JSON report. Scripts depend on every name here.

mod deadlock;
mod steering;

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::explain::{Explanation, by_trace, hint, link};
use super::group::followed_ids;
use super::model::words::write_escaped;
use super::model::{Analysis, Race, Step};
use super::triage::{Entry, Report, Suppression};
use crate::predict::{Link, Weakness};
use crate::trace::recorded::Frame;
use crate::trace::{EventId, Trace};
use crate::workspace::Workspace;
use deadlock::JsonDeadlocks;
use steering::{JsonCrash, JsonSteering};

const VERSION: u32 = 1;

#[derive(Serialize)]
struct JsonReport<'a> {
    version: u32,
    complete: bool,
    traces: Vec<JsonTrace<'a>>,
    races: Vec<JsonRace<'a>>,
    undecided: Vec<JsonRace<'a>>,
    suppressed: Vec<JsonRace<'a>>,
    /// Only if they were looked for.
    #[serde(flatten)]
    deadlocks: Option<JsonDeadlocks<'a>>,
}

#[derive(Serialize)]
struct JsonTrace<'a> {
    path: Cow<'a, str>,
    events: u64,
    threads: usize,
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    crashes: Vec<JsonCrash<'a>>,
}

#[derive(Serialize)]
struct JsonRace<'a> {
    id: &'a str,
    trace: Cow<'a, str>,
    variable: &'a str,
    name: &'a str,
    /// Only for the proved races of a trace that racelens recorded, as is `hint`.
    #[serde(skip_serializing_if = "Option::is_none")]
    observed: Option<bool>,
    #[serde(flatten)]
    steering: JsonSteering<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<JsonLink>,
    /// The id of the race on a flag that this one merely follows from.
    #[serde(skip_serializing_if = "Option::is_none")]
    follows: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    doubts: &'a [String],
    accesses: [JsonAccess<'a>; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    suppression: &'a Option<Suppression>,
}

/// What only looked like synchronisation.
#[derive(Serialize)]
struct JsonLink {
    kind: &'static str,
    message: String,
    /// The event numbers of its write and its read.
    events: [u64; 2],
}

impl JsonLink {
    fn new(trace: &Trace, link: Link) -> Self {
        Self {
            kind: match link.weakness {
                Weakness::RacyFlag => "racy-flag",
                Weakness::BenignFlag => "benign-flag",
                Weakness::Relaxed { .. } => "relaxed",
                Weakness::FailedTry => "failed-try",
                Weakness::Signal => "signal",
                Weakness::Other => "other",
            },
            message: link::fault(trace, link),
            events: [link.write, link.read].map(|event| trace.number(event)),
        }
    }
}

#[derive(Serialize)]
struct JsonFrame<'a> {
    function: &'a str,
    file: Option<&'a str>,
    line: Option<u32>,
}

impl<'a> JsonFrame<'a> {
    fn new(frame: &'a Frame) -> Self {
        Self {
            function: &frame.function,
            file: frame.place.as_ref().map(|place| place.file.as_str()),
            line: frame.place.as_ref().map(|place| place.line),
        }
    }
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
    /// Only in a report, and not in a stream of event pairs.
    #[serde(skip_serializing_if = "Option::is_none")]
    locks: Option<Vec<String>>,
    /// Only in the report on a trace that racelens recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    thread_label: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stack: Vec<JsonFrame<'a>>,
}

impl<'a> JsonAccess<'a> {
    fn of_race(trace: &Trace, race: &'a Race, side: usize, workspace: &Workspace) -> Self {
        let step = &race.accesses[side];
        Self {
            locks: Some(step.locks(trace).into_iter().map(|it| it.name).collect()),
            thread_label: trace.recorded().map(|_| &*step.thread_label),
            stack: race.stacks[side].iter().map(JsonFrame::new).collect(),
            ..Self::new(step, workspace)
        }
    }

    pub(super) fn new(step: &'a Step, workspace: &Workspace) -> Self {
        Self {
            event: step.number,
            thread: &step.thread,
            kind: if step.op.writes() { "write" } else { "read" },
            location: &step.location,
            file: local_file(step, workspace),
            line: step.place.as_ref().map(|place| place.line),
            locks: None,
            thread_label: None,
            stack: Vec::new(),
        }
    }
}

fn local_file<'a>(step: &'a Step, workspace: &Workspace) -> Option<Cow<'a, str>> {
    let file = &step.place.as_ref()?.file;
    Some(
        workspace
            .mapped_name(file)
            .map_or(Cow::Borrowed(file), Cow::Owned),
    )
}

/// Writes the report that `merge` made from `analyses`.
pub fn write_report<'a>(
    out: &mut impl Write,
    analyses: &[&'a Analysis],
    report: &'a Report,
    workspace: &Workspace,
) -> io::Result<()> {
    let lists = [&report.races, &report.suppressed, &report.undecided];
    let entries = Vec::from_iter(lists.into_iter().flatten());
    let findings = by_trace(analyses, &entries, |trace, races| match trace.recorded() {
        Some(_) => {
            let observed = Explanation::observed_of_each(trace, races).into_iter();
            observed.zip(hint::of_each(trace, races)).collect()
        }
        None => vec![(None, None); races.len()],
    });
    let parts = entries
        .iter()
        .zip(findings)
        .zip(followed_ids(analyses, &entries));
    let mut races = parts.map(|((&entry, (observed, hint)), follows)| {
        let Entry {
            trace,
            race,
            suppression,
        } = entry;
        let Analysis { path, trace, .. } = analyses[*trace];
        JsonRace {
            id: &race.id,
            trace: path.to_string_lossy(),
            variable: &race.variable,
            name: match trace.has_source_name(race.accesses.each_ref().map(|it| it.event)) {
                true => &race.name,
                false => &race.variable,
            },
            observed,
            steering: JsonSteering::new(trace, race.outcome.as_ref(), &race.crashes),
            hint: observed.and(hint),
            link: race.link().map(|link| JsonLink::new(trace, link)),
            follows,
            doubts: &race.doubts,
            accesses: [0, 1].map(|side| JsonAccess::of_race(trace, race, side, workspace)),
            suppression,
        }
    });
    let [races, suppressed, undecided] = lists.map(|it| races.by_ref().take(it.len()).collect());
    let trace = |analysis: &&'a Analysis| JsonTrace {
        path: analysis.path.to_string_lossy(),
        events: analysis.trace.event_count(),
        threads: analysis.trace.thread_count(),
        warnings: &analysis.warnings,
        crashes: analysis.crashes.iter().map(JsonCrash::new).collect(),
    };
    let report = JsonReport {
        version: VERSION,
        complete: report.is_complete(),
        traces: analyses.iter().map(trace).collect(),
        races,
        undecided,
        suppressed,
        deadlocks: (report.seeks_deadlocks)
            .then(|| JsonDeadlocks::new(analyses, &report.deadlocks, workspace)),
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
