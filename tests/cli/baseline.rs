//! Ids that last, and `--baseline`.

use std::fs;

use crate::support::{Project, RACY, column};
use crate::suppress::{SOURCE, TRACE, bank};

const SAMPLE: &str = include_str!("../baseline/version-1.json");

fn bank_with_baseline() -> Project {
    let project = bank();
    project.write("known.json", SAMPLE);
    project
}

fn new_races(project: &Project) -> Vec<String> {
    let races = column(
        &project.json("--baseline known.json")["races"],
        "/accesses/0/line",
    );
    let status = project.run("check --baseline known.json").status;
    assert_eq!(status, i32::from(!races.is_empty()));
    races
}

#[test]
fn a_written_baseline_is_the_checked_in_sample() {
    let project = bank();
    let run = project.run("check --write-baseline known.json");
    assert_eq!(
        (run.status, &*run.stderr),
        (0, "baseline: wrote 2 races to known.json\n")
    );
    assert_eq!(
        fs::read_to_string(project.path("known.json")).unwrap(),
        SAMPLE
    );
    assert!(new_races(&project).is_empty());
}

#[test]
fn ids_survive_moved_lines_new_addresses_and_another_checkout() {
    let project = bank_with_baseline();
    let reformatted = SOURCE.replace("    balance += sum;", "\tbalance+=sum; /* new */");
    project.write(
        "src/bank.c",
        format!("void twin(void) {{\n    stats_hits++;\n}}\n{reformatted}"),
    );
    let again = "\
worker|r(0x7f10)|/ci/job7/src/bank.c:11
main|w(0x7f10)|/ci/job7/src/bank.c:8:2
worker|w(0x7f20)|/ci/job7/src/bank.c:5
main|w(0x7f20)|/ci/job7/src/bank.c:5
";
    project.write(".racelens/bank.std", again);
    assert!(new_races(&project).is_empty());
}

#[test]
fn a_new_race_does_not_inherit_an_old_id() {
    let on_the_same_lines = [
        SOURCE.replace("stats_hits++", "stats_misses++"),
        SOURCE.replace("count", "recount"),
        SOURCE.replace("++;\n}\n", "++;\n    stats_hits++;\n} "),
    ];
    for source in on_the_same_lines {
        let project = bank_with_baseline();
        project.write("src/bank.c", &source);
        project.write(
            ".racelens/bank.std",
            &TRACE[..TRACE.find("T1|w(bal").unwrap()],
        );
        assert_eq!(new_races(&project), ["2"], "{source}");
    }
}

#[test]
fn a_new_partner_of_a_known_line_is_a_new_race() {
    let project = bank_with_baseline();
    project.write(
        ".racelens/bank.std",
        format!("{TRACE}T3|w(balance)|src/bank.c:5\n"),
    );
    assert_eq!(new_races(&project), ["5"]);
}

#[test]
fn fixed_races_and_missing_sources_are_pointed_out() {
    let project = Project::new(&[("t.std", RACY), ("known.json", SAMPLE)]);
    let run = project.run("check t.std --baseline known.json");
    assert!(run.stderr.contains("2 races not found again"), "{run:?}");
    let run = project.run("check t.std --write-baseline known.json");
    assert!(run.stderr.contains("goes by line numbers"), "{run:?}");
}

#[test]
fn a_race_that_a_rule_suppresses_stays_out_of_the_baseline() {
    let project = bank();
    project.write(
        "racelens.toml",
        "[[suppress]]\nvariable = 'balance'\nreason = 'for now'",
    );
    assert_eq!(project.run("check --write-baseline known.json").status, 0);
    project.write("racelens.toml", "");
    assert_eq!(new_races(&project), ["5"]);
}

#[test]
fn a_bad_baseline_is_an_error() {
    let project = bank();
    let check = || project.run("check --baseline known.json");
    check().assert_error("known.json: cannot read the baseline");
    project.write("known.json", "{\"version\": 1,\n\"races\": [{}]}");
    check().assert_error("missing field `id` at line 2");
    project.write("known.json", "{\"version\": 2}");
    check().assert_error("is version 2");
    project
        .run("check --write-baseline no/such.json")
        .assert_error("cannot write");
}

#[test]
fn ids_from_a_workspace_in_the_build_folder_still_match() {
    let project = bank();
    let full_paths = TRACE.replace("src/", &format!("{}/", project.path("src").display()));
    project.write("build/.racelens/bank.std", &full_paths);
    project.write(".racelens/bank.std", &full_paths);
    project.write("build/racelens.toml", "");
    let mut old = project.command("check --write-baseline ../known.json");
    assert!(
        old.current_dir(project.path("build"))
            .output()
            .unwrap()
            .status
            .success()
    );
    let known = fs::read_to_string(project.path("known.json")).unwrap();
    let known: serde_json::Value = serde_json::from_str(&known).unwrap();
    let old_id = &known["races"][0]["id"];
    assert_ne!(*old_id, project.json("")["races"][0]["id"]);

    let run = project.run("check --baseline known.json");
    assert_eq!((run.status, &*run.stderr), (0, ""));
    project.write("racelens.toml", format!("[[suppress]]\nid = {old_id}"));
    assert_eq!(column(&project.json("")["races"], "/variable"), ["balance"]);
}
