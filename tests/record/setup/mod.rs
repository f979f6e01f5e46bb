//! From a project with no settings to its races: `racelens init`, `racelens run` and build folders.

mod build_folders;
mod init;
mod run;
mod systems;

use std::fs;

use serde_json::Value;

use crate::support::{Project, reported, stderr};

/// Line 3 races with itself when two threads call it. gcc warns about the fence.
const COUNTER: &str = r#"#include "counter.h"
int counter;
void *count(void *unused) { BUMP(counter); __atomic_thread_fence(__ATOMIC_RELAXED); return unused; }
"#;
const HEADER: &str = "#define BUMP(it) it++\nvoid *count(void *);\n";
const FIXED_HEADER: &str =
    "#define BUMP(it) __atomic_add_fetch(&it, 1, __ATOMIC_SEQ_CST)\nvoid *count(void *);\n";

/// Its status is the number of its arguments.
const MAIN: &str = r#"#include <pthread.h>
#include <stdio.h>
#include "counter.h"
int main(int argc, char **argv) {
    pthread_t thread;
    pthread_create(&thread, 0, count, 0);
    count(argv);
    pthread_join(thread, 0);
    puts("counted");
    return argc - 1;
}
"#;

/// The sources of a racy program in `src/`, these other files, and no `racelens.toml`.
fn project(files: &[(&str, &str)]) -> Project {
    project_in("", files)
}

/// The same in a subfolder, whose name ends in a slash.
fn project_in(folder: &str, files: &[(&str, &str)]) -> Project {
    let project = Project::new();
    fs::remove_file(project.path("racelens.toml")).unwrap();
    let sources = [
        ("src/counter.c", COUNTER),
        ("src/counter.h", HEADER),
        ("src/main.c", MAIN),
    ];
    for (name, content) in sources.iter().chain(files) {
        project.write(&format!("{folder}{name}"), content);
    }
    project
}

fn read(project: &Project, name: &str) -> String {
    fs::read_to_string(project.path(name)).unwrap()
}

/// What a command prints with `--format json`, which must end with this status.
#[track_caller]
fn json(project: &Project, status: i32, line: &str) -> Value {
    let output = project.expect(status, &format!("{line} --format json"));
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", stderr(&output)))
}

/// The report has the counter's race, from just these traces, and no warning.
#[track_caller]
fn assert_finds_the_race(report: &Value, traces: &[&str]) {
    assert_eq!(reported(report), [["src/counter.c:3"; 2]], "{report:#}");
    assert_eq!(report["complete"], true, "{report:#}");
    let found = report["traces"].as_array().unwrap();
    let names = found.iter().map(|it| it["path"].as_str().unwrap());
    let names = Vec::from_iter(names.map(|it| it.rsplit('/').next().unwrap()));
    assert_eq!(names, traces);
    for trace in found {
        assert_eq!(trace["warnings"], serde_json::json!([]));
    }
}
