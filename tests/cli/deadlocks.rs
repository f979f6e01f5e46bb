//! `check --deadlocks` and `witness --deadlock`.

use serde_json::json;

use crate::support::{Project, column};

const SOURCE: &str = "\
void forth(void) {
    lock(&a);
    lock(&b);
}
void back(void) {
    lock(&b);
    lock(&a);
}
";

const INVERTED: &str = "\
T1|acq(a)|bank.c:2
T1|acq(b)|bank.c:3
T1|rel(b)|bank.c:4
T1|rel(a)|bank.c:4
T2|acq(b)|bank.c:6
T2|acq(a)|bank.c:7
T2|w(x)|bank.c:7
T2|rel(a)|bank.c:8
T2|rel(b)|bank.c:8
";

fn bank() -> Project {
    Project::new(&[("t.std", INVERTED), ("bank.c", SOURCE)])
}

#[test]
fn nothing_changes_unless_deadlocks_are_asked_for() {
    let project = bank();
    let run = project.run("check t.std");
    assert!(
        run.status == 0 && !run.stdout.contains("deadlock"),
        "{run:?}"
    );
    assert!(project.json("t.std").get("deadlocks").is_none());
    assert!(
        !project
            .run("check t.std --format sarif")
            .stdout
            .contains("deadlock")
    );

    project.write("racelens.toml", "deadlocks = true\n");
    assert_eq!(project.run("check t.std").status, 1);
    assert_eq!(project.run("check t.std --no-deadlocks").stdout, run.stdout);
    project.write("racelens.toml", "\ndeadlocks = 1\n");
    (project.run("check t.std")).assert_error("racelens.toml:2: `deadlocks` must be true or false");
}

#[test]
fn the_text_says_what_each_line_holds_and_waits_for() {
    let run = bank().run("check t.std --deadlocks");
    assert_eq!((run.status, &*run.stderr), (1, ""));
    insta::assert_snapshot!(run.stdout);
}

#[test]
fn json_has_a_wait_for_each_blocked_acquire() {
    insta::assert_snapshot!(format!("{:#}", bank().json("t.std --deadlocks")));
}

#[test]
fn sarif_has_a_rule_and_both_lines() {
    let run = bank().run("check t.std --deadlocks --format sarif");
    let log: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let (run, line) = (&log["runs"][0], "/physicalLocation/region/startLine");
    assert!(column(&run["tool"]["driver"]["rules"], "/id").contains(&"deadlock".into()));
    assert_eq!(column(&run["results"], "/ruleId"), ["deadlock"]);
    assert_eq!(column(&run["results"][0]["locations"], line), ["3"]);
    assert_eq!(
        column(&run["results"][0]["relatedLocations"], line),
        ["7", "2", "6"]
    );
}

#[test]
fn the_witness_ends_in_the_blocked_acquires() {
    let project = bank();
    let run = project.run("witness --deadlock t.std 2 6");
    let schedule =
        "T1|acq(a)|bank.c:2\nT2|acq(b)|bank.c:6\nT1|acq(b)|bank.c:3\nT2|acq(a)|bank.c:7\n";
    assert_eq!((run.status, &*run.stdout), (0, schedule));
    for events in [
        "t.std 2 6",
        "--deadlock t.std 1 5",
        "--deadlock t.std 2 6 7",
    ] {
        assert_eq!(
            project.run(&format!("witness {events}")).status,
            1,
            "{events}"
        );
    }
    (project.run("witness --deadlock t.std 2 60")).assert_error("there is no event 60");
}

#[test]
fn the_implied_acquire_after_a_wait_can_block() {
    let project = Project::of(
        "A|acq(m)|1\nA|acq(n)|2\nA|wait(m)|3\nB|acq(m)|4\nB|notify(m)|5\nB|rel(m)|6\n\
         A|rel(n)|7\nA|rel(m)|8\nB|acq(m)|9\nB|acq(n)|10\nB|rel(n)|11\nB|rel(m)|12\n",
    );
    let waits = project.json("t.std --deadlocks")["deadlocks"][0]["waits"].clone();
    assert_eq!(column(&waits, "/location"), ["3", "10"]);
    let events = column(&waits, "/event").join(" ");
    assert_eq!(
        project
            .run(&format!("witness --deadlock t.std {events}"))
            .status,
        0
    );
}

