//! What cannot be recorded gets a message, and never a trace that says "no races".

use std::fs;

use crate::support::{GCC, Project, assert_contains, marked, reported, stderr};

const ENDING: &str = "process/ending.c";

fn assert_refused(compiler: &str, line: &str, parts: &[&str]) {
    let project = Project::new();
    project.build(compiler, ENDING, "-o app");
    let message = stderr(&project.expect(2, line));
    parts
        .iter()
        .for_each(|part| assert_contains(&message, part));
    assert_contains(
        &stderr(&project.expect(2, "racelens check")),
        "no trace found",
    );
}

#[test]
fn an_uninstrumented_program_gets_the_flags() {
    let flags = [
        "`gcc -g -fsanitize=thread`",
        "`clang -g -fsanitize=thread -shared-libsan`",
    ];
    assert_refused("gcc -g -pthread", "racelens record ./app", &flags);
    let only_linked = format!("gcc -c {ENDING} && {GCC} ending.o -o app && racelens record ./app");
    assert_refused("gcc -pthread", &only_linked, &flags);
}

#[test]
fn a_sanitizer_that_is_linked_in_gets_the_flags() {
    let parts = [
        "runtime is linked into it",
        "-shared-libsan",
        "without -static-libtsan",
    ];
    for compiler in [
        &format!("{GCC} -static-libtsan"),
        "clang -g -fsanitize=thread",
    ] {
        assert_refused(compiler, "racelens record ./app", &parts);
        assert_refused(compiler, "racelens record -- sh -c './app; true'", &parts);
    }
}

#[test]
fn a_program_or_a_place_that_cannot_be_used_is_named() {
    assert_refused(GCC, "racelens record ./missing", &["cannot run ./missing"]);
    assert_refused(
        GCC,
        "racelens record -o process ./app",
        &["not a regular file"],
    );
    assert_refused(
        GCC,
        "racelens record -o app/t ./app",
        &["cannot write a trace to app/t"],
    );
    assert_refused(GCC, "TMPDIR=missing racelens record ./app", &["set TMPDIR"]);
}

#[test]
fn without_debug_information_races_are_still_found_and_the_flag_is_named() {
    let project = Project::new();
    project.build("gcc -fsanitize=thread -pthread", ENDING, "-o app");
    let advice = "compile with `-g -fsanitize=thread`";
    assert_contains(&stderr(&project.expect(0, "racelens record ./app")), advice);
    let report = project.report("");
    assert_contains(report["traces"][0]["warnings"][0].as_str().unwrap(), advice);
    assert_contains(
        report["races"][0]["accesses"][0]["location"]
            .as_str()
            .unwrap(),
        "store+0x",
    );
}

#[test]
fn a_limit_stops_the_recording_and_keeps_the_previous_trace() {
    let project = Project::with_app(ENDING);
    project.expect(0, "racelens record ./app");
    let previous = fs::read(project.path(".racelens/app.trace")).unwrap();
    let limits = [
        ("racelens record --max-size 1", "--max-size"),
        // Room for the recorder's library, but not for a thread's log.
        ("ulimit -f 2000; racelens record", "File too large"),
    ];
    for (record, cause) in limits {
        let line = format!("{record} -- sh -c './app long && echo ran to its end >&2'");
        let message = stderr(&project.expect(2, &line));
        for part in [
            "ran to its end",
            "stopped early",
            cause,
            "app.trace.partial",
        ] {
            assert_contains(&message, part);
        }
        assert_eq!(
            fs::read(project.path(".racelens/app.trace")).unwrap(),
            previous
        );
        let output = project.run("racelens check --format json .racelens/app.trace.partial");
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(reported(&report), marked(ENDING));
        assert_eq!(report["complete"], false);
        assert_contains(
            report["traces"][0]["warnings"][0].as_str().unwrap(),
            "stopped before",
        );
    }
    project.expect(2, "ulimit -f 1; racelens record ./app");
    assert_eq!(
        fs::read(project.path(".racelens/app.trace")).unwrap(),
        previous
    );
    project.expect(0, "racelens record ./app");
    assert_eq!(project.stored(), [".gitignore", "app.trace"]);
}

#[test]
fn a_source_that_is_newer_than_the_program_is_named() {
    let project = Project::with_app(ENDING);
    let output = project.expect(0, "touch -d '1 hour ago' app && racelens record ./app");
    assert_contains(
        &stderr(&output),
        "ending.c changed after the program was built",
    );
}

#[test]
fn a_program_with_one_thread_is_not_called_safe_in_silence() {
    let project = Project::new();
    project.write("one.c", "int x; int main(void) { return x; }");
    project.expect(0, &format!("{GCC} one.c -o one && racelens record ./one"));
    assert_contains(
        &stderr(&project.expect(0, "racelens check")),
        "only one thread",
    );
}

#[test]
fn a_failed_build_is_not_blamed_on_missing_flags() {
    let project = Project::with_app(ENDING);
    project.write("broken.c", "int main(");
    let line = format!("racelens record -- sh -c '{GCC} broken.c -o app && ./app'");
    let message = stderr(&project.expect(2, &line));
    assert_contains(&message, "the command failed with status 1");
    assert!(!message.contains("-fsanitize") && !message.contains("earlier run"));
    project.expect(0, "racelens record ./app");
    assert_contains(&stderr(&project.expect(2, &line)), "from an earlier run");

    project.build("gcc -pthread", ENDING, "-o app");
    let message = stderr(&project.expect(2, "racelens record -- sh -c './app; exit 3'"));
    assert_contains(&message, "failed with status 3");
    assert_contains(&message, "-fsanitize=thread");
}

#[test]
fn a_build_systems_trial_of_the_compiler_leaves_no_trace() {
    let project = Project::with_app(ENDING);
    project.expect(
        0,
        "cp app conftest && racelens record -- sh -c './conftest; ./app'",
    );
    assert_eq!(project.stored(), [".gitignore", "app.trace"]);
}
