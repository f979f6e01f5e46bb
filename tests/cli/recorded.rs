//! Suppressions and baselines on what `racelens record` writes.

use std::process::Command;

use crate::support::{Project, column};

const PROGRAM: &str = "\
#include <pthread.h>
#include <stdlib.h>
int *hits, misses;
void bump(void) { ++*hits; }
void *serve(void *unused) {
    bump();
    return unused;
}
int main(void) {
    pthread_t thread;
    hits = calloc(1, sizeof *hits);
    pthread_create(&thread, 0, serve, 0);
    *hits = 0;
    return pthread_join(thread, 0);
}
";

fn record(project: &Project, source: &str) {
    project.write("app.c", source);
    let mut gcc = Command::new("gcc");
    gcc.args(["-g", "-fsanitize=thread", "app.c", "-o", "app"]);
    assert!(
        gcc.current_dir(project.path(""))
            .status()
            .unwrap()
            .success()
    );
    let run = project.run("record -- ./app");
    assert_eq!(run.status, 0, "{run:?}");
}

#[test]
fn a_baseline_outlasts_a_new_build_and_catches_a_new_race() {
    let project = Project::new(&[]);
    record(&project, PROGRAM);
    project.run("check --write-baseline known.json");

    let moved = format!("char padding[4096];\n\n{PROGRAM}");
    record(
        &project,
        &moved.replace("    hits =", "    hits = malloc(99);\n    hits ="),
    );
    assert_eq!(project.run("check").status, 1);
    assert_eq!(project.run("check --baseline known.json").status, 0);

    record(
        &project,
        &moved.replace("    return", "    misses++;\n    return"),
    );
    let report = project.json("--baseline known.json");
    assert_eq!(column(&report["races"], "/variable"), ["misses"]);
    assert_eq!(
        column(&report["suppressed"], "/suppression/kind"),
        ["baseline"]
    );
}

#[test]
fn a_function_rule_sees_the_call_stack() {
    let project = Project::new(&[]);
    record(&project, PROGRAM);
    for (function, status) in [("bump", 0), ("serve", 0), ("calloc", 1)] {
        let rule = format!("[[suppress]]\nfunction = '{function}'\nreason = 'known'");
        project.write("racelens.toml", rule);
        assert_eq!(project.run("check").status, status, "{function}");
    }
}