#[test]
fn rules_comments_and_baselines_hide_a_deadlock() {
    let project = bank();
    let id = column(&project.json("t.std --deadlocks")["deadlocks"], "/id").remove(0);
    let by_id = format!("id = \"{id}\"");
    let keys = [
        &by_id,
        "lock = \"b\"",
        "function = \"back\"",
        "file = \"bank.c\"",
        "variable = \"*\"",
        "lock = \"c\"",
    ];
    for (key, status) in keys.into_iter().zip([0, 0, 0, 0, 1, 1]) {
        project.write(
            "racelens.toml",
            format!("[[suppress]]\n{key}\nreason = \"known\"\n"),
        );
        let run = project.run("check t.std --deadlocks");
        assert_eq!(
            (run.status, run.stderr.contains("matches no")),
            (status, status == 1),
            "{key}"
        );
    }
    assert_eq!(project.run("check t.std").stderr, "");
    project.write(
        "racelens.toml",
        "[[suppress]]\nlock = \"a\"\nvariable = \"x\"\n",
    );
    project
        .run("check t.std")
        .assert_error("racelens.toml:1: this [[suppress]] rule can match nothing");

    project.write("racelens.toml", "deadlocks = true\n");
    assert_eq!(
        project
            .run("check t.std --write-baseline known.json")
            .status,
        0
    );
    project.write("bank.c", format!("\n{SOURCE}"));
    let moved = (2..=8).rev().fold(INVERTED.to_owned(), |it, line| {
        it.replace(&format!(":{line}"), &format!(":{}", line + 1))
    });
    project.write("moved.std", moved);
    for flags in ["", "--no-deadlocks"] {
        let run = project.run(&format!("check moved.std --baseline known.json {flags}"));
        assert_eq!((run.status, &*run.stderr), (0, ""));
    }

    project.write(
        "bank.c",
        SOURCE.replace("lock(&b);\n}", "lock(&b); // racelens: ignore start-up\n}"),
    );
    let report = project.json("t.std");
    assert_eq!(
        report["suppressed_deadlocks"][0]["suppression"],
        json!({"kind": "comment", "reason": "start-up"})
    );
}

#[test]
fn a_rule_for_one_lock_leaves_the_deadlocks_of_others_on_the_same_lines() {
    let other = INVERTED
        .replace("(a)", "(c)")
        .replace("(b)", "(d)")
        .replace("(x)", "(y)");
    let project = Project::new(&[
        ("t.std", &(INVERTED.to_owned() + &other)),
        (
            "racelens.toml",
            "[[suppress]]\nlock = \"a\"\nreason = \"known\"\n",
        ),
    ]);
    let report = project.json("t.std --deadlocks");
    assert_eq!(
        column(&report["deadlocks"][0]["waits"], "/lock"),
        ["d", "c"]
    );
}

#[test]
fn a_cycle_that_may_be_one_of_tries_is_undecided() {
    let project = Project::of(&format!("# racelens: tries unknown\n{INVERTED}"));
    let report = project.json("t.std --deadlocks");
    assert_eq!(
        (&report["complete"], &report["deadlocks"]),
        (&json!(false), &json!([]))
    );
    let run = project.run("check t.std --deadlocks");
    assert!(
        run.status == 0 && run.stdout.contains("did not tell try-locks apart"),
        "{run:?}"
    );
    assert_eq!(project.run("witness --deadlock t.std 2 6").status, 3);
}

/// Eight threads nest any two of 24 locks, in rising order in one phase and in falling in the next.
/// There are far too many cycles of locks to try one by one.
#[test]
fn an_order_that_changes_between_phases_is_decided() {
    let mut trace = String::new();
    for phase in 0..2 {
        let threads = (0..8).map(|thread| format!("T{phase}{thread}"));
        trace.extend(
            threads
                .clone()
                .map(|thread| format!("M|fork({thread})|1\n")),
        );
        for (thread, high) in threads
            .clone()
            .flat_map(|it| (0..24).map(move |high| (it.clone(), high)))
        {
            for [a, b] in (0..high).map(|low| if phase == 0 { [low, high] } else { [high, low] }) {
                trace += &format!(
                    "{thread}|acq({a})|2\n{thread}|acq({b})|3\n{thread}|rel({b})|4\n{thread}|rel({a})|5\n"
                );
            }
        }
        trace.extend(threads.map(|thread| format!("M|join({thread})|6\n")));
    }
    let report = Project::of(&trace).json("t.std --deadlocks");
    assert_eq!(
        (&report["complete"], &report["deadlocks"]),
        (&json!(true), &json!([]))
    );
}

#[test]
fn without_locations_the_locks_tell_deadlocks_apart() {
    let nest = |thread, a, b| {
        format!("{thread}|acq({a})|\n{thread}|acq({b})|\n{thread}|rel({b})|\n{thread}|rel({a})|\n")
    };
    let trace = [
        nest("A", 1, 2),
        nest("A", 3, 4),
        nest("B", 2, 1),
        nest("B", 4, 3),
    ]
    .concat();
    let report = Project::of(&trace).json("t.std --deadlocks");
    let ids = column(&report["deadlocks"], "/id");
    assert!(ids.len() == 2 && ids[0][..15] != ids[1][..15], "{ids:?}");
}

#[test]
fn names_in_a_deadlock_stay_text() {
    let trace = INVERTED
        .replace("(a)", "(a\x1b[2J)")
        .replace("T1", "T\x1b[31m");
    for format in ["text", "json", "sarif"] {
        let run = Project::of(&trace).run(&format!("check t.std --deadlocks --format {format}"));
        assert!(run.status == 1 && !run.stdout.contains('\x1b'), "{run:?}");
    }
}
