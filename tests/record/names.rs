//! What reports call memory, locks and threads.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde_json::{Value, json};

use crate::support::{CLANG, GCC, Project, assert_contains, programs, stderr, stdout};

const MEMORY: &str = "names/racy/memory.c";

fn record(project: &Project) -> Value {
    project.expect(0, "racelens record -- ./app");
    project.report("")
}

fn build(compiler: &str, program: &str, flags: &str) -> Project {
    let project = Project::new();
    project.build(compiler, program, &format!("-fno-builtin {flags} -o app"));
    project
}

fn races(report: &Value) -> &[Value] {
    report["races"].as_array().unwrap()
}

fn accesses(report: &Value) -> impl Iterator<Item = &Value> {
    (races(report).iter()).flat_map(|race| race["accesses"].as_array().unwrap())
}

/// By line: the name of its race with itself.
fn names(report: &Value) -> BTreeMap<u64, String> {
    let lines = |race: &Value| [0, 1].map(|at| race["accesses"][at]["line"].as_u64().unwrap());
    let races = races(report)
        .iter()
        .map(|race| (lines(race), &race["name"]));
    let own = races.filter(|([first, second], _)| first == second);
    (own.map(|(lines, name)| (lines[0], name.as_str().unwrap().into()))).collect()
}

/// The lines that end in `// is NAME`.
fn marked_names(program: &str) -> BTreeMap<u64, String> {
    let source = fs::read_to_string(programs().join(program)).unwrap();
    let lines = (1..).zip(source.lines());
    (lines.filter_map(|(line, text)| Some((line, text.split_once("// is ")?.1.into())))).collect()
}

/// The label of each racing thread, with the locks that it holds.
fn holders(report: &Value) -> Value {
    let label = |access: &Value| access["thread_label"].as_str().unwrap().to_owned();
    Value::Object((accesses(report).map(|it| (label(it), it["locks"].clone()))).collect())
}

#[track_caller]
fn check(compiler: &str, program: &str, flags: &str) {
    let report = record(&build(compiler, program, flags));
    assert_eq!(names(&report), marked_names(program), "{compiler} {flags}");
}

#[test]
fn memory_in_c_has_its_source_name() {
    for (compiler, flags) in [(GCC, "-O0"), (GCC, "-O2"), (CLANG, "-O0"), (CLANG, "-O2")] {
        check(compiler, MEMORY, flags);
    }
}

#[test]
fn members_and_containers_have_their_source_names() {
    check(GCC, "names/racy/members.cpp", "-O0");
    check(CLANG, "names/racy/members.cpp", "-O2");
}

#[test]
fn doubtful_memory_gets_no_wrong_name() {
    check(GCC, "names/racy/doubtful.c", "-O0");
}

#[test]
fn debug_information_is_found_wherever_it_is() {
    check(GCC, MEMORY, "-gz -gdwarf-4");
    check(GCC, MEMORY, "-gsplit-dwarf");
    for flags in ["", "-Wl,--build-id=none"] {
        let project = build(GCC, MEMORY, flags);
        project.expect(0, "objcopy --only-keep-debug app app.debug");
        project.expect(0, "objcopy --strip-all --add-gnu-debuglink=app.debug app");
        assert_eq!(names(&record(&project)), marked_names(MEMORY));
    }
}

#[test]
fn a_debug_file_of_another_build_is_not_used() {
    let project = build(GCC, MEMORY, "-O0");
    project.expect(0, "objcopy --only-keep-debug app app.debug");
    project.build(GCC, MEMORY, "-O1 -fno-builtin -o app");
    project.expect(0, "objcopy --strip-debug --add-gnu-debuglink=app.debug app");
    let output = project.expect(0, "racelens record -- ./app");
    assert_contains(&stderr(&output), "code without debug information");
}

#[test]
fn names_outlive_the_binary_and_the_source() {
    let project = build(GCC, MEMORY, "");
    project.expect(0, "racelens record -- ./app && rm -r app names");
    assert_eq!(names(&project.report("")), marked_names(MEMORY));
}

#[test]
fn names_survive_compaction() {
    let project = Project::new();
    project.build(GCC, "names/racy/long_run.c", "-O1 -fno-builtin -o app");
    let report = record(&project);
    assert_eq!(names(&report), marked_names("names/racy/long_run.c"));
    let trace = project.path(".racelens").join(&project.stored()[0]);
    assert!(trace.metadata().unwrap().len() < 100_000);
}

#[test]
fn without_the_source_globals_keep_their_names() {
    let project = build(GCC, MEMORY, "");
    project.expect(0, "rm -r names");
    let names = BTreeSet::from_iter(names(&record(&project)).into_values());
    assert!(names.contains("config.limits[3].max"), "{names:?}");
    // Where there is no name, JSON repeats `variable`, and the text says where the memory is.
    assert!(
        names.iter().any(|it| it.starts_with("stack@main-")),
        "{names:?}"
    );
    let text = stdout(&project.expect(1, "racelens check"));
    assert_contains(&text, "memory on the stack of main");
}

#[test]
fn wrappers_are_seen_through() {
    for (compiler, flags) in [(GCC, "-O0"), (CLANG, "-O2")] {
        let project = build(compiler, "names/racy/wrappers.c", flags);
        let report = record(&project);
        assert_eq!(report["races"][0]["name"], "account->balance");
        assert_eq!(report["races"][0]["variable"], "heap@wrappers.c:13+8");
        let expected = json!({"deposit": ["first"], "cashier": ["queue::lock"]});
        assert_eq!(holders(&report), expected);
        // The locks are taken at the calls of `take`, and not inside it.
        let events = stdout(&project.expect(0, "racelens convert .racelens/*"));
        let acquires = events.lines().filter(|line| line.contains("|acq("));
        let lines = acquires.filter_map(|line| line.rsplit(':').nth(1));
        assert_eq!(BTreeSet::from_iter(lines), ["31", "37"].into());
    }
}

#[test]
fn threads_and_their_locks_have_short_names() {
    let report = record(&build(GCC, "names/racy/locks.cpp", "-O1"));
    let expected = json!({
        "main": [],
        "compact": ["Table::mutex_"],
        "enrol": ["registry.guard"],
        "logger": ["local"],
        "janitor": [],
        "scanner 1": ["Table::index_lock_"],
        "scanner 2": ["Table::index_lock_"],
    });
    assert_eq!(holders(&report), expected);
}

#[test]
fn code_that_the_compiler_made_up_needs_no_lines() {
    for program in ["names/racy/thunk.cpp", "names/safe/thread_local.cpp"] {
        let report = record(&build(GCC, program, ""));
        assert_eq!(report["traces"][0]["warnings"], json!([]));
        let names = Vec::from_iter(races(&report).iter().map(|race| &race["name"]));
        let expected: &[&str] = if program.contains("racy") {
            &["both.count"]
        } else {
            &[]
        };
        assert_eq!(names, expected);
    }
}

#[test]
fn code_without_instrumentation_needs_no_lines() {
    let (project, program) = (Project::new(), "names/safe/harness.c");
    project.build("gcc -DHARNESS -c", program, "-o harness.o");
    project.build(GCC, program, "harness.o -o app");
    let output = project.expect(0, "racelens record -- ./app");
    assert!(!stderr(&output).contains("debug information"), "{output:?}");

    project.build("gcc -fsanitize=thread", program, "harness.o -o app");
    let output = project.expect(0, "racelens record -- ./app");
    assert_contains(&stderr(&output), "code without debug information");
}
