//! What libc and the sanitizer's interface do to memory and to the order of threads.

use serde_json::Value;

use crate::cases::reports;
use crate::support::{CLANG, GCC, Project, assert_contains, stderr, stdout};

cases! {
    gcc, GCC,
    closed_in_use = "libc/racy/closed_in_use.c",
    destroyed_in_use = "libc/racy/destroyed_in_use.c",
    failed_munmap = "libc/racy/failed_munmap.c",
    ignored_order = "libc/racy/ignored_order.c",
    lock_used_again = "libc/racy/lock_used_again.c",
    notify_after_unlock = "libc/racy/notify_after_unlock.cpp",
    outliving_main = "libc/racy/outliving_main.c",
    rarer_functions = "libc/racy/rarer_functions.c",
    separate_channels = "libc/racy/separate_channels.c",
    use_after_free = "libc/racy/use_after_free.c",
    exact_extents = "libc/safe/exact_extents.c",
    hand_offs = "libc/safe/hand_offs.c",
    handlers = "libc/safe/handlers.c",
    interface = "libc/safe/interface.c",
    last_user_destroys = "libc/safe/last_user_destroys.c",
    leaving_the_recorder = "libc/safe/leaving_the_recorder.c",
    reused_numbers = "libc/safe/reused_numbers.c",
}

cases! {
    fortified, format!("{GCC} -O2 -fno-builtin -D_FORTIFY_SOURCE=2"),
    hand_offs = "libc/safe/hand_offs.c",
}

cases! {
    clang, CLANG,
    destroyed_in_use = "libc/racy/destroyed_in_use.c",
    fibers = "libc/racy/fibers.c",
    libc_memory = "libc/racy/libc_memory.c",
    outliving_main = "libc/racy/outliving_main.c",
    interface = "libc/safe/interface.c",
}

fn functions(access: &Value) -> Vec<&str> {
    let frames = access["stack"].as_array().unwrap().iter();
    Vec::from_iter(frames.map(|frame| frame["function"].as_str().unwrap()))
}

#[test]
fn a_fiber_has_its_own_name_and_stack() {
    for report in reports(GCC, "libc/racy/fibers.c") {
        let access = &report["races"][0]["accesses"][0];
        assert_eq!(access["thread"], "counter");
        assert_eq!(functions(access), ["tally_up", "count"]);
    }
}

#[test]
fn a_race_on_a_descriptor_names_it_and_its_closing() {
    let project = Project::with_app("libc/racy/closed_in_use.c");
    project.expect(0, "racelens record -- ./app");
    let report = project.report("");
    let race = &report["races"][0];
    assert_contains(race["variable"].as_str().unwrap(), "file descriptor ");
    assert_eq!(functions(&race["accesses"][1]), ["close", "main"]);
}

#[test]
fn libc_races_with_the_program_and_on_its_own_buffers() {
    for report in reports(GCC, "libc/racy/libc_memory.c") {
        let mut races = report["races"].as_array().unwrap().iter();
        assert!(races.any(|race| race["variable"] == "result of localtime"));
    }
}

#[test]
fn the_wait_at_exit_follows_the_option_and_ends_when_threads_are_stuck() {
    let project = Project::with_app("libc/lingering.c");
    let output = |milliseconds: u32, seconds: u32| {
        let options = format!("TSAN_OPTIONS=verbosity=0:atexit_sleep_ms={milliseconds}");
        stdout(&project.expect(
            0,
            &format!("{options} timeout 300 racelens record -- ./app {seconds}"),
        ))
    };
    assert_eq!(output(0, 1000), "");
    assert_eq!(output(1_000_000, 2), "late\n");
}

#[test]
fn undefined_behaviour_is_told_once_with_either_compiler() {
    for compiler in [GCC, CLANG] {
        let project = Project::new();
        project.build(compiler, "libc/undefined.c", "-fsanitize=undefined -o app");
        let text = stderr(&project.expect(0, "racelens record -- ./app"));
        assert_eq!(text.matches("runtime error: ").count(), 1, "{text}");
        assert_contains(&text, "libc/undefined.c:6:");
        assert_contains(&text, "integer overflow");
        let halted = project.run("UBSAN_OPTIONS=halt_on_error=1 racelens record -- ./app");
        assert!(!halted.status.success());
    }
}
