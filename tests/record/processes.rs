//! The program runs as it would alone, and leaves a trace however it ends.

use std::io::{BufRead, BufReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Stdio;

use crate::support::{CLANG, GCC, Project, marked, reported, stderr, stdout};

const ENDING: &str = "process/ending.c";

fn assert_finds_the_race(project: &Project, trace: &str) {
    assert_eq!(reported(&project.report(trace)), marked(ENDING), "{trace}");
}

#[test]
fn every_ending_keeps_its_status_and_leaves_a_trace() {
    let project = Project::with_app(ENDING);
    let endings = [
        ("crash", None, Some(11)),
        ("abort", None, Some(6)),
        ("kill", None, Some(9)),
        ("_exit", Some(7), None),
        ("close", Some(0), None),
    ];
    for (how, code, signal) in endings {
        let line = format!("ulimit -c 0; exec racelens record -o {how}.trace -- ./app {how}");
        let status = project.run(&line).status;
        assert_eq!((status.code(), status.signal()), (code, signal), "{how}");
        assert_finds_the_race(&project, &format!("{how}.trace"));
    }
}

#[test]
fn input_and_output_pass_through() {
    let output = Project::with_app(ENDING).expect(0, "echo text | racelens record ./app echo");
    assert_eq!(stdout(&output), "text\n");
    assert!(stderr(&output).starts_with("text\nrecorded: .racelens/app.trace (3 threads, "));
}

#[test]
fn signals_reach_the_program() {
    let project = Project::with_app(ENDING);
    // A terminal's Ctrl-C goes to the whole group.
    for (signal, group) in [(2, "-"), (15, "")] {
        let line =
            format!("exec env --default-signal racelens record -o {signal}.trace ./app wait");
        let mut command = project.shell(&line);
        let mut child = (command.process_group(0).stdout(Stdio::piped()).spawn()).unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "waiting");
        project.expect(0, &format!("kill -{signal} -- {group}{}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_finds_the_race(&project, &format!("{signal}.trace"));
    }
}

#[test]
fn children_get_a_trace_each_and_a_new_recording_replaces_them() {
    let project = Project::with_app(ENDING);
    project.expect(0, "cp app other");
    let all = "./app long & ./app fork & ./other exec; wait";
    project.expect(0, &format!("racelens record -- sh -c '{all}'"));
    let traces =
        ["app.2", "app.3", "app.4", "app", "other.2", "other"].map(|it| format!("{it}.trace"));
    assert_eq!(project.stored()[1..], traces);
    for trace in traces {
        assert_finds_the_race(&project, &format!(".racelens/{trace}"));
    }
    project.expect(0, "racelens record ./app");
    let left = [".gitignore", "app.trace", "other.2.trace", "other.trace"];
    assert_eq!(project.stored(), left);
}

#[test]
fn a_process_that_outlives_the_recording_is_left_running() {
    let project = Project::with_app(ENDING);
    let start = "mkfifo ready; ./app wait >ready 2>&1 & echo $! >pid; read line <ready";
    project.expect(0, &format!("racelens record -- sh -c '{start}'"));
    project.expect(0, "kill $(cat pid)");
    assert_finds_the_race(&project, "");
}

#[test]
fn libraries_are_recorded_even_when_unloaded_or_in_a_plain_program() {
    for (library, host) in [(GCC, GCC), (CLANG, CLANG), (GCC, "gcc -pthread")] {
        let project = Project::new();
        project.build(library, "process/plugin.c", "-shared -fPIC -o plugin.so");
        project.build(host, "process/host.c", "-o app -ldl");
        project.expect(0, "racelens record ./app");
        let report = project.expect(1, "racelens check --format json").stdout;
        let report: serde_json::Value = serde_json::from_slice(&report).unwrap();
        assert_eq!(report["complete"], host == library, "{report:#}");
        assert_eq!(reported(&report), marked("process/plugin.c"));
        assert_eq!(report["races"][0]["variable"], "plugin_calls");
    }
}

#[test]
fn traces_go_to_the_workspace_root_and_stay_out_of_git() {
    let project = Project::with_app(ENDING);
    project.expect(
        0,
        "mkdir build temporary && cd build && TMPDIR=../temporary racelens record ../app",
    );
    assert_eq!(project.stored(), [".gitignore", "app.trace"]);
    project.expect(0, "rmdir temporary");
    let status = project.expect(0, "git init -q && git status --porcelain");
    assert!(!stdout(&status).contains(".racelens"));
}

#[test]
fn without_a_program_the_configured_command_runs_at_the_root() {
    let project = Project::with_app(ENDING);
    assert!(stderr(&project.expect(2, "racelens record")).contains("name a program"));
    project.write("racelens.toml", "record = ['./app']");
    assert!(stderr(&project.expect(2, "racelens record")).contains("must be a shell command"));
    project.write("racelens.toml", "record = 'true && ./app _exit'");
    project.expect(7, "cd process && racelens record");
    assert_finds_the_race(&project, "");
}
