//! `racelens run --explore`: races that no single run implies, and what becomes of them.

use std::fs;

use serde_json::Value;

use crate::support::{CLANG, GCC, Project, assert_contains, marked, reported, stderr, stdout};

/// The programs order their threads by sleeping. On a busy machine the first run may then show the
/// race by itself, or a steered run may miss it.
const ATTEMPTS: usize = 5;
/// So much that only the suspects end the search.
const EXPLORE: &str = "racelens run --explore-time 60";
const COUNTER: &str = "hidden/racy/shared_counter.c";

fn races(report: &Value) -> &Vec<Value> {
    report["races"].as_array().unwrap()
}

fn kept(project: &Project) -> Vec<String> {
    let stored = project.stored().into_iter();
    Vec::from_iter(stored.filter(|it| it.contains("explor")))
}

/// Runs a command until `check` shows the program's races, all confirmed, which the first trace lacks.
/// Gives what the command printed on standard error. No attempt may report anything else.
fn find(project: &Project, program: &str, command: &str) -> String {
    let (expected, mut said) = (marked(program), String::new());
    for _ in 0..ATTEMPTS {
        said = stderr(&project.run(command));
        let report = project.report("");
        let found = reported(&report);
        assert!(found.iter().all(|it| expected.contains(it)), "{report:#}");
        let is_new =
            |race: &Value| race["confirmed"] == true && race["trace"] != ".racelens/app.trace";
        if found == expected && races(&report).iter().all(is_new) {
            return said;
        }
    }
    panic!("the races of {program} were not found:\n{said}");
}

macro_rules! hidden {
    ($($name:ident = $compiler:expr, $program:literal;)*) => {$(
        #[test]
        fn $name() {
            let (project, program) = (Project::new(), concat!("hidden/racy/", $program));
            project.build(&$compiler, program, "-o app");
            find(&project, program, &format!("{EXPLORE} ./app"));
        }
    )*};
}

hidden! {
    among_hand_overs = GCC, "among_hand_overs.c";
    free_list = GCC, "free_list.c";
    inside_section = GCC, "inside_section.c";
    large_run = GCC, "large_run.c";
    lazy_early_read = GCC, "lazy_early_read.cpp";
    logger = GCC, "logger.cpp";
    one_busy_worker = GCC, "one_busy_worker.c";
    reference_count = GCC, "reference_count.c";
    shared_pointer = GCC, "shared_pointer.cpp";
    task_pool = GCC, "task_pool.cpp";
    free_list_with_clang = CLANG, "free_list.c";
    optimised_section = format!("{GCC} -O2 -fno-builtin"), "inside_section.c";
}

#[test]
fn suspects_that_are_no_races_are_tried_and_never_reported() {
    for program in [
        "hidden/safe/pooled_buffers.c",
        "hidden/safe/benign.c",
        "safe/semaphores.c",
    ] {
        let project = Project::with_app(program);
        let said = stderr(&project.expect(0, "racelens run --explore-time 2 ./app"));
        assert_contains(&said, "explored: 0 new races in ");
        assert!(!said.contains("; 0 of "), "{said}");
        assert_eq!(project.stored(), [".gitignore", "app.trace"]);
    }
}

#[test]
fn a_run_without_suspects_is_not_repeated() {
    let project = Project::with_app("hidden/safe/phases.c");
    let output = project.expect(0, "racelens run --explore -- sh -c './app && echo >>runs'");
    assert_contains(&stderr(&output), "the run has no suspects");
    assert_eq!(fs::read(project.path("runs")).unwrap(), b"\n");
}

#[test]
fn a_find_is_an_ordinary_race_until_the_next_recording() {
    let project = Project::with_app(COUNTER);
    let said = find(&project, COUNTER, &format!("{EXPLORE} ./app >report"));
    assert_contains(
        &said,
        "exploring: 1 suspect; the command runs again, several times",
    );
    assert_contains(
        &said,
        &format!("found: a race between {COUNTER}:16 and {COUNTER}:21\n"),
    );
    assert_contains(&said, "1 of 1 suspect tried, 0 remaining\n");
    let text = stdout(&project.expect(1, "racelens check"));
    for text in [text, fs::read_to_string(project.path("report")).unwrap()] {
        for part in [
            "race on `limit`",
            "confirmed",
            "read by serve:",
            "write by main:",
        ] {
            assert_contains(&text, part);
        }
    }
    let report = project.report("");
    let (race, trace) = (&races(&report)[0], ".racelens/app.explored-1.trace");
    let [a, b] = [0, 1].map(|at| &race["accesses"][at]["event"]);
    project.expect(0, &format!("racelens witness {trace} {a} {b}"));

    project.expect(0, "cp app other && racelens record ./other");
    assert_eq!(kept(&project).len(), 2, "the trace and its outcomes");
    project.expect(0, "racelens record ./app");
    assert!(kept(&project).is_empty());
}

