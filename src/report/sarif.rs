//! The report as SARIF 2.1.0, for code-scanning services and viewers.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::explain::{Explanation, Role, Row};
use super::model::words::{printable, short, write_escaped};
use super::model::{Analysis, Step};
use super::triage::{Entry, Files, Kind, Report, Suppression};
use crate::source::real_path;
use crate::workspace::Workspace;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// The name for the workspace root that code-scanning services know.
const ROOT: &str = "%SRCROOT%";

pub struct Sarif<'a, 'w> {
    pub analyses: &'a [&'a Analysis],
    pub workspace: &'w Workspace,
    pub files: &'a mut Files<'w>,
    pub has_baseline: bool,
}

impl Sarif<'_, '_> {
    pub fn write(mut self, out: &mut impl Write, report: &Report) -> io::Result<()> {
        let proved = Vec::from_iter(report.races.iter().chain(&report.suppressed));
        let explanations = Explanation::of_entries(self.analyses, &proved);
        let mut results = Vec::new();
        for (entry, explanation) in proved.into_iter().zip(explanations) {
            results.push(self.race(entry, &explanation));
        }
        for entry in &report.undecided {
            let mut result = self.result(entry, "undecided", "Undecided whether there is a race");
            (result["kind"], result["level"]) = (json!("open"), json!("none"));
            results.push(result);
        }
        let notifications = self.analyses.iter().flat_map(|analysis| {
            analysis.warnings.iter().map(|warning| {
                let text = format!("{}: {warning}", analysis.path.display());
                json!({"level": "warning", "message": message(&text)})
            })
        });
        let log = json!({
            "$schema": SCHEMA,
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": driver()},
                "originalUriBaseIds": {ROOT: {"description": message("The workspace root")}},
                "invocations": [{
                    "executionSuccessful": true,
                    "toolExecutionNotifications": Vec::from_iter(notifications),
                }],
                "results": results,
                "properties": {"complete": report.is_complete()},
            }],
        });
        write_escaped(out, &serde_json::to_string_pretty(&log)?)
    }

    fn race(&mut self, entry: &Entry, explanation: &Explanation) -> Value {
        let mut result = self.result(entry, "data-race", "Data race");
        result["level"] = json!("warning");
        result["codeFlows"] = json!([{
            "message": message(&explanation.reason),
            "threadFlows": self.thread_flows(self.analyses[entry.trace], explanation),
        }]);
        result["suppressions"] = Value::from_iter(entry.suppression.iter().map(suppression));
        if self.has_baseline {
            let is_known = (entry.suppression.as_ref()).is_some_and(|it| it.kind == Kind::Baseline);
            result["baselineState"] = json!(if is_known { "unchanged" } else { "new" });
        }
        result
    }

    fn result(&mut self, Entry { trace, race, .. }: &Entry, rule: &str, title: &str) -> Value {
        let analysis = self.analyses[*trace];
        // The same line leads whichever access the recording happened to run first.
        let mut accesses = race.accesses.each_ref();
        accesses.sort_by_key(|step| (&step.place, &step.location));
        let [here, there] = accesses.map(|step| step.describe(&analysis.trace));
        let text = format!(
            "{title} on `{}`: {}, and [{}](1).",
            escaped(&short(&race.variable)),
            escaped(&here),
            escaped(&format!("{there}, at {}", accesses[1].label())),
        );
        let mut partner = self.location(analysis, accesses[1], &there);
        partner["id"] = json!(1);
        json!({
            "ruleId": rule,
            "message": {"text": text},
            "locations": [self.location(analysis, accesses[0], &here)],
            "relatedLocations": [partner],
            "fingerprints": {"racelens/v1": race.id},
            "partialFingerprints": {"racelens/v1": race.id},
            "properties": {"variable": race.variable, "trace": self.trace_name(analysis)},
        })
    }

    /// The interleaved schedule, because some viewers show only the first flow; then each thread.
    fn thread_flows(&mut self, analysis: &Analysis, explanation: &Explanation) -> Vec<Value> {
        let mut flows = vec![("schedule".to_owned(), Vec::new())];
        for row in &explanation.rows {
            match row {
                Row::Fold(fold) => flows[0].1.push(json!({
                    "location": {"message": message(&fold.text())},
                    "importance": "unimportant",
                })),
                Row::Step { position: None, .. } => {}
                Row::Step {
                    step,
                    position: Some(position),
                    role,
                    note,
                } => {
                    let mut text = format!("{}: {}", short(&step.thread), step.action());
                    text.extend((!note.is_empty()).then(|| format!(" ({note})")));
                    let importance = if *role == Role::Race {
                        "essential"
                    } else {
                        "important"
                    };
                    let mut location = json!({
                        "location": self.location(analysis, step, &text),
                        "importance": importance,
                    });
                    flows[0].1.push(location.clone());
                    // No two steps of a code flow may share an order, so only this copy has one.
                    location["executionOrder"] = json!(position);
                    let id = format!("thread {}", step.thread);
                    match flows.iter_mut().find(|flow| flow.0 == id) {
                        Some(flow) => flow.1.push(location),
                        None => flows.push((id, vec![location])),
                    }
                }
            }
        }
        let flow = |(id, locations)| json!({"id": id, "locations": locations});
        flows.into_iter().map(flow).collect()
    }

    /// The step's source line, or else its line in the trace.
    fn location(&mut self, analysis: &Analysis, step: &Step, text: &str) -> Value {
        let (file, line) = match (self.files.name(&analysis.path, step), &step.place) {
            (Some(file), Some(place)) => (file, place.line.into()),
            _ => (self.trace_name(analysis), step.trace_line.unwrap_or(1)),
        };
        json!({
            "physicalLocation": {"artifactLocation": artifact(&file), "region": {"startLine": line}},
            "message": message(text),
        })
    }

    fn trace_name(&self, analysis: &Analysis) -> String {
        let absolute = || {
            real_path(&analysis.path)
                .to_string_lossy()
                .replace('\\', "/")
        };
        (self.workspace.local_name(&analysis.path)).unwrap_or_else(absolute)
    }
}

