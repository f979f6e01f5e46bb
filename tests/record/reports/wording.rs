//! What the text report says of causes, remedies and what was not checked.

use crate::support::{GCC, Project, assert_contains, stderr, stdout};

/// The text report on a racy program, with each run of white space as one space.
fn flat_report(project: &Project) -> String {
    project.expect(0, "racelens record ./app");
    let text = stdout(&project.expect(1, "racelens check"));
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[test]
fn a_race_by_the_languages_rules_names_its_link_and_no_step_of_the_model() {
    for (program, kind, cause, remedy) in [
        (
            "weak_orders.c",
            "relaxed",
            "is stored relaxed at language/racy/weak_orders.c:",
            "with memory_order_release",
        ),
        (
            "failed_trylock.c",
            "failed-try",
            "a failed trylock orders nothing",
            "take `m` before the access",
        ),
        (
            "signal_alone.c",
            "signal",
            "a condition variable's signal orders nothing",
            "the mutex of `ready`",
        ),
    ] {
        let project = Project::with_app(&format!("language/racy/{program}"));
        let text = flat_report(&project);
        for part in [
            "= observed:",
            cause,
            remedy,
            "what only looked like synchronisation:",
        ] {
            assert_contains(&text, part);
        }
        for part in ["#held-by", "#signal", "racelens witness"] {
            assert!(!text.contains(part), "{text}");
        }
        let race = &project.report("")["races"][0];
        assert_eq!(
            (&race["observed"], &race["link"]["kind"]),
            (&true.into(), &kind.into())
        );
    }
}

#[test]
fn a_race_that_follows_from_a_flag_stands_under_it_unless_that_is_suppressed() {
    let project = Project::with_app("language/racy/plain_flag.c");
    let text = flat_report(&project);
    assert_eq!(text.matches("data race on").count(), 1, "{text}");
    assert_contains(&text, "data race on `flag`");
    assert_contains(&text, "1 race on `data` follows from this one");
    let report = project.report("");
    let (data, flag) = (&report["races"][0], &report["races"][1]);
    assert_eq!((&data["follows"], flag.get("follows")), (&flag["id"], None));

    project.write(
        "racelens.toml",
        "[[suppress]]\nvariable = 'flag'\nreason = 'known'",
    );
    assert_contains(
        &stdout(&project.expect(1, "racelens check")),
        "data race on `data`",
    );
}

#[test]
fn a_racy_counter_is_not_taken_for_a_flag() {
    let text = flat_report(&Project::with_app("language/racy/race_masks_race.c"));
    assert_contains(&text, "data race on `bytes`");
    assert!(
        !text.contains("flag") && !text.contains("follows"),
        "{text}"
    );
}

#[test]
fn what_libc_works_on_is_not_to_be_made_atomic() {
    let text = flat_report(&Project::with_app("libc/racy/rarer_functions.c"));
    assert_contains(&text, "guard it with a mutex");
    assert!(!text.contains("make it atomic"), "{text}");
}

#[test]
fn a_race_in_a_changed_file_says_so_beside_its_lines() {
    let project = Project::with_app("racy/counter.c");
    assert!(!flat_report(&project).contains("out of date"));
    let text = stdout(&project.expect(1, "echo >>racy/counter.c; racelens check"));
    assert_contains(&text, "= out of date: the source has changed");
}

#[test]
fn a_hint_counts_lines_where_the_trace_has_shortened_the_accesses() {
    let source = "#include <pthread.h>
        pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
        int total;
        void *add(void *unused) {
            for (int i = 0; i < 14; i++) {
                pthread_mutex_lock(&m);
                for (int j = 0; j < ROUNDS; j++) total = j;
                pthread_mutex_unlock(&m);
            }
            return unused;
        }
        int main(void) {
            pthread_t thread;
            pthread_create(&thread, 0, add, 0);
            total = 0;
            return pthread_join(thread, 0);
        }";
    for (rounds, hint) in [
        (1, "the other 14 accesses hold `m`"),
        (100, "the other accesses, on 1 line, hold `m`"),
    ] {
        let project = Project::new();
        project.write("app.c", source);
        project.expect(
            0,
            &format!("gcc -g -fsanitize=thread -DROUNDS={rounds} app.c -o app"),
        );
        assert_contains(&flat_report(&project), hint);
    }
}

#[test]
fn processes_with_one_thread_take_one_line_and_warn_only_if_there_is_no_other() {
    let project = Project::with_app("racy/counter.c");
    project.write("lone.c", "int x; int main(void) { return x++; }");
    project.expect(0, "gcc -g -fsanitize=thread lone.c -o lone");
    project.expect(
        0,
        "racelens record -- sh -c './lone; ./lone; ./lone; ./lone'",
    );
    let lone = project.expect(0, "racelens check");
    assert_eq!(stderr(&lone).lines().count(), 1, "{lone:?}");
    assert_contains(&stderr(&lone), "and 3 more: the trace has only one thread");

    project.expect(0, "racelens record ./app");
    let mixed = project.expect(1, "racelens check");
    assert_eq!(stderr(&mixed), "");
    assert_eq!(stdout(&mixed).matches("lone").count(), 1, "{mixed:?}");
    assert_contains(&stdout(&mixed), "and 3 more: only one thread");
}

#[test]
fn a_recording_with_a_gap_is_no_all_clear_and_says_why() {
    let project = Project::new();
    project.write(
        "store.c",
        "int total;\nvoid *add(void *unused) { total++; return unused; }\n",
    );
    let main = "#include <pthread.h>
        void *add(void *);
        int started;
        int main(void) {
            pthread_t thread;
            started = pthread_create(&thread, 0, add, 0);
            add(0);
            return pthread_join(thread, 0);
        }";
    project.write("main.c", main);
    project.expect(
        0,
        "gcc -g -c store.c && gcc -g -fsanitize=thread main.c store.o -o app",
    );
    project.expect(0, "racelens record ./app");
    let text = stdout(&project.expect(0, "racelens check"));
    assert_contains(
        &text,
        "so races may be missing\nnot checked: store.c was not instrumented",
    );
    assert!(!text.contains("predictable"), "{text}");
}

#[test]
fn a_free_is_called_one_and_shows_the_allocation() {
    let project = Project::new();
    let source = "#include <pthread.h>
        #include <stdlib.h>
        #include <unistd.h>
        void *use(void *block) { *(int *)block = 1; return 0; }
        int main(void) {
            pthread_t thread;
            int *block = malloc(sizeof *block);
            pthread_create(&thread, 0, use, block);
            usleep(100000);
            free(block);
            return pthread_join(thread, 0);
        }";
    project.write("app.c", source);
    project.expect(0, "gcc -g -fsanitize=thread app.c -o app");
    let text = flat_report(&project);
    for part in [
        "free by main, holding no lock",
        "hint: main frees the memory while use can still use it",
        "the memory was allocated: main app.c:7",
    ] {
        assert_contains(&text, part);
    }
}

#[test]
fn a_schedule_shows_the_callers_of_a_projects_own_lock_functions() {
    let project = Project::new();
    let source = "#include <pthread.h>
        #include <unistd.h>
        pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
        int level;
        void enter(void) { pthread_mutex_lock(&m); }
        void leave(void) { pthread_mutex_unlock(&m); }
        void *late(void *unused) {
            usleep(300000);
            enter();
            leave();
            return level ? unused : 0;
        }
        int main(void) {
            pthread_t thread;
            pthread_create(&thread, 0, late, 0);
            level = 1;
            enter();
            leave();
            return pthread_join(thread, 0);
        }";
    project.write("app.c", source);
    project.expect(0, "gcc -g -fsanitize=thread app.c -o app");
    let text = flat_report(&project);
    assert_contains(&text, "late acquire m app.c:9 overtakes main | enter();");
    assert_contains(&text, "main release m app.c:18 not reached");
}

#[test]
fn a_doubt_stands_on_the_race_in_every_format() {
    let project = Project::new();
    project.build(
        "gcc",
        "coverage/threading_library.c",
        "-fPIC -shared -o libtbb.so.12",
    );
    project.build(
        GCC,
        "racy/counter.c",
        "-Wl,--no-as-needed ./libtbb.so.12 -o app",
    );
    let doubt = "This race may be false: racelens cannot see the synchronisation inside libtbb";
    assert_contains(&flat_report(&project), &format!("= doubt: {doubt}"));
    let json = stdout(&project.expect(1, "racelens check --format json"));
    let report: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(report["races"][0]["doubts"][0], "libtbb");
    assert_contains(
        &stdout(&project.expect(1, "racelens check --format sarif")),
        doubt,
    );
}
