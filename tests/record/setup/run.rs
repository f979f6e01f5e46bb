//! What `racelens run` reports, and how it ends.

use serde_json::Value;

use super::{FIXED_HEADER, assert_finds_the_race, json, project, read};
use crate::support::{Project, assert_contains, stderr, stdout};

const BUILD: &str = "racelens build -- cc -pthread src/*.c -o app";

fn configure(project: &Project, command: &str) {
    project.write("racelens.toml", format!("record = '{command}'"));
}

/// Runs the configured command, and gives the outcome for editors and what was printed.
#[track_caller]
fn run(project: &Project, status: i32) -> (String, String, String) {
    let output = project.expect(status, "racelens run --outcome out/come.json");
    let outcome: Value = serde_json::from_str(&read(project, "out/come.json")).unwrap();
    let kind = outcome["outcome"].as_str().unwrap().to_owned();
    (kind, stdout(&output), stderr(&output))
}

#[test]
fn it_reports_only_what_it_recorded_and_keeps_json_apart() {
    let project = project(&[(".racelens/old.std", "T1|w(x)|a.c:1\nT2|w(x)|a.c:2\n")]);
    assert_contains(&stderr(&project.expect(2, "racelens run")), "racelens init");
    project.expect(0, BUILD);
    let output = project.expect(1, "racelens run --format json -- ./app");
    assert!(stderr(&output).starts_with("counted\n"));
    assert_finds_the_race(
        &serde_json::from_slice(&output.stdout).unwrap(),
        &["app.trace"],
    );
    assert!(stdout(&project.expect(1, "racelens run ./app")).starts_with("counted\n"));

    project.expect(0, "racelens run --write-baseline known.json ./app");
    project.write("kept.json", "as it was");
    let failed = project.expect(2, "racelens run --write-baseline kept.json -- ./app fail");
    assert_contains(&stderr(&failed), "kept.json is not written");
    assert_eq!(read(&project, "kept.json"), "as it was");
    project.expect(0, "racelens run --baseline known.json ./app");
    let output = project.expect(2, "racelens run --baseline missing.json ./app");
    assert_eq!(stdout(&output), "");
}

#[test]
fn a_failed_command_is_an_error_unless_there_are_races() {
    let project = project(&[]);
    configure(&project, &format!("{BUILD} && ./app fail"));
    let (outcome, _, said) = run(&project, 1);
    assert_eq!(outcome, "command_failed");
    assert_contains(&said, "warning: the command ended with status 1");
    project.write("src/counter.h", FIXED_HEADER);
    assert_contains(
        &run(&project, 2).2,
        "error: the command ended with status 1",
    );
    configure(&project, "./app");
    assert_eq!(run(&project, 0).0, "recorded");
    configure(&project, "true");
    assert_eq!(run(&project, 2).0, "error");
}

#[test]
fn a_failed_build_gives_no_report() {
    let project = project(&[]);
    // An editor may start racelens from outside PATH.
    configure(&project, &format!("{BUILD}; ./app"));
    project.expect(1, "r=$(command -v racelens); PATH=${PATH#*:} $r run");
    project.write("src/main.c", "int main(");
    let (outcome, report, said) = run(&project, 2);
    assert_eq!((&*outcome, &*report), ("build_failed", "counted\n"));
    assert_contains(&said, "error: the build failed: `cc -pthread src/counter.c");

    configure(&project, "cc src/*.c && ./app");
    let (outcome, report, _) = run(&project, 2);
    assert_eq!((&*outcome, &*report), ("build_failed", ""));
}

#[test]
fn traces_of_tests_that_are_gone_go_after_a_full_run() {
    let project = project(&[]);
    project.expect(0, &format!("{BUILD} && cp app gone && cp app by_hand"));
    configure(&project, "./app && ./gone");
    project.expect(0, "racelens record && racelens record ./by_hand");
    configure(&project, "./app fail && ./gone");
    assert_contains(&run(&project, 1).2, "kept 1 trace");
    assert!(project.path(".racelens/gone.trace").exists());
    configure(&project, "./app");
    assert_contains(&run(&project, 1).2, "removed: 1 trace");
    let left = json(&project, 1, "racelens check");
    assert_finds_the_race(&left, &["app.trace", "by_hand.trace"]);
}

#[test]
fn many_processes_take_few_lines() {
    let project = project(&[("alone.c", "int calls; int main(void) { return calls++; }")]);
    project.expect(
        0,
        &format!("{BUILD} && racelens compile cc alone.c -o alone"),
    );
    configure(&project, "for i in $(seq 12); do ./alone; ./app; done");
    let said = stderr(&project.expect(0, "racelens record"));
    let lines = Vec::from_iter(said.lines());
    assert!(lines[0].starts_with("recorded: .racelens/app.trace (2 threads"));
    let rest = [
        "recorded: 5 more processes with threads",
        "recorded: 12 processes that started no thread",
    ];
    assert_eq!(lines[7..], rest, "{said}");
    configure(&project, "./alone");
    assert_contains(&run(&project, 0).2, "nothing that ran started a thread");
}

#[test]
fn a_recording_that_the_settings_would_hide_gets_a_warning() {
    let project = project(&[("racelens.toml", "traces = ['**/*.std']")]);
    project.write("kept.std", "T1|w(x)|a.c:1\n");
    project.expect(0, "racelens build --copy -- cc -pthread src/*.c -o app");
    let said = stderr(&project.expect(0, "racelens record .racelens-build/app"));
    assert_contains(&said, "add \".racelens/\" to `traces`");
    assert_eq!(project.report("")["traces"].as_array().unwrap().len(), 1);
}

#[test]
fn a_rule_does_not_match_the_description_of_unnamed_memory() {
    let source = "#include <stdlib.h>\nvoid *block;\n#define POKE() (((char *)block)[3]++)\n\
        __attribute__((constructor)) void start(void) { block = malloc(8); }\n\
        void *count(void *unused) { POKE(); return unused; }\n";
    let rule = "[[suppress]]\nvariable = 'mem*'\nreason = 'known'";
    let project = project(&[("src/counter.c", source), ("racelens.toml", rule)]);
    let report = project.expect(1, &format!("{BUILD} && racelens run ./app"));
    assert_contains(&stdout(&report), "memory allocated at");
}
