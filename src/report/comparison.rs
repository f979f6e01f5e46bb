//! The output of `racelens compare`. It holds no times, so that it is the same on every run.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::json::JsonAccess;
use super::model::words::{counted, printable, short, write_escaped};
use super::model::{Race, closing_words};
use crate::compare::Comparison;
use crate::trace::Trace;
use crate::workspace::Workspace;

pub struct Table<'a> {
    path: &'a Path,
    trace: &'a Trace,
    workspace: &'a Workspace,
    comparison: &'a Comparison,
    /// Each race as `check` reports it, and for each method whether it finds it.
    races: Vec<(Race, Vec<bool>)>,
}

impl<'a> Table<'a> {
    pub fn new(
        (path, trace): (&'a Path, &'a Trace),
        workspace: &'a Workspace,
        comparison: &'a Comparison,
    ) -> Self {
        let mut races = BTreeMap::new();
        for (at, proof) in comparison.findings.races.iter().enumerate() {
            let race = Race::new(trace, workspace, [proof.first, proof.second], None);
            let unfound = vec![false; comparison.outcomes.len()];
            let (_, finds) = races.entry(race.lines.clone()).or_insert((race, unfound));
            for (finds, outcome) in finds.iter_mut().zip(&comparison.outcomes) {
                *finds |= outcome.finds[at];
            }
        }
        Self {
            path,
            trace,
            workspace,
            comparison,
            races: races.into_values().collect(),
        }
    }

    fn missed_by(&self, method: usize) -> impl Iterator<Item = &Race> {
        let missed = self.races.iter().filter(move |(_, finds)| !finds[method]);
        missed.map(|(race, _)| race)
    }

    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let (all, outcomes) = (self.races.len(), &self.comparison.outcomes);
        writeln!(
            out,
            "{}: {} of {}\n\nmethod   races  missed  unproved",
            printable(&self.path.to_string_lossy()),
            counted(self.trace.records(), "event"),
            counted(self.trace.thread_count(), "thread"),
        )?;
        for (at, outcome) in outcomes.iter().enumerate() {
            let (name, missed) = (outcome.method.name(), self.missed_by(at).count());
            let (found, unproved) = (all - missed, outcome.unproved_pairs());
            writeln!(out, "{name:<6}{found:>8}{missed:>8}{unproved:>10}")?;
        }
        writeln!(out, "M2    {all:>8}{:>8}{:>10}", 0, 0)?;
        let missed = self.races.iter().filter(|it| it.1.contains(&false));
        for (row, (race, finds)) in missed.enumerate() {
            let methods = outcomes.iter().zip(finds).filter(|(_, finds)| !**finds);
            let methods = Vec::from_iter(methods.map(|(it, _)| it.method.name())).join(", ");
            let [first, second] = race.accesses.each_ref().map(|access| access.label());
            let (gap, variable) = (if row == 0 { "\n" } else { "" }, short(&race.name));
            writeln!(
                out,
                "{gap}missed by {methods}: `{variable}` between {first} and {second}"
            )?;
        }
        let undecided = self.comparison.findings.undecided.len();
        writeln!(out, "\n{}", closing_words(&[self.trace], undecided))
    }

    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        let mut report = json!({
            "version": 1,
            "trace": self.path.to_string_lossy(),
            "events": self.trace.records(),
            "threads": self.trace.thread_count(),
            "complete": self.comparison.findings.undecided.is_empty() && self.trace.is_exact(),
            "m2": self.races.len(),
        });
        let mut methods = Map::new();
        for (at, outcome) in self.comparison.outcomes.iter().enumerate() {
            let missed = Vec::from_iter(self.missed_by(at).map(|race| {
                let accesses = race.accesses.each_ref();
                let accesses = accesses.map(|step| JsonAccess::new(step, self.workspace));
                json!({"variable": race.variable, "accesses": accesses})
            }));
            let key = outcome.method.name().to_lowercase();
            report[&key] = json!(self.races.len() - missed.len());
            let details = json!({
                "missed": missed,
                "unproved": outcome.unproved_pairs(),
                "flagged_events": outcome.flagged_events,
                "flagged_lines": outcome.flagged_lines,
            });
            methods.insert(key, details);
        }
        report["methods"] = Value::Object(methods);
        write_escaped(out, &serde_json::to_string_pretty(&report)?)
    }
}
