//! What `--format sarif` says. `tests/schemas/` checks it against the official schema.

use serde_json::{Value, json};

use crate::support::{Project, RACY, case, column};
use crate::suppress::{SOURCE, TRACE, bank};

fn results(project: &Project, arguments: &str) -> Value {
    let run = project.run(&format!("check --format sarif {arguments}"));
    serde_json::from_str::<Value>(&run.stdout).unwrap()["runs"][0]["results"].take()
}

#[test]
fn a_result_has_both_lines_and_the_id() {
    let recorded = TRACE.replace("src/", "/ci/job/my src/");
    let project = Project::new(&[("my src/bank.c", SOURCE), ("t.std", &recorded)]);
    let result = &results(&project, "t.std")[1];
    for (list, line) in [("locations", 5), ("relatedLocations", 8)] {
        let expected = json!({
            "artifactLocation": {"uri": "my%20src/bank.c", "uriBaseId": "%SRCROOT%"},
            "region": {"startLine": line},
        });
        assert_eq!(result[list][0]["physicalLocation"], expected);
    }
    let id = &project.json("t.std")["races"][1]["id"];
    assert_eq!(&result["partialFingerprints"]["racelens/v1"], id);
    assert_eq!(project.run("check t.std --format sarif").status, 1);
}

#[test]
fn the_first_thread_flow_is_the_interleaved_witness() {
    let project = Project::of(&case("paper-swap-sections.std"));
    let flows = &results(&project, "t.std")[0]["codeFlows"][0]["threadFlows"];
    assert_eq!(column(flows, "/id"), ["schedule", "thread T2", "thread T1"]);
    let witness = project.run("witness t.std 2 7").stdout;
    let lines = witness.lines().map(|step| step.rsplit(':').next().unwrap());
    let line = "/location/physicalLocation/region/startLine";
    assert_eq!(column(&flows[0]["locations"], line), Vec::from_iter(lines));
}

#[test]
fn suppressions_and_the_baseline_are_marked() {
    let project = bank();
    project.run("check --write-baseline known.json");
    project.write(
        "src/bank.c",
        SOURCE.replace("++;", "++; // racelens: ignore - rough"),
    );
    project.write("t.std", RACY);
    let results = results(&project, "t.std .racelens/bank.std --baseline known.json");
    assert_eq!(results[0]["suppressions"], json!([]));
    assert_eq!(results[0]["baselineState"], "new");
    let comment = json!({"kind": "inSource", "status": "accepted", "justification": "rough"});
    assert_eq!(results[1]["suppressions"], json!([comment]));
    assert_eq!(results[2]["suppressions"][0]["kind"], "external");
    assert_eq!(results[2]["baselineState"], "unchanged");
}

#[test]
fn opaque_locations_stand_on_the_trace_and_names_stay_text() {
    let project = Project::of("# a comment\nT1|w(a[0]{1})|7\nT2|w(a[0]{1})|8\n");
    let result = &results(&project, "t.std")[0];
    let location = &result["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "t.std");
    assert_eq!(location["region"]["startLine"], 2);
    let message = result["message"]["text"].as_str().unwrap();
    assert!(message.contains(r"`a\[0\]{{1}}`"), "{message}");
}

#[test]
fn a_fold_points_at_its_last_step() {
    let own = String::from_iter((11..=60).map(|line| format!("T1|w(own)|t.c:{line}\n")));
    let results = results(&Project::of(&(own + RACY)), "t.std");
    let fold = &results[0]["codeFlows"][0]["threadFlows"][0]["locations"][0]["location"];
    assert_eq!(fold["message"]["text"], "… 50 steps as recorded");
    assert_eq!(fold["physicalLocation"]["region"]["startLine"], 60);
}

#[test]
fn each_access_has_its_call_stack() {
    let trace = "T1|w(x)|\n  #0 put t.c:1\n  #1 start\nT2|r(x)|\n  #0 get t.c:2\n";
    let stacks = &results(&Project::of(trace), "t.std")[0]["stacks"];
    let titles = [
        "Call stack of the write by T1",
        "Call stack of the read by T2",
    ];
    assert_eq!(column(stacks, "/message/text"), titles);
    let name = "/location/logicalLocations/0/fullyQualifiedName";
    assert_eq!(column(&stacks[0]["frames"], name), ["put", "start"]);
    let line = "/frames/0/location/physicalLocation/region/startLine";
    assert_eq!(column(stacks, line), ["1", "2"]);
}
