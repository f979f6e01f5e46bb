//! Bad input and bad arguments.

use crate::support::{COMPLETE, Project, RACY};

#[test]
fn a_malformed_line_names_file_line_and_cause() {
    for (line, cause) in [
        ("T1|frob(x)|t.c:3", "frob"),
        ("T1|w(x|t.c:3", "w(x"),
        ("hello", "hello"),
    ] {
        let project = Project::of(&format!("# a comment\n{RACY}{line}\n"));
        for command in [
            "check t.std",
            "check t.std --event-pairs",
            "witness t.std 1 2",
        ] {
            let run = project.run(command);
            run.assert_error("error: t.std:4: ");
            run.assert_error(cause);
        }
    }
}

#[test]
fn a_file_that_is_no_trace_is_refused() {
    let project = Project::new(&[("dir/a", "")]);
    project.write("binary.std", b"\x7fELF\x02\x01\0\0\xff\n");
    project
        .run("check missing.std")
        .assert_error("missing.std: ");
    project.run("check dir").assert_error("dir");
    project
        .run("check binary.std")
        .assert_error("binary.std:1: ");
}

#[test]
fn one_bad_trace_withholds_the_whole_report() {
    let project = Project::new(&[("good.std", RACY), ("bad.std", "T1|w\n")]);
    let run = project.run("check good.std bad.std --format json");
    run.assert_error("bad.std:1: ");
}

#[test]
fn bad_arguments_are_errors() {
    let project = Project::new(&[("t.std", RACY), ("u.std", RACY)]);
    for (arguments, cause) in [
        ("check t.std --jobs 0", "--jobs"),
        ("check t.std --effort many", "--effort"),
        ("check t.std --format xml", "text, json"),
        ("check t.std u.std --event-pairs", "takes one trace, not 2"),
        ("witness t.std 1", "<E2>"),
        ("witness t.std one 2", "<E1>"),
        ("frob", "frob"),
    ] {
        project.run(arguments).assert_error(cause);
    }
}

#[test]
fn a_trace_that_cannot_show_a_race_says_so() {
    for (trace, why) in [
        ("", "is empty"),
        ("# only a comment\n\n", "is empty"),
        ("T1|w(x)|t.c:1\nT1|r(x)|t.c:2\n", "has only one thread"),
        ("T1|acq(l)|1\nT2|acq(m)|2\n", "has no reads or writes"),
    ] {
        let project = Project::of(trace);
        let warning = format!("the trace {why}, so it cannot show a race");
        let run = project.run("check t.std");
        assert_eq!(run.status, 0);
        assert_eq!(run.stdout, format!("t.std: {warning}; {COMPLETE}\n"));
        assert_eq!(project.json("t.std")["traces"][0]["warnings"][0], warning);
        for mode in ["--event-pairs", "--format json"] {
            let run = project.run(&format!("check t.std {mode}"));
            assert_eq!(run.stderr, format!("warning: t.std: {warning}\n"));
        }
    }
}

#[test]
fn help_gives_the_exit_statuses() {
    let project = Project::new(&[]);
    assert!(
        project
            .run("check --help")
            .stdout
            .contains("1 races, 2 error")
    );
    assert!(project.run("witness --help").stdout.contains("3 undecided"));
    let version = format!("racelens {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(project.run("--version").stdout, version);
}
