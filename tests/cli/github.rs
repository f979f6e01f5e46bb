//! `--format github-sarif`, against what GitHub documents for code scanning.

use std::collections::HashSet;
use std::fs;

use serde_json::{Value, json};

use crate::support::{Project, RACY, Run, column};
use crate::suppress::{SOURCE, bank};

const CHECK: &str = "check --format github-sarif";
const URI: &str = "/locations/0/physicalLocation/artifactLocation/uri";
const FINGERPRINT: &str = "/partialFingerprints/primaryLocationLineHash";

/// The results of a log, each of whose locations has all that GitHub requires.
#[track_caller]
fn results(run: &Run) -> Value {
    let results = serde_json::from_str::<Value>(&run.stdout).unwrap()["runs"][0]["results"].take();
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    for result in list(&results) {
        let flows = list(&result["codeFlows"]).into_iter();
        let threads = flows.flat_map(|flow| list(&flow["threadFlows"]));
        let steps = Vec::from_iter(threads.flat_map(|thread| list(&thread["locations"])));
        assert!(steps.len() <= 1000);
        let ends = [&result["locations"][0], &result["relatedLocations"][0]];
        for location in steps.iter().map(|step| &step["location"]).chain(ends) {
            let physical = &location["physicalLocation"];
            assert!(
                physical["artifactLocation"]["uri"].is_string(),
                "{location}"
            );
            for key in ["startLine", "startColumn", "endLine", "endColumn"] {
                assert!(physical["region"][key].as_u64() >= Some(1), "{location}");
            }
        }
    }
    results
}

#[test]
fn suppressed_and_baselined_races_open_no_alert() {
    let project = bank();
    project.run("check --write-baseline known.json");
    project.write(
        "src/bank.c",
        SOURCE.replace("++;", "++; // racelens: ignore"),
    );
    let known = project.run(&format!("{CHECK} --baseline known.json"));
    assert_eq!((known.status, results(&known)), (0, json!([])));

    project.write(".racelens/new.std", RACY);
    let new = project.run(&format!("{CHECK} --baseline known.json"));
    assert_eq!(new.status, 1);
    assert_eq!(column(&results(&new), "/properties/variable"), ["x"]);
}

#[test]
fn races_that_share_a_line_stay_apart_in_every_recording() {
    let source = "é = x = 1;\nf(x);\ng(x);\n";
    let first = "A|w(x)|t.c:1\nB|r(x)|t.c:2\nC|r(x)|t.c:3\n";
    let project = Project::new(&[("t.c", source), (".racelens/t.std", first)]);
    let before = results(&project.run(CHECK));
    let region =
        json!({"startLine": 1, "startColumn": 5, "endLine": 1, "endColumn": 6}).to_string();
    assert_eq!(
        column(&before, "/locations/0/physicalLocation/region"),
        [&*region; 2]
    );
    let fingerprints = column(&before, FINGERPRINT);
    assert_ne!(fingerprints[0], fingerprints[1]);

    project.write("t.c", format!("\n{source}"));
    project.write(
        ".racelens/t.std",
        "P|r(v)|t.c:4\nQ|r(v)|t.c:3\nR|w(v)|t.c:2\n",
    );
    assert_eq!(
        column(&results(&project.run(CHECK)), FINGERPRINT),
        fingerprints
    );
}

#[test]
fn paths_start_at_the_root_of_the_repository() {
    let trace = "\
A|w(a)|src/a.c:1
B|w(a)|/usr/include/none.h:1
A|w(b)|../lib/b.c:1
B|w(b)|../lib/b.c:1
A|w(c)|gone.c:1
B|w(c)|7
A|w(d)|8
B|w(d)|9
";
    let project = Project::new(&[
        ("app/.racelens/t.std", trace),
        ("app/src/a.c", "a++;\n"),
        ("lib/b.c", "b++;\n"),
    ]);
    let check = |runner: &str| {
        let mut command = project.command(CHECK);
        command.current_dir(project.path("app"));
        let run = Run::of(command.env("GITHUB_WORKSPACE", project.path(runner)));
        (HashSet::from_iter(column(&results(&run), URI)), run.stderr)
    };
    let expected = [
        "app/src/a.c",
        "lib/b.c",
        "app/gone.c",
        "app/.racelens/t.std",
    ];
    let expected = (HashSet::from(expected.map(String::from)), String::new());
    assert_eq!(check(""), expected);

    let (uris, warning) = check("elsewhere");
    assert!(uris.contains("src/a.c") && warning.contains("in no git checkout"));

    fs::create_dir(project.path(".git")).unwrap();
    assert_eq!(check("app"), expected);
}

#[test]
fn folds_and_deep_call_stacks_become_steps_with_a_place() {
    let frames = String::from_iter((1..=2000).map(|at| format!("  #{at} f{at} t.c:{at}\n")));
    let own = "A|w(own)|t.c:1\n".repeat(50);
    let project = Project::of(&format!(
        "{own}A|w(x)|\n  #0 memcpy\n{frames}B|w(x)|t.c:2\n"
    ));
    let flows = &results(&project.run(&format!("{CHECK} t.std")))[0]["codeFlows"];
    assert!(flows[0].to_string().contains("50 steps"));
    assert_eq!(flows[1]["message"]["text"], "Call stack of the write by A");
    let calls = column(
        &flows[1]["threadFlows"][0]["locations"],
        "/location/message/text",
    );
    assert_eq!(
        calls,
        Vec::from_iter((1..=100).rev().map(|at| format!("f{at}")))
    );
}

#[test]
fn an_undecided_pair_is_a_note() {
    let project = Project::of(include_str!("needs-search.std"));
    let results = results(&project.run(&format!("{CHECK} t.std --no-search")));
    let last = results.as_array().unwrap().last().unwrap();
    assert_eq!([&last["ruleId"], &last["level"]], ["undecided", "note"]);
}

#[test]
fn results_beyond_the_limit_are_left_out_with_a_warning() {
    let race = |at| format!("A|w(v{at})|{at}\nB|w(v{at})|{at}\n");
    let project = Project::of(&String::from_iter((0..5003).map(race)));
    let run = project.run(&format!("{CHECK} t.std"));
    assert_eq!(results(&run).as_array().unwrap().len(), 5000);
    assert!(run.stderr.contains("3 results left out"), "{}", run.stderr);
    assert!(run.stdout.contains(r#""complete":false"#));
}
