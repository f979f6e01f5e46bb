//! Deadlocks of real programs. The lines of one end in the same letter, as in `// deadlock A`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{CLANG, GCC, Project, assert_contains, programs, stdout};

const RECORDINGS: usize = 2;

type Lines = BTreeSet<BTreeSet<u64>>;

fn marked(program: &str) -> Lines {
    let source = fs::read_to_string(programs().join(program)).unwrap();
    let lines = |letter: char| {
        let lines = (1..).zip(source.lines());
        let letters = |text: &str| Some(text.rsplit_once("// deadlock ")?.1.to_owned());
        let marked = lines.filter(|it| letters(it.1).is_some_and(|it| it.contains(letter)));
        BTreeSet::from_iter(marked.map(|it| it.0))
    };
    ('A'..='Z').map(lines).filter(|it| !it.is_empty()).collect()
}

/// The report with deadlocks, which must have just those that the program marks, and no race.
fn report(project: &Project, program: &str, trace: &str) -> Value {
    let report = project.report(&format!("--deadlocks {trace}"));
    let lines = |deadlock: &Value| {
        let waits = deadlock["waits"].as_array().unwrap().iter();
        BTreeSet::from_iter(waits.map(|wait| {
            assert_eq!(wait["file"], program);
            wait["line"].as_u64().unwrap()
        }))
    };
    let found = Lines::from_iter(report["deadlocks"].as_array().unwrap().iter().map(lines));
    assert_eq!(
        (found, &report["races"]),
        (marked(program), &json!([])),
        "{report:#}"
    );
    report
}

/// A converted trace must tell the same, although STD has no record for a try-lock or a hang.
fn assert_converts(project: &Project, program: &str) {
    project.expect(0, "racelens convert .racelens/app.trace -o app.std");
    report(project, program, "app.std");
}

fn check(compiler: &str, program: &str) {
    let project = record(compiler, program);
    assert_converts(&project, &format!("deadlocks/{program}"));
    project.expect(0, "racelens check");
}

fn record(compiler: &str, program: &str) -> Project {
    let (project, program) = (Project::new(), format!("deadlocks/{program}"));
    assert_eq!(marked(&program).is_empty(), program.contains("safe/"));
    project.build(compiler, &program, "-o app");
    for _ in 0..RECORDINGS {
        project.expect(0, "racelens record -- ./app");
        let report = report(&project, &program, "");
        assert!(
            report["deadlocks"]
                .as_array()
                .unwrap()
                .iter()
                .all(|it| it["observed"] == false)
        );
    }
    project
}

#[test]
fn transfers_in_opposite_directions() {
    check(GCC, "transfer.c");
    check(&format!("{CLANG} -O2"), "transfer.c");
}

#[test]
fn a_ring_of_five() {
    check(GCC, "philosophers.c");
}

#[test]
fn the_mutex_after_a_condition_wait_can_block() {
    check(GCC, "after_wait.c");
}

#[test]
fn a_tried_lock_is_held_like_any_other() {
    check(GCC, "tried_first.c");
}

#[test]
fn shared_and_recursive_mutexes_block() {
    check(&format!("{GCC} -O2"), "standard_mutexes.cpp");
    check(&format!("{CLANG} -stdlib=libc++"), "standard_mutexes.cpp");
}

#[test]
fn a_guard_class_of_any_name_is_seen_through() {
    record(GCC, "own_guard.cpp");
    record(&format!("{CLANG} -O2"), "own_guard.cpp");
}

#[test]
fn a_cycle_that_only_a_value_rules_out_gets_a_note() {
    let project = Project::with_app("deadlocks/safe/standard_mutexes.cpp");
    let text = stdout(&project.expect(0, "racelens run --deadlocks -- ./app"));
    assert_eq!(text.matches("nested in a circle").count(), 1, "{text}");
    assert_contains(
        &text,
        "standard_mutexes.cpp:17 and deadlocks/safe/standard_mutexes.cpp:22",
    );
    let project = Project::with_app("deadlocks/safe/harmless_cycles.c");
    assert!(!stdout(&project.expect(0, "racelens run --deadlocks -- ./app")).contains("note"));
}

#[test]
fn cycles_that_cannot_block_are_not_reported() {
    check(GCC, "safe/harmless_cycles.c");
    check(GCC, "safe/standard_mutexes.cpp");
}

/// Runs a program until it has hung, and presses Ctrl-C. Gives what `run` then prints.
fn interrupt(program: &str) -> String {
    let (project, program) = (Project::new(), format!("deadlocks/hangs/{program}"));
    let header = "deadlocks/hangs/blocked.h";
    project.write(header, fs::read(programs().join(header)).unwrap());
    project.build(GCC, &program, "-o app");
    // A test run that was started in the background ignores the signal, and would pass that on.
    let mut command =
        project.shell("exec env --default-signal=INT racelens run --deadlocks -- ./app");
    let command = command
        .process_group(0)
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "hung");
    project.expect(0, &format!("kill -INT -- -{}", child.id()));
    let text = Vec::from_iter(lines).join("\n");
    assert_eq!(child.wait().unwrap().code(), Some(1), "{text}");
    assert_eq!(
        report(&project, &program, "")["deadlocks"][0]["observed"],
        true
    );
    assert_converts(&project, &program);
    assert_contains(&text, "the recorded run ended in this deadlock");
    text
}

#[test]
fn an_interrupted_hang_shows_its_deadlock() {
    let text = interrupt("two_threads.c");
    assert_contains(&text, "first holds `a` and waits for `b`");
    assert_contains(&text, "second holds `b` and waits for `a`");
}

#[test]
fn a_hang_on_the_threads_own_lock_shows_both_calls() {
    let text = interrupt("own_lock.c");
    assert_contains(&text, "deadlock on `lock`: the thread waits for itself");
    assert_contains(
        &text,
        "count   deadlocks/hangs/own_lock.c:7\n    worker  deadlocks/hangs/own_lock.c:13",
    );
    assert_contains(
        &text,
        "worker took `lock`:\n    worker  deadlocks/hangs/own_lock.c:12",
    );
}

#[test]
fn a_hang_inside_a_condition_wait_is_shown() {
    assert_contains(
        &interrupt("in_wait.c"),
        "takes `inner` again when its wait ends",
    );
}

#[test]
fn the_report_names_the_locks_and_has_both_stacks() {
    let project = Project::with_app("deadlocks/transfer.c");
    let text = stdout(&project.expect(1, "racelens run --deadlocks -- ./app"));
    let id = project.report("--deadlocks")["deadlocks"][0]["id"].clone();
    // The schedule depends on when main happened to start the second thread.
    let (before_schedule, _) = text.split_once("  a schedule of").unwrap();
    insta::assert_snapshot!(before_schedule.replace(id.as_str().unwrap(), "ID"));
}

#[test]
fn thread_sanitizers_entries_for_deadlocks_hide_them_and_those_for_races_do_not() {
    let project = Project::with_app("deadlocks/transfer.c");
    for (entry, status) in [
        ("race:transfer", 1),
        ("deadlock:^back$", 0),
        ("deadlock:other", 1),
    ] {
        project.write("tsan.supp", entry);
        project.expect(
            status,
            "TSAN_OPTIONS=suppressions=tsan.supp racelens run --deadlocks -- ./app",
        );
        project.expect(status, "racelens check --deadlocks");
    }
}
