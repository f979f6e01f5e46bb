//! One race or undecided pair as a SARIF `result`, and the parts that a deadlock has too.

use serde_json::{Value, json};

use super::github::MOST_FRAMES;
use super::locations::Locations;
use super::message::{escaped, message};
use crate::report::explain::{Explanation, Role, Row};
use crate::report::model::steering::{self, Outcome};
use crate::report::model::words::{printable, short};
use crate::report::model::{Analysis, Race, Step};
use crate::report::triage::{Entry, Kind, Suppression};
use crate::trace::recorded::Frame;

/// A title and the frames, innermost first.
pub(super) type TitledStack<'a> = (Value, &'a [Frame]);

pub struct Results<'a, 'w> {
    pub analyses: &'a [&'a Analysis],
    pub locations: Locations<'a, 'w>,
    pub has_baseline: bool,
}

impl Results<'_, '_> {
    /// `follows` is the id of the race on a flag that this one merely follows from.
    pub fn race(
        &mut self,
        entry: &Entry,
        explanation: &Explanation,
        hint: Option<String>,
        follows: Option<&str>,
    ) -> Value {
        let analysis = self.analyses[entry.trace];
        let link = entry.race.link().map(|_| explanation.reason.clone());
        let hint = hint.map(|hint| format!("Hint: {hint}."));
        let mut remarks = steering::sentences(entry.race.outcome.as_ref(), &entry.race.crashes);
        remarks.extend([link, entry.race.doubt(), hint].into_iter().flatten());
        let mut result = self.result(entry, "data-race", "Data race", &remarks);
        if let Some(id) = follows {
            result["properties"]["follows"] = json!(id);
        }
        let findings = (entry.race.outcome.as_ref(), entry.suppression.as_ref());
        self.add_proof(
            &mut result,
            analysis,
            (explanation, &stacks(&entry.race)),
            findings,
        );
        result
    }

    /// Adds what only a proved race or deadlock has.
    pub(super) fn add_proof(
        &mut self,
        result: &mut Value,
        analysis: &Analysis,
        (explanation, stacks): (&Explanation, &[TitledStack]),
        (outcome, suppressed): (Option<&Outcome>, Option<&Suppression>),
    ) {
        if let Some(outcome) = outcome {
            result["properties"]["confirmed"] = json!(outcome.is_confirmed());
        }
        result["level"] = json!("warning");
        let mut flows = vec![json!({
            "message": message(&explanation.reason),
            "threadFlows": self.thread_flows(analysis, explanation),
        })];
        if self.is_for_github() {
            flows.extend(self.stacks_as_flows(analysis, stacks));
        }
        result["codeFlows"] = flows.into();
        result["suppressions"] = Value::from_iter(suppressed.map(suppression));
        if self.has_baseline {
            let is_known = suppressed.is_some_and(|it| it.kind == Kind::Baseline);
            result["baselineState"] = json!(if is_known { "unchanged" } else { "new" });
        }
    }

    pub fn undecided(&mut self, entry: &Entry) -> Value {
        let mut result = self.result(entry, "undecided", "Undecided whether there is a race", &[]);
        self.leave_open(&mut result);
        result
    }

    pub(super) fn leave_open(&self, result: &mut Value) {
        if self.is_for_github() {
            // GitHub does not read `kind`, and `note` is the lowest level that it knows.
            result["level"] = json!("note");
        } else {
            (result["kind"], result["level"]) = (json!("open"), json!("none"));
        }
    }

    pub(super) fn is_for_github(&self) -> bool {
        self.locations.repository.is_some()
    }

    fn result(
        &mut self,
        Entry { trace, race, .. }: &Entry,
        rule: &str,
        title: &str,
        remarks: &[String],
    ) -> Value {
        let analysis = self.analyses[*trace];
        // The same line leads whichever access the recording happened to run first.
        let mut accesses = race.accesses.each_ref();
        accesses.sort_by_key(|step| (&step.place, &step.location));
        if self.is_for_github() {
            // GitHub annotates only the first line, so that should be one that it can show.
            accesses.sort_by_key(|step| !self.locations.is_in_repository(analysis, step));
        }
        let [here, there] = accesses.map(|step| step.describe(&analysis.trace));
        let mut text = format!(
            "{title} on `{}`: {}, and [{}](1).",
            escaped(&short(&race.name)),
            escaped(&here),
            escaped(&format!("{there}, at {}", accesses[1].label())),
        );
        text.extend(remarks.iter().map(|it| format!(" {}", escaped(it))));
        let mut partner = self.locations.of_step(analysis, accesses[1], &there);
        partner["id"] = json!(1);
        let mut result = json!({
            "ruleId": rule,
            "message": {"text": text},
            "locations": [self.locations.of_step(analysis, accesses[0], &here)],
            "relatedLocations": [partner],
            "properties": {"variable": race.variable, "name": race.name, "trace": self.locations.trace_name(analysis)},
        });
        fingerprints(&mut result, &race.id);
        self.add_stacks(&mut result, analysis, &stacks(race));
        result
    }

