//! The races that C and C++ define by happens-before.

use crate::support::{CLANG, GCC, Project, stdout};

cases! {
    gcc, GCC,
    ended_release_sequence = "language/racy/ended_release_sequence.c",
    failed_exchange = "language/racy/failed_exchange.c",
    failed_trylock = "language/racy/failed_trylock.c",
    failed_trylock_after_section = "language/racy/failed_trylock_after_section.c",
    plain_flag = "language/racy/plain_flag.c",
    race_masks_race = "language/racy/race_masks_race.c",
    signal_alone = "language/racy/signal_alone.c",
    weak_orders = "language/racy/weak_orders.c",
    zeroed_block = "language/racy/zeroed_block.c",
    fences = "language/safe/fences.cpp",
    release_sequence = "language/safe/release_sequence.c",
    signal_under_lock = "language/safe/signal_under_lock.c",
}

cases! {
    clang, CLANG,
    failed_exchange = "language/racy/failed_exchange.c",
    weak_orders = "language/racy/weak_orders.c",
    wide_atomics = "language/racy/wide_atomics.c",
    release_sequence = "language/safe/release_sequence.c",
}

cases! {
    libcxx, format!("{CLANG} -stdlib=libc++"),
    fences = "language/safe/fences.cpp",
}

#[test]
fn each_race_is_observed_and_has_a_witness_that_ends_in_its_accesses() {
    let project = Project::with_app("language/racy/weak_orders.c");
    project.expect(0, "racelens record -o run.trace -- ./app");
    let report = project.report("run.trace");
    for race in report["races"].as_array().unwrap() {
        assert_eq!(race["observed"], true);
        let [a, b] = [0, 1].map(|at| &race["accesses"][at]);
        let command = format!("racelens witness run.trace {} {}", a["event"], b["event"]);
        let witness = stdout(&project.expect(0, &command));
        let last = Vec::from_iter(witness.lines().rev().take(2));
        for (line, access) in last.iter().zip([b, a]) {
            assert!(
                line.ends_with(access["location"].as_str().unwrap()),
                "{witness}"
            );
        }
    }
    let pairs = stdout(&project.expect(1, "racelens check --event-pairs run.trace"));
    assert_eq!(pairs.lines().count(), 4);
}

#[test]
fn a_converted_trace_keeps_the_definition_of_the_paper() {
    let project = Project::with_app("language/racy/weak_orders.c");
    project.expect(0, "racelens record -o run.trace -- ./app");
    project.expect(0, "racelens convert run.trace -o run.std");
    project.expect(0, "racelens check run.std");
}
