//! What teams do with the races of a Java program: SARIF, rules and baselines.

use serde_json::Value;

use super::cases::Case;
use crate::support::{assert_contains, stdout};

const PROGRAM: &str = "racy/SharedMap";

#[test]
fn sarif_points_at_the_lines_that_call_the_jdk() {
    let case = Case::new(PROGRAM);
    case.record(17, "");
    let sarif = stdout(&case.project.expect(1, "racelens check --format sarif"));
    let sarif: Value = serde_json::from_str(&sarif).unwrap();
    let results = sarif["runs"][0]["results"].as_array().unwrap();
    assert_eq!(results.len(), case.program.races().len());
    for result in results {
        let place = &result["locations"][0]["physicalLocation"];
        assert_eq!(place["artifactLocation"]["uri"], *case.program.file);
        let line = place["region"]["startLine"].as_u64().unwrap() as usize;
        let text = case.program.source.lines().nth(line - 1).unwrap();
        assert_contains(text, "// race");
    }
}

#[test]
fn a_baseline_and_a_rule_hold_for_the_next_recording() {
    let case = Case::new(PROGRAM);
    case.record(17, "");
    let project = &case.project;
    project.expect(0, "racelens check --write-baseline known.json");
    case.record(21, "");
    project.expect(0, "racelens check --baseline known.json");

    let rule = "[[suppress]]\nvariable = 'HashMap'\nreason = 'known'\n";
    project.write("racelens.toml", rule);
    let report = stdout(&project.expect(1, "racelens check --format json"));
    let report: Value = serde_json::from_str(&report).unwrap();
    let count = |key: &str| report[key].as_array().unwrap().len();
    assert_eq!((count("races"), count("suppressed")), (2, 1));
}
