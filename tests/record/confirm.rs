//! `racelens confirm` on real programs.

use serde_json::{Value, json};

use crate::support::{CLANG, GCC, Project, assert_contains, marked, reported, stderr, stdout};

/// The stages fix the order of the recording, and only delay the threads of a steered run.
const CONFIRM: &str = "LOOSE_STAGES=1 racelens confirm";

fn recorded(compiler: &str, program: &str) -> Project {
    let project = Project::new();
    project.build(compiler, program, "-DLOOSE_STAGES -o app");
    project.expect(0, "echo | racelens record -- ./app");
    project
}

/// The marked races of a program, each with its field `confirmed`.
fn outcomes(project: &Project, program: &str) -> Vec<Value> {
    let report = project.report("");
    assert_eq!(reported(&report), marked(program));
    let races = report["races"].as_array().unwrap().iter();
    races.map(|race| race["confirmed"].clone()).collect()
}

fn confirms_all(compiler: &str, program: &str) {
    let project = recorded(compiler, program);
    let output = project.expect(1, &format!("{CONFIRM} -- ./app"));
    let all = vec![true; marked(program).len()];
    assert_eq!(outcomes(&project, program), all, "{}", stdout(&output));
}

macro_rules! confirmed {
    ($($name:ident = $compiler:expr, $program:literal;)*) => {$(
        #[test]
        fn $name() {
            confirms_all(&$compiler, $program);
        }
    )*};
}

confirmed! {
    a_thread_waits_before_its_section = GCC, "confirm/racy/inside_section.c";
    a_third_thread_is_held_back = GCC, "confirm/racy/third_thread.c";
    a_thread_that_comes_too_early_is_held_back = GCC, "confirm/racy/too_early.c";
    one_element_among_thousands = format!("{GCC} -O2"), "confirm/racy/one_element.c";
    any_worker_of_a_pool = CLANG, "confirm/racy/pool.c";
    an_atomic_and_a_plain_access = CLANG, "racy/atomic_and_plain.c";
    a_free = GCC, "racy/hidden_use_after_free.c";
    the_memory_of_library_calls = GCC, "libc/racy/libc_memory.c";
    a_call_inside_a_library = GCC, "racy/string_in_library.cpp";
    descriptors = GCC, "libc/racy/closed_in_use.c";
    locks_and_their_kin = GCC, "libc/racy/destroyed_in_use.c";
}

#[test]
fn accesses_that_something_unseen_orders_are_never_confirmed() {
    let program = "confirm/unseen_order.c";
    let project = recorded(GCC, program);
    let text = stdout(&project.expect(0, "racelens confirm --runs 2 -- ./app"));
    assert_contains(&text, "0 of 4 confirmed, in 2 runs");
    assert_eq!(outcomes(&project, program), [false; 4]);
    // Each race must have had a thread held for it, or this would prove nothing.
    for race in project.report("")["races"].as_array().unwrap() {
        assert_contains(&race["steering"]["threads"].to_string(), "and waited");
    }
}

#[test]
fn an_outcome_lasts_until_the_next_recording() {
    let program = "racy/after_signals.c";
    let project = recorded(GCC, program);
    project.write("racelens.toml", "record = './app'");
    let id = project.report("")["races"][1]["id"].clone();
    let start = &id.as_str().unwrap()[..8];
    let text = stdout(&project.expect(1, &format!("{CONFIRM} {start}")));
    assert_contains(&text, "race on `y` at racy/after_signals.c:15 and");
    let report = project.report("");
    assert_eq!(report["races"][0]["id"], id);
    assert_eq!(outcomes(&project, program), [true, false]);
    assert_contains(
        &stdout(&project.expect(1, "racelens check")),
        "= confirmed:",
    );

    project.expect(0, "racelens record");
    assert_eq!(outcomes(&project, program), [false, false]);
}

