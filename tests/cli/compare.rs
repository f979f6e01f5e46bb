//! `racelens compare`.

use serde_json::Value;

use crate::support::{Project, RACY, case};

/// The counts of HB, SHB, WCP, DC and M2.
fn counts(trace: &str) -> [u64; 5] {
    let run = Project::of(trace).run("compare t.std --format json");
    assert_eq!(run.status, 0, "{run:?}");
    let report: Value = serde_json::from_str(&run.stdout).unwrap();
    ["hb", "shb", "wcp", "dc", "m2"].map(|method| report[method].as_u64().unwrap())
}

fn numbered(steps: &str) -> String {
    let steps = steps.split(' ').zip(1..);
    String::from_iter(steps.map(|(step, line)| format!("{step}|t.c:{line}\n")))
}

#[test]
fn the_papers_motivating_examples_come_out_as_it_says() {
    assert_eq!(counts(&case("paper-swap-sections.std")), [0, 0, 0, 0, 1]);
    // Here DC's order leaves the pair open; it is the search for a witness that fails in the paper.
    assert_eq!(counts(&case("paper-three-threads.std")), [0, 0, 0, 1, 1]);
}

#[test]
fn each_weaker_order_finds_more() {
    assert_eq!(counts(RACY), [1; 5]);
    let handover = "A|w(x) A|acq(l) A|rel(l) B|acq(l) B|rel(l) B|w(x)";
    assert_eq!(counts(&numbered(handover)), [0, 0, 1, 1, 1]);
    let composed = "A|w(x) A|acq(l) A|w(y) A|rel(l) B|acq(l) B|r(y) B|rel(l) \
                    B|acq(m) B|rel(m) C|acq(m) C|rel(m) C|r(x)";
    assert_eq!(counts(&numbered(composed)), [0, 0, 0, 1, 1]);
}

#[test]
fn a_false_race_does_not_count() {
    let project = Project::of(&numbered("A|w(data) A|w(flag) B|r(flag) B|r(data)"));
    let text = project.run("compare t.std").stdout;
    assert!(
        text.contains("HB           1       0         1\n"),
        "{text}"
    );
    assert!(
        text.contains("SHB          1       0         0\n"),
        "{text}"
    );
}

#[test]
fn the_table_names_what_is_missed_and_times_go_to_standard_error() {
    let project = Project::of(&case("paper-swap-sections.std"));
    let run = project.run("compare t.std");
    let missed = "missed by HB, SHB, WCP, DC: `x` between t.c:2 and t.c:7";
    assert!(run.stdout.contains(missed), "{run:?}");
    assert!(run.stderr.starts_with("time: HB ") && run.stderr.contains(", M2 "));
    assert_eq!(project.run("compare t.std").stdout, run.stdout);
    project
        .run("compare missing.std")
        .assert_error("missing.std");
}
