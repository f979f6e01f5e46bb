//! Runs that are merged while they go on, and traces that lose their settled accesses.

use std::fs;

use crate::support::{Project, assert_contains, marked, programs, reported, stderr, stdout};

const LONG_RUN: &str = "process/long_run.c";

fn size(project: &Project, file: &str) -> u64 {
    fs::metadata(project.path(file)).unwrap().len()
}

#[test]
fn a_long_run_has_exactly_its_race_and_a_small_trace() {
    let project = Project::with_app(LONG_RUN);
    project.expect(0, "racelens record -o safe.trace ./app");
    project.expect(0, "racelens record -o racy.trace ./app racy");
    for (trace, races) in [("safe.trace", vec![]), ("racy.trace", marked(LONG_RUN))] {
        let report = project.report(trace);
        assert_eq!(reported(&report), races);
        // The run has 15 million accesses.
        assert!(size(&project, trace) < 1 << 20);
        let converted = stdout(&project.expect(0, &format!("racelens convert {trace}")));
        assert_eq!(report["traces"][0]["events"], converted.lines().count());
        assert!(converted.lines().count() < 100_000);
    }
    let report = project.report("racy.trace");
    let [a, b] = [0, 1].map(|at| &report["races"][0]["accesses"][at]["event"]);
    let witness = project.expect(0, &format!("racelens witness racy.trace {a} {b} | tail -2"));
    assert_eq!(stdout(&witness).matches("|w(early)|").count(), 2);
}

#[test]
fn the_logs_do_not_grow_with_the_run() {
    let project = Project::with_app(LONG_RUN);
    // Unmerged, they would take 80 MB. The program's output comes while they are still there.
    let line = "mkdir tmp; TMPDIR=tmp racelens record -- sh -c './app | (read x; du -sm tmp)'";
    let output = stdout(&project.expect(0, line));
    let megabytes: u32 = output.split('\t').next().unwrap().parse().unwrap();
    assert!(megabytes <= 12, "{output}");
}

#[test]
fn a_program_runs_on_when_racelens_is_killed() {
    let project = Project::with_app(LONG_RUN);
    // The program is a grandchild, which outlives racelens. It waits for the kill to be over.
    let orphan = "(while kill -0 $PPID; do sleep 0.1; done; ./app) & kill -KILL $PPID";
    let output = project.run(&format!(
        "TMPDIR=. racelens record -- sh -c '{orphan}'; true"
    ));
    assert_eq!(stdout(&output), "done\n");
}

#[test]
fn a_busy_process_that_outlives_the_command_is_no_failure() {
    let project = Project::with_app(LONG_RUN);
    let output = project.expect(0, "racelens record -- sh -c './app & sleep 0.3'");
    assert_eq!(stdout(&output), "done\n");
    assert!(reported(&project.report("")).is_empty());
}

#[test]
fn an_interrupt_after_the_run_keeps_the_trace_as_it_is() {
    let project = Project::with_app(LONG_RUN);
    // The signal comes as soon as racelens has seen the command end.
    let late = "./app racy; (while kill -0 $$; do :; done; sleep 0.05; kill -TERM $PPID) &";
    project.expect(
        0,
        &format!("racelens record -o run.trace -- sh -c '{late}'"),
    );
    assert!(size(&project, "run.trace") > 1 << 20);
    assert_eq!(reported(&project.report("run.trace")), marked(LONG_RUN));
}

#[test]
fn a_race_on_a_whole_buffer_that_needs_too_much_memory_is_blamed() {
    let project = Project::new();
    let source = "#include \"common.h\"\nchar big[1 << 20];\n\
        THREAD(fill) {\nfor (int i = 0; i < 1 << 20; i++) big[i] = 1;\nreturn 0; }\n\
        int main(void) { run_both(fill, fill); }";
    project.write("big.c", source);
    project.expect(
        0,
        "gcc -g -fsanitize=thread big.c && racelens record ./a.out",
    );
    let message = stderr(&project.expect(2, "racelens check --max-memory 20"));
    assert_contains(&message, "above all \"big\", at \"big.c:4\"");
}

#[test]
fn the_samples_of_all_versions_keep_their_races() {
    let project = Project::new();
    // The last is a recording of language/racy/weak_orders.c.
    let samples = [
        "bcfd9e3693c1 value+5",
        "f8ce5a8ecad2 late",
        "8f82df700164 relaxed, 1c3b676f879e unreleased, 9ebe8e2d0a53 unacquired, \
         63b16f0c7d8f fenced_too_early",
    ];
    for (version, races) in (1..).zip(samples) {
        let sample = programs().join(format!("../version-{version}.trace"));
        let report = project.report(&format!("'{}'", sample.display()));
        let found = report["races"].as_array().unwrap().iter();
        let found = Vec::from_iter(found.map(|it| format!("{} {}", it["id"], it["variable"])));
        assert_eq!(found.join(", ").replace('"', ""), races);
    }
}
