//! However a JVM ends, its trace has the race that came before.

use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use super::cases::Case;
use super::programs::deadlocks;
use super::tools::VERSIONS;
use crate::support::{assert_contains, reported, stderr, stdout};

const PROGRAM: &str = "special/Endings";

#[test]
fn system_exit() {
    let case = Case::new(PROGRAM);
    for version in case.versions(1) {
        (case.project).expect(7, &format!("{} exit", case.line(version, "")));
        case.report(version, "");
    }
}

#[test]
fn an_uncaught_exception() {
    let case = Case::new(PROGRAM);
    for version in case.versions(1) {
        let output = (case.project).expect(1, &format!("{} throw", case.line(version, "")));
        let trace =
            "java.lang.IllegalStateException: on purpose\n\tat Endings.main(Endings.java:21)";
        assert_contains(&stderr(&output), trace);
        case.report(version, "");
    }
}

/// Runs `kill` once the program asks for it. `$jvm` is the JVM, and `$group` all processes.
fn signal(program: &str, kill: &str, version: u32) -> Value {
    let case = Case::new(program);
    // A shell without job control would have passed on that SIGINT is ignored.
    let line = case.line(version, "") + " wait";
    let line = line.replace(
        "racelens record",
        "exec env --default-signal racelens record",
    );
    let mut command = case.project.shell(&line);
    let command = command.process_group(0).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let jvm = loop {
        let folder = stdout(&case.project.run("ls -d pid-*"));
        if let Some(pid) = folder.strip_prefix("pid-") {
            break pid.trim().to_owned();
        }
        if child.try_wait().unwrap().is_some() {
            panic!("{}", stderr(&child.wait_with_output().unwrap()));
        }
        sleep(Duration::from_millis(50));
    };
    (case.project).expect(0, &format!("jvm={jvm} group=-{}; {kill}", child.id()));
    let output = child.wait_with_output().unwrap();
    assert!(!output.status.success());

    let report = case
        .project
        .expect(1, "racelens check --deadlocks --format json");
    let report: Value = serde_json::from_slice(&report.stdout).unwrap();
    assert_eq!(
        reported(&report),
        case.program.races(),
        "{}",
        stderr(&output)
    );
    assert_eq!(deadlocks(&report), case.program.marked("deadlock"));
    report
}

#[test]
fn ctrl_c() {
    signal(PROGRAM, "kill -INT -- $group", 21);
}

#[test]
fn a_kill() {
    signal(PROGRAM, "kill -KILL $jvm", 25);
}

#[test]
fn an_interrupted_hang_shows_its_deadlock() {
    for version in VERSIONS {
        let report = signal("special/Stuck", "kill -INT -- $group", version);
        assert_eq!(report["deadlocks"][0]["observed"], true, "Java {version}");
    }
}