#[test]
fn a_changed_or_missing_program_is_an_error() {
    let program = "racy/counter.c";
    for flags in ["", "-Wl,--build-id=none"] {
        let project = recorded(&format!("{GCC} {flags}"), program);
        let error = |line| stderr(&project.expect(2, line));
        assert_contains(&error("racelens confirm -- true"), "did not run app");
        assert_contains(&error("racelens confirm -- ./none"), "cannot run ./none");
        assert_contains(&error("racelens confirm zz -- ./app"), "no race has the id");
        assert_contains(&error("racelens confirm"), "racelens confirm -- ./app");
        project.expect(0, "mkdir old && cp app old");
        project.build(GCC, program, &format!("{flags} -O1 -o app"));
        for line in ["racelens confirm -- ./app", "racelens confirm -- env ./app"] {
            assert_contains(&error(line), "app has changed");
        }
        assert_eq!(project.report("")["races"][0]["steering"], json!(null));
        project.expect(1, "racelens confirm -- old/app");
    }
}

#[test]
fn other_traces_are_refused() {
    let project = Project::new();
    project.write(".racelens/a.std", "A|w(x)|A.java:1\nB|w(x)|A.java:2\n");
    let output = project.expect(2, "racelens confirm -- true");
    assert_contains(&stderr(&output), "confirm is for C and C++ only");
}

#[test]
fn a_child_process_is_steered_and_every_run_gets_the_input() {
    let project = recorded(GCC, "confirm/forked.c");
    project.write("input", "line\n");
    // The first run takes the input, but does not race.
    project.write(
        "run.sh",
        "if [ -e ran ]; then ./app; else cat >ran; ./app; fi",
    );
    project.expect(1, "racelens confirm -- sh run.sh <input");
}

#[test]
fn a_crash_and_a_hang_are_reported_with_their_hold() {
    for (argument, ending) in [
        ("crash", "was killed by SIGSEGV"),
        ("hang", "hung, with every thread blocked,"),
    ] {
        let project = recorded(GCC, "confirm/mishap.c");
        // The shell hides the signal.
        let line = format!("{CONFIRM} -- sh -c './app {argument}; true'");
        let crash =
            format!("the program {ending} after racelens held first at confirm/mishap.c:28");
        assert_contains(&stdout(&project.expect(1, &line)), &crash);
        assert_eq!(
            project.report("")["races"][0]["crashes"][0]["message"],
            crash
        );
    }
}

/// A recorded program with one race, which ends in this statement.
fn racy_counter(ending: &str) -> Project {
    let project = Project::new();
    let start = "#include \"common.h\"\nint x;\nTHREAD(work) { x++; return NULL; }\n";
    project.write(
        "app.c",
        format!("{start}int main(void) {{ run_both(work, work); {ending} }}"),
    );
    project.expect(1, &format!("{GCC} app.c -o app && racelens run -- ./app"));
    project
}

#[test]
fn a_crash_that_needs_no_hold_is_not_blamed_on_one() {
    let project = racy_counter("abort();");
    let text = stdout(&project.expect(1, "racelens confirm -- ./app"));
    assert!(!text.contains("racelens held"), "{text}");
}

#[test]
fn every_trace_with_the_race_gets_the_outcome() {
    let project = racy_counter("");
    project.expect(
        1,
        "cp .racelens/{app,copy}.trace && racelens confirm -- ./app",
    );
    for trace in [".racelens/app.trace", ".racelens/copy.trace"] {
        assert_eq!(project.report(trace)["races"][0]["confirmed"], true);
    }
}

#[test]
fn a_command_that_goes_on_is_ended_and_an_interrupt_keeps_the_results() {
    let program = "language/racy/plain_flag.c";
    let project = recorded(GCC, program);
    let id = project.report("")["races"][1]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    // Each of these would sleep on, and keep the test waiting for its pipes.
    let forever = "sleep 900";
    let line = format!("{CONFIRM} --show-output {id} -- sh -c './app; {forever}'");
    project.expect(1, &line);

    project.expect(0, "racelens record -- ./app");
    let script = format!("./app; [ -e ran ] && (kill $PPID) && {forever}; touch ran");
    let output = project.run(&format!("{CONFIRM} --show-output -- sh -c '{script}'"));
    assert_contains(&stdout(&output), "of 2 confirmed, in 2 runs");
    assert_contains(&stdout(&output), "racelens was interrupted");
    let races = project.report("")["races"].clone();
    assert_eq!(races[1]["steering"]["outcome"], "not-reproduced");

    let line = format!("racelens confirm --show-output --runs 1 --timeout 1 -- {forever}");
    assert_contains(&stderr(&project.run(&line)), "the run was ended after 1 s");
}

