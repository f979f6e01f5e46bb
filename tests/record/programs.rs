//! Locks, signals, threads and memory of every kind.

use crate::support::{CLANG, GCC, Project, programs, stderr};

cases! {
    racy, GCC,
    after_longjmp = "racy/after_longjmp.c",
    after_signals = "racy/after_signals.c",
    atomic_and_plain = "racy/atomic_and_plain.c",
    counter = "racy/counter.c",
    different_locks = "racy/different_locks.c",
    failed_trylock = "racy/failed_trylock.c",
    hidden_by_lock_order = "racy/hidden_by_lock_order.c",
    hidden_by_rwlock = "racy/hidden_by_rwlock.c",
    hidden_by_third_thread = "racy/hidden_by_third_thread.c",
    hidden_by_unrelated_writes = "racy/hidden_by_unrelated_writes.c",
    hidden_in_vector = "racy/hidden_in_vector.cpp",
    hidden_use_after_free = "racy/hidden_use_after_free.c",
    overlap = "racy/overlap.c",
    stack_variable = "racy/stack_variable.c",
    string_functions = "racy/string_functions.c",
    string_in_library = "racy/string_in_library.cpp",
    unaligned_and_wide = "racy/unaligned_and_wide.c",
    write_under_read_lock = "racy/write_under_read_lock.c",
}

cases! {
    safe, GCC,
    annotations = "safe/annotations.c",
    atomics = "safe/atomics.c",
    barrier = "safe/barrier.c",
    beside_an_atomic = "safe/beside_an_atomic.c",
    c11_threads = "safe/c11_threads.c",
    condition_queue = "safe/condition_queue.c",
    containers = "safe/containers.cpp",
    descriptors = "safe/descriptors.c",
    mutexes = "safe/mutexes.c",
    odd_unlocks = "safe/odd_unlocks.c",
    once = "safe/once.c",
    own_output_operator = "safe/own_output_operator.cpp",
    private_glib_strings = "safe/private_glib_strings.c",
    reused_memory = "safe/reused_memory.c",
    rwlock = "safe/rwlock.c",
    semaphores = "safe/semaphores.c",
    signal_handler = "safe/signal_handler.c",
    standard_primitives = "safe/standard_primitives.cpp",
    statics_and_pointers = "safe/statics_and_pointers.cpp",
    text_as_flag = "safe/text_as_flag.c",
    thread_endings = "safe/thread_endings.c",
    thread_made_by_libc = "safe/thread_made_by_libc.c",
    versioned_functions = "safe/versioned_functions.c",
}

cases! {
    optimised, format!("{GCC} -O2 -fno-builtin -D_FORTIFY_SOURCE=2 -Wl,--as-needed,-z,now"),
    hidden_in_vector = "racy/hidden_in_vector.cpp",
    containers = "safe/containers.cpp",
    descriptors = "safe/descriptors.c",
    text_as_flag = "safe/text_as_flag.c",
}

cases! {
    clang, CLANG,
    counter = "racy/counter.c",
    hidden_by_lock_order = "racy/hidden_by_lock_order.c",
    hidden_in_vector = "racy/hidden_in_vector.cpp",
    overlap = "racy/overlap.c",
    string_functions = "racy/string_functions.c",
    unaligned_and_wide = "racy/unaligned_and_wide.c",
    annotations = "safe/annotations.c",
    flag_on_stack = "safe/flag_on_stack.c",
    atomics = "safe/atomics.c",
    condition_queue = "safe/condition_queue.c",
    count_under_lock = "safe/count_under_lock.c",
    mutexes = "safe/mutexes.c",
    statics_and_pointers = "safe/statics_and_pointers.cpp",
    thread_endings = "safe/thread_endings.c",
}

cases! {
    clang_with_all_reads, format!("{CLANG} -grecord-command-line -mllvm -tsan-instrument-read-before-write"),
    count_under_lock = "safe/count_under_lock.c",
    flag_on_stack = "safe/flag_on_stack.c",
    hidden_beside_stack_object = "racy/hidden_beside_stack_object.c",
    hidden_by_unrelated_writes = "racy/hidden_by_unrelated_writes.c",
}

#[test]
fn thread_sanitizer_misses_the_hidden_races() {
    let project = Project::new();
    // Without address randomisation, its fixed memory layout fits every kernel.
    let sanitize = |program: &str| {
        project.build(GCC, program, "-o app");
        stderr(
            &project.run("if setarch -R true 2>/dev/null; then setarch -R ./app; else ./app; fi"),
        )
    };
    assert!(sanitize("racy/different_locks.c").contains("data race"));
    let names = programs().join("racy").read_dir().unwrap();
    let names = names.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let hidden = Vec::from_iter(names.filter(|name| name.starts_with("hidden")));
    assert!(hidden.len() >= 5);
    for name in hidden {
        assert_eq!(sanitize(&format!("racy/{name}")), "", "{name}");
    }
}