fn driver() -> Value {
    let race = "Some schedule of the recorded events runs two conflicting accesses side by side.";
    let fix = "Guard both accesses with one lock, order them, or make both atomic.";
    let undecided = "A race of these two lines was neither proved nor refuted.";
    json!({
        "name": "racelens",
        "semanticVersion": env!("CARGO_PKG_VERSION"),
        "rules": [{
            "id": "data-race",
            "shortDescription": message("Data race"),
            "fullDescription": message(race),
            "help": message(fix),
        }, {
            "id": "undecided",
            "shortDescription": message("Undecided pair"),
            "fullDescription": message(undecided),
            "help": message("Run again with a higher --effort."),
        }],
    })
}

fn suppression(Suppression { kind, reason }: &Suppression) -> Value {
    let (kind, fallback) = match kind {
        Kind::Comment => ("inSource", "A comment on a racing line"),
        Kind::Rule => ("external", "A rule in racelens.toml"),
        Kind::Baseline => ("external", "In the baseline"),
    };
    let justification = if reason.is_empty() { fallback } else { reason };
    json!({"kind": kind, "status": "accepted", "justification": printable(justification)})
}

fn artifact(file: &str) -> Value {
    let encode = |path: &str| {
        String::from_iter(path.bytes().map(|byte| match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        }))
    };
    match file.as_bytes() {
        [b'/', ..] => json!({"uri": format!("file://{}", encode(file))}),
        [drive, b':', b'/', ..] if drive.is_ascii_alphabetic() => {
            json!({"uri": format!("file:///{}{}", &file[..2], encode(&file[2..]))})
        }
        _ => json!({"uri": encode(file), "uriBaseId": ROOT}),
    }
}

fn message(text: &str) -> Value {
    json!({"text": escaped(text)})
}

/// In a message, brackets would make a link and braces a placeholder.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        match c {
            '[' | ']' | '\\' => escaped.extend(['\\', c]),
            '{' | '}' => escaped.extend([c, c]),
            _ => escaped.push(c),
        }
    }
    escaped
}