#[test]
fn a_program_is_steered_into_its_deadlock_and_ended() {
    for (program, name) in [
        ("deadlocks/transfer.c", "transfer.c:12"),
        ("deadlocks/after_wait.c", "after_wait.c:13 and"),
        ("deadlocks/philosophers.c", "philosophers.c:12"),
    ] {
        let project = recorded(GCC, program);
        project.expect(0, "racelens confirm -- ./app");
        let text = stdout(&project.expect(1, &format!("{CONFIRM} --deadlocks -- ./app")));
        assert_contains(&text, name);
        assert!(!text.contains("crash"), "{text}");
        assert_eq!(
            project.report("--deadlocks")["deadlocks"][0]["confirmed"],
            true
        );
    }
}

#[test]
fn a_deadlock_that_something_unseen_prevents_is_never_confirmed() {
    let project = recorded(GCC, "deadlocks/transfer.c");
    let id = project.report("--deadlocks")["deadlocks"][0]["id"].clone();
    let text = stdout(&project.expect(0, &format!("racelens confirm --runs 2 {id} -- ./app")));
    assert_contains(&text, "and waited");
}

/// What a debugger prints for these commands.
fn debug(project: &Project, flags: &str, commands: &str) -> String {
    project.write("commands", commands);
    let line = format!("cat commands | {CONFIRM} {flags} -- ./app");
    stdout(&project.expect(1, &line))
}

#[test]
fn gdb_and_lldb_stop_both_threads_at_the_marked_lines() {
    let program = "confirm/racy/inside_section.c";
    let (project, lines) = (recorded(GCC, program), &marked(program)[0]);
    let text = debug(&project, "--debug", "set width 0\ninfo threads\nprint x\n");
    let threads = Vec::from_iter(text.lines().filter(|it| it.contains("\"app\"")));
    for line in lines {
        assert!(threads.iter().any(|it| it.ends_with(line)), "{text}");
    }
    assert_contains(&text, "$1 = 0");

    let commands = [1, 2, 3].map(|it| format!("thread select {it}\nframe info\n"));
    let text = debug(&project, "--debugger lldb", &commands.concat());
    // lldb's echo of a command may come after its output, but this comes before all of it.
    let (_, answers) = text.rsplit_once("(lldb) frame select").unwrap();
    for line in lines {
        let place = line.rsplit('/').next().unwrap();
        assert_contains(answers, place);
    }
}

#[test]
fn the_selected_frames_are_the_users_own() {
    let program = "racy/hidden_in_vector.cpp";
    let project = recorded(&format!("{GCC} -O1"), program);
    let commands = "set width 0\necho <\nframe\necho >\nracer2\necho <\nframe\necho >\n";
    let text = debug(&project, "--debug", commands);
    let frames = text.split("(gdb) <").skip(1);
    let frames = Vec::from_iter(frames.filter_map(|it| it.lines().next()));
    for line in &marked(program)[0] {
        assert!(frames.iter().any(|it| it.ends_with(line)), "{text}");
    }
}

#[test]
fn a_deadlock_can_be_debugged_for_longer_than_a_hang_takes() {
    let project = recorded(GCC, "deadlocks/transfer.c");
    let text = debug(&project, "--deadlocks --debug", "shell sleep 3\n");
    assert_contains(&text, "racer2 is thread");
    assert_contains(&text, "deadlocks/transfer.c:12\n12");
    assert!(!text.contains("crash"), "{text}");
}
