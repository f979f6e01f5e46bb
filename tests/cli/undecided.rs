//! Pairs that were neither proved nor refuted.

use crate::support::{COMPLETE, Project, column, event_pairs};

/// Only events 5 and 15 race, and M2 alone cannot tell.
fn project() -> Project {
    Project::of(include_str!("needs-search.std"))
}

#[test]
fn the_text_report_ends_in_the_list_and_says_how_to_go_on() {
    for (flag, advice) in [
        ("--effort 0", "with --effort 1"),
        ("--no-search", "without --no-search"),
    ] {
        let run = project().run(&format!("check t.std {flag}"));
        assert_eq!(run.status, 0, "an undecided pair is no reported race");
        let text = run.stdout;
        let listed = "\n  `x` between t.c:5 and t.c:15 (events 5 and 15 of t.std)\n";
        assert!(text.ends_with(listed), "{text}");
        assert!(
            text.contains("; 1 line pair undecided\n") && text.contains(advice),
            "{text}"
        );
        assert!(!text.contains(COMPLETE), "{text}");
    }
}

#[test]
fn json_and_event_pairs_mark_them() {
    let project = project();
    let report = project.json("t.std --no-search");
    assert_eq!(report["complete"], false);
    assert_eq!(event_pairs(&report["undecided"]), ["5 15"]);

    let run = project.run("check t.std --no-search --event-pairs");
    assert!(
        run.stdout.lines().any(|line| line == "undecided 5 15"),
        "{run:?}"
    );
    assert!(
        run.stderr.starts_with("warning: 1 event pair undecided"),
        "{run:?}"
    );
    let run = project.run("check t.std --no-search --event-pairs --format json");
    assert_eq!(run.stdout.matches(r#""undecided":true"#).count(), 1);
}

#[test]
fn the_flag_overrides_the_setting() {
    let project = project();
    project.write("racelens.toml", "effort = 0");
    let run = project.run("witness t.std 5 15");
    assert_eq!((run.status, &*run.stdout), (3, ""));
    assert!(
        run.stderr.starts_with("undecided: ") && run.stderr.contains("--effort"),
        "{run:?}"
    );
    assert_eq!(project.run("witness t.std 5 15 --effort 100000").status, 0);
    assert_eq!(
        project
            .run("witness t.std 5 15 --effort 100000 --no-search")
            .status,
        3
    );
    assert_eq!(project.json("t.std")["complete"], false);
    assert_eq!(project.json("t.std --effort 100000")["complete"], true);
}

#[test]
fn a_proof_in_another_trace_settles_the_pair() {
    let project = project();
    project.write("proof.std", "A|w(x)|t.c:15\nB|r(x)|t.c:5\n");
    let report = project.json("t.std proof.std --no-search");
    assert_eq!(report["complete"], true);
    assert_eq!(column(&report["races"], "/trace"), ["proof.std"]);
    let text = project.run("check t.std proof.std --no-search").stdout;
    assert_eq!(text.matches(COMPLETE).count(), 2, "{text}");
}
