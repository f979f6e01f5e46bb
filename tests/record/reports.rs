//! What people see of a recorded race.

mod wording;

use crate::support::{CLANG, GCC, Project, assert_contains, marked, reported, stdout};

const VECTOR: &str = "racy/hidden_in_vector.cpp";

#[test]
fn variables_and_threads_are_named_without_addresses() {
    for (compiler, local) in [(GCC, "calls"), (CLANG, "work.calls")] {
        let project = Project::new();
        project.build(compiler, "process/names.c", "-o app");
        project.expect(0, "racelens record ./app");
        let report = project.report("");
        let races = report["races"].as_array().unwrap();
        let variables = Vec::from_iter(races.iter().map(|race| &race["variable"]));
        assert_eq!(variables, ["table+16", "heap@names.c:21+8", local]);
        assert_eq!(races[0]["observed"], true);

        let accesses = &races[0]["accesses"];
        let mut threads = [0, 1].map(|at| accesses[at]["thread"].as_str().unwrap());
        threads.sort_unstable();
        assert_eq!(threads, ["mail_er", "work@names.c:22"]);
        let inlined = serde_json::json!([
            {"function": "store", "file": "process/names.c", "line": 7},
            {"function": "work", "file": "process/names.c", "line": 13},
        ]);
        assert_eq!(accesses[0]["stack"], inlined);
    }
}

#[test]
fn a_thread_is_not_named_after_the_librarys_wrapper() {
    let project = Project::new();
    let source = "#include <thread>\nint x;\nvoid work() { x = 1; }\n\
                  int main() { std::thread t(work); x = 2; t.join(); }\n";
    project.write("app.cc", source);
    project.expect(0, "g++ -g -fsanitize=thread -pthread app.cc -o app");
    project.expect(0, "racelens record ./app");
    let text = stdout(&project.expect(1, "racelens check"));
    assert!(
        !text.contains("by std::") && !text.contains("_Invoker"),
        "{text}"
    );
    let accesses = project.report("")["races"][0]["accesses"].to_string();
    assert_contains(&accesses, r#""thread":"thread@app.cc:4""#);
}

#[test]
fn the_terminal_shows_both_stacks_and_stands_in_the_workspace() {
    let project = Project::with_app(VECTOR);
    project.expect(0, "racelens record ./app");
    let text = stdout(&project.expect(1, "racelens check"));
    let parts = [
        "--> racy/hidden_in_vector.cpp:12",
        "= predicted: the recorded run hid the race by chance",
        "std::vector::push_back\n    shop::Stock::add ",
        "read by main:\n    std::vector::size\n    main  racy/hidden_in_vector.cpp:27",
        "that ends in the race:",
    ];
    assert!(!text.contains("/usr/include"), "{text}");
    parts.iter().for_each(|part| assert_contains(&text, part));
}

#[test]
fn calls_that_a_longjmp_left_are_not_in_the_stack() {
    let project = Project::with_app("racy/after_longjmp.c");
    project.expect(0, "racelens record ./app");
    let report = project.report("").to_string();
    assert!(
        report.contains("\"store\"") && !report.contains("dive"),
        "{report}"
    );
}

#[test]
fn a_trace_needs_neither_its_program_nor_its_name_and_notices_edits() {
    let (program, note) = ("racy/counter.c", "has changed since the recording");
    let project = Project::with_app(program);
    project.expect(0, "racelens record -o run.log ./app && rm app");
    project.expect(0, &format!("touch -d tomorrow {program}"));
    assert_eq!(reported(&project.report("run.log")), marked(program));
    assert!(!stdout(&project.expect(1, "racelens check run.log")).contains(note));
    project.expect(
        0,
        &format!("echo >> {program} && touch -d yesterday {program}"),
    );
    assert_contains(&stdout(&project.expect(1, "racelens check run.log")), note);
}

#[test]
fn a_witness_is_a_trace_that_ends_in_the_same_race() {
    let program = "racy/after_signals.c";
    let project = Project::with_app(program);
    project.expect(0, "racelens record -o run ./app");
    let accesses = &project.report("run")["races"][1]["accesses"];
    let (first, second) = (&accesses[0]["event"], &accesses[1]["event"]);
    project.expect(
        0,
        &format!("racelens witness run {first} {second} > witness.std"),
    );
    assert!(reported(&project.report("witness.std")).contains(&marked(program)[1]));
}

#[test]
fn a_converted_trace_has_the_same_races() {
    for program in ["racy/after_signals.c", "safe/odd_unlocks.c"] {
        let project = Project::with_app(program);
        project.expect(0, "racelens record -o run ./app");
        project.expect(0, "racelens convert run -o run.std");
        assert_eq!(reported(&project.report("run.std")), marked(program));
    }
}