#[test]
fn a_find_goes_when_the_configured_command_no_longer_runs_its_program() {
    let project = Project::with_app(COUNTER);
    project.write(
        "racelens.toml",
        "record = 'racelens build -- cp app other && ./app'",
    );
    find(&project, COUNTER, EXPLORE);
    project.write("racelens.toml", "record = './other'");
    project.expect(0, "racelens record");
    assert!(kept(&project).is_empty());
}

#[test]
fn later_runs_read_the_same_input_and_print_nothing() {
    let project = Project::with_app(COUNTER);
    project.write("input", "./app\n");
    let command =
        format!("{EXPLORE} --format json sh -c 'read it; echo ran $it; $it' <input >json");
    let said = find(&project, COUNTER, &command);
    assert_eq!(said.matches("ran ./app").count(), 1, "{said}");
    let report: Value = serde_json::from_slice(&fs::read(project.path("json")).unwrap()).unwrap();
    assert_eq!(races(&report)[0]["confirmed"], true);
}

#[test]
fn the_budget_ends_the_runs_and_what_remains_is_counted() {
    let project = Project::with_app("hidden/safe/pooled_buffers.c");
    let script = "[ -e runs ] || ./app; echo >>runs; sleep 1";
    let output = project.expect(
        0,
        &format!("racelens run --explore-time 1 sh -c '{script}'"),
    );
    assert_eq!(fs::read(project.path("runs")).unwrap(), b"\n\n");
    let said = stderr(&output);
    let count = said
        .split("exploring: ")
        .nth(1)
        .and_then(|it| it.split(' ').next());
    let count = count.unwrap();
    let end = format!("0 of {count} suspects tried, {count} remaining; more --explore-time");
    assert_contains(&said, &end);
}

#[test]
fn a_signal_leaves_what_was_found() {
    let project = Project::with_app(COUNTER);
    project.build(GCC, "hidden/safe/pooled_buffers.c", "-o pool");
    // The pool's suspects keep the runs going. The first run after the find sends the signal.
    let stop = |signal: &str| {
        let script = format!(
            "if [ -e .racelens/app.explored-1.trace ]; then \
             sh -c \"kill -{signal} $PPID\"; exec sleep 60; fi; ./app; ./pool"
        );
        let command = format!("rm -rf .racelens; TMPDIR=$PWD {EXPLORE} sh -c '{script}' >report");
        find(&project, COUNTER, &command)
    };
    assert_contains(&stop("TERM"), "; interrupted\n");
    assert_contains(
        &fs::read_to_string(project.path("report")).unwrap(),
        "confirmed",
    );
    assert_eq!(kept(&project).len(), 2);

    assert!(!stop("KILL").contains("explored:"));
    assert_eq!(kept(&project).len(), 3, "the scratch folder is left too");
    project.expect(0, "racelens record ./app");
    assert!(kept(&project).is_empty());
}

#[test]
fn a_crash_is_reported_with_its_hold() {
    let project = Project::with_app("hidden/crash.c");
    let crash = "killed by SIGSEGV after racelens held a thread at hidden/crash.c:25";
    let has_crash = |command: &str| stdout(&project.run(command)).contains(crash);
    assert!((0..ATTEMPTS).any(|_| has_crash(&format!("ulimit -c 0; {EXPLORE} ./app"))));
    assert!(has_crash("racelens check"));
    assert_eq!(races(&project.report("")).len(), 0);
}

#[test]
fn a_deadlock_behind_a_reference_count_is_made_to_happen() {
    let project = Project::with_app("hidden/shared_accounts.cpp");
    let found = (0..ATTEMPTS).find_map(|_| {
        let said = stderr(&project.run(&format!("{EXPLORE} --deadlocks ./app")));
        said.contains(" and 1 new deadlock in ").then_some(said)
    });
    assert_contains(
        &found.unwrap(),
        "found: a deadlock at hidden/shared_accounts.cpp:14\n",
    );
    let report = stdout(&project.expect(1, "racelens check --deadlocks --format json"));
    let report: Value = serde_json::from_str(&report).unwrap();
    let [deadlock] = &report["deadlocks"].as_array().unwrap()[..] else {
        panic!("{report:#}");
    };
    assert_eq!(deadlock["trace"], ".racelens/app.explored-1.trace");
    assert_eq!(deadlock["confirmed"], true);
    project.expect(0, "racelens check");
}

#[test]
fn a_suppressed_cycle_is_not_tried() {
    let project = Project::with_app("hidden/shared_accounts.cpp");
    let rule = "[[suppress]]\nfunction = 'transfer'\nreason = 'known'\n";
    project.write("racelens.toml", rule);
    let said = stderr(&project.expect(0, &format!("{EXPLORE} --deadlocks ./app")));
    assert!(!said.contains("found: a deadlock"), "{said}");
    assert!(kept(&project).is_empty());
}

#[test]
fn a_cycle_that_cannot_close_is_tried_and_never_reported() {
    let project = Project::with_app("hidden/safe/published_while_locked.c");
    let is_tried = |_| {
        let output = project.expect(0, "racelens run --explore-time 2 --deadlocks ./app");
        assert!(kept(&project).is_empty());
        stderr(&output).contains("1 of 1 suspect tried")
    };
    assert!((0..ATTEMPTS).any(is_tried));
}
