//! The whole SARIF log: the tool, its rules, its warnings and the results.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::github;
use super::locations::{Locations, ROOT};
use super::message::message;
use super::results::Results;
use crate::report::explain::{Explanation, by_trace, hint};
use crate::report::group::followed_ids;
use crate::report::model::Analysis;
use crate::report::model::words::{counted, write_escaped};
use crate::report::triage::{Files, Report};
use crate::workspace::Workspace;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub struct Sarif {
    log: Value,
    for_github: bool,
    /// Says how many results were left out to stay within GitHub's limits, if any were.
    pub warning: Option<String>,
}

impl Sarif {
    /// With `repository`, the real path of a checkout's root, the log is shaped for GitHub.
    pub fn new<'w>(
        (analyses, report): (&[&Analysis], &Report),
        (workspace, files): (&'w Workspace, &mut Files<'w>),
        has_baseline: bool,
        repository: Option<&Path>,
    ) -> io::Result<Self> {
        let for_github = repository.is_some();
        // GitHub does not read `suppressions`, and would open an alert for each suppressed race.
        let (suppressed, most, root) = match for_github {
            true => (&[][..], github::MOST_RESULTS, "The repository root"),
            false => (&report.suppressed[..], usize::MAX, "The workspace root"),
        };
        let locations = Locations {
            workspace,
            files,
            repository,
        };
        let mut writer = Results {
            analyses,
            locations,
            has_baseline,
        };
        // Deadlocks come first: they are few, and must not be cut off behind many races.
        let deadlocks = &report.deadlocks;
        let known = deadlocks.suppressed.iter().filter(|_| !for_github);
        let deadlocks = Vec::from_iter(
            deadlocks
                .reported
                .iter()
                .chain(known)
                .chain(&deadlocks.undecided),
        );
        let mut results = Vec::from_iter(deadlocks.iter().take(most).map(|it| writer.deadlock(it)));
        let proved = Vec::from_iter(
            report
                .races
                .iter()
                .chain(suppressed)
                .take(most - results.len()),
        );
        let hints = by_trace(analyses, &proved, hint::of_each);
        let remarks = hints.into_iter().zip(followed_ids(analyses, &proved));
        let explained = proved
            .iter()
            .zip(Explanation::of_entries(analyses, &proved));
        results.extend(
            explained
                .zip(remarks)
                .map(|((entry, it), (hint, follows))| writer.race(entry, &it, hint, follows)),
        );
        let undecided = report.undecided.iter().take(most - results.len());
        results.extend(undecided.map(|entry| writer.undecided(entry)));
        if for_github {
            github::shrink_to_fit(&mut results, github::MOST_GZIP_BYTES)?;
        }

        let left_out =
            deadlocks.len() + report.races.len() + suppressed.len() + report.undecided.len()
                - results.len();
        let warning = (left_out > 0).then(|| {
            let left_out = counted(left_out, "result");
            format!("{left_out} left out to stay within GitHub's limits; --format sarif gives all")
        });
        let warnings = analyses.iter().flat_map(|analysis| {
            let crashes = analysis.crashes.iter().map(|it| it.describe());
            let warnings = analysis.warnings.iter().cloned().chain(crashes);
            warnings.map(|warning| format!("{}: {warning}", analysis.path.display()))
        });
        let notification = |text: String| json!({"level": "warning", "message": message(&text)});
        let notifications = Vec::from_iter(warnings.chain(warning.clone()).map(notification));
        let mut log = json!({
            "$schema": SCHEMA,
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": driver(report.seeks_deadlocks)},
                "originalUriBaseIds": {ROOT: {"description": message(root)}},
                "columnKind": "utf16CodeUnits",
                "invocations": [{
                    "executionSuccessful": true,
                    "toolExecutionNotifications": notifications,
                }],
                "properties": {"complete": report.is_complete() && left_out == 0},
            }],
        });
        log["runs"][0]["results"] = results.into();
        Ok(Self {
            log,
            for_github,
            warning,
        })
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        // Indentation would count towards GitHub's limit on size.
        let json = match self.for_github {
            true => serde_json::to_string(&self.log)?,
            false => serde_json::to_string_pretty(&self.log)?,
        };
        write_escaped(out, &json)
    }
}

fn driver(with_deadlocks: bool) -> Value {
    let race = "Some schedule of the recorded events runs two conflicting accesses side by side.";
    let fix = "Guard both accesses with one lock, order them, or make both atomic.";
    let undecided = "A race of these two lines was neither proved nor refuted.";
    let mut driver = json!({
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
    });
    if with_deadlocks && let Some(rules) = driver["rules"].as_array_mut() {
        rules.extend(super::deadlock::rules());
    }
    driver
}