    pub(super) fn add_stacks(
        &mut self,
        result: &mut Value,
        analysis: &Analysis,
        stacks: &[TitledStack],
    ) {
        if !self.is_for_github() && !stacks.is_empty() {
            result["stacks"] = Value::from_iter(stacks.iter().map(|(title, frames)| {
                let frames = frames
                    .iter()
                    .map(|frame| json!({"location": self.frame(analysis, frame)}));
                json!({"message": title, "frames": Vec::from_iter(frames)})
            }));
        }
    }

    /// GitHub does not read `stacks`, so it gets each as a flow of calls that ends in the access.
    /// Frames without a source line are left out, since every step needs one.
    fn stacks_as_flows(&mut self, analysis: &Analysis, stacks: &[TitledStack]) -> Vec<Value> {
        let flows = stacks.iter().filter_map(|(title, frames)| {
            let placed = frames.iter().filter(|it| it.place.is_some());
            let step = |frame| json!({"location": self.frame(analysis, frame)});
            let mut steps = Vec::from_iter(placed.take(MOST_FRAMES).map(step));
            steps.reverse();
            (!steps.is_empty())
                .then(|| json!({"message": title, "threadFlows": [{"locations": steps}]}))
        });
        flows.collect()
    }

    fn frame(&mut self, analysis: &Analysis, frame: &Frame) -> Value {
        let mut location = json!({});
        if !frame.function.is_empty() {
            let name = printable(&frame.function);
            location["logicalLocations"] =
                json!([{"fullyQualifiedName": name, "kind": "function"}]);
            location["message"] = message(&frame.function);
        }
        if let Some(place) = &frame.place {
            location["physicalLocation"] = self.locations.of_frame(analysis, place);
        }
        location
    }

    /// The interleaved schedule, because some viewers show only the first flow; then each thread.
    fn thread_flows(&mut self, analysis: &Analysis, explanation: &Explanation) -> Vec<Value> {
        let mut flows = vec![("schedule".to_owned(), Vec::new())];
        for row in &explanation.rows {
            match row {
                Row::Fold(fold) => {
                    // GitHub requires a place for every step, so a fold takes that of its last.
                    let last = Step::new(&analysis.trace, fold.last);
                    flows[0].1.push(json!({
                        "location": self.locations.of_step(analysis, &last, &fold.text()),
                        "importance": "unimportant",
                    }));
                }
                Row::Step { position: None, .. } => {}
                Row::Step {
                    step,
                    position: Some(position),
                    role,
                    note,
                } => {
                    let mut text = format!("{}: {}", step.who(), step.action());
                    text.extend((!note.is_empty()).then(|| format!(" ({note})")));
                    let importance = if *role == Role::Race {
                        "essential"
                    } else {
                        "important"
                    };
                    let mut location = json!({
                        "location": self.locations.of_step(analysis, step, &text),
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
}

pub(super) fn fingerprints(result: &mut Value, id: &str) {
    result["fingerprints"] = json!({"racelens/v1": id});
    // GitHub reads only the second. Left out, it would be filled with a hash of the first line, and
    // the results that share that line would become one alert.
    result["partialFingerprints"] = json!({"racelens/v1": id, "primaryLocationLineHash": id});
}

/// Of each access that has a call stack.
fn stacks(race: &Race) -> Vec<TitledStack<'_>> {
    let all = race.accesses.iter().zip(&race.stacks);
    all.filter(|(_, frames)| !frames.is_empty())
        .map(|(access, frames)| {
            let title = format!("Call stack of the {} by {}", access.kind(), access.who());
            (message(&title), frames.as_slice())
        })
        .collect()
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
