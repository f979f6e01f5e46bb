//! ThreadSanitizer's suppressions, and rules that go by call stacks.

use serde_json::Value;

use super::{OTHER_PARTS, STORE, parts, warnings};
use crate::support::{CLANG, GCC, Project, assert_contains, stderr};

const CALL_CHAIN: &str = "coverage/call_chain.c";

fn column<'a>(races: &'a Value, pointer: &str) -> Vec<&'a str> {
    let races = races.as_array().into_iter().flatten();
    let texts = races.map(|race| race.pointer(pointer).unwrap().as_str().unwrap());
    texts.collect()
}

fn with_list(project: &Project, list: &str) -> Value {
    project.write("racelens.toml", "suppressions = 'tsan.supp'");
    project.write("tsan.supp", list);
    project.report("")
}

fn with_rules(project: &Project, rules: &[&str]) -> Value {
    let tables = rules
        .iter()
        .map(|keys| ["[[suppress]]\nreason = 'known'\n", keys, "\n"]);
    project.write("racelens.toml", String::from_iter(tables.flatten()));
    project.report("")
}

#[test]
fn a_line_is_hidden_only_if_every_variable_and_caller_is() {
    let project = Project::with_app(CALL_CHAIN);
    project.expect(0, "racelens record ./app");
    for (list, left) in [
        ("race:metrics", &["owed"][..]),
        ("race:^bill*g$", &["shown"]),
        ("race:^shown$", &["owed"]),
        ("race:metrics\nrace:owed", &[]),
        ("race_top:metrics\nrace:billing", &["shown"]),
        ("race_top:store", &[]),
        ("race:/coverage/call_chain.c$", &[]),
    ] {
        let report = with_list(&project, list);
        assert_eq!(column(&report["races"], "/variable"), left, "{list}");
    }
    for (rules, left) in [
        (&["function = 'metrics'"][..], &["owed"][..]),
        (&["function = 'billing'"], &["shown"]),
        (&["function = 'metrics'", "variable = 'owed'"], &[]),
        (
            &[
                "function = 'metrics'\nvariable = 'owed'",
                "variable = 'shown'",
            ],
            &["owed"],
        ),
    ] {
        let report = with_rules(&project, rules);
        assert_eq!(column(&report["races"], "/variable"), left, "{rules:?}");
    }
}

#[test]
fn a_rule_for_one_caller_hides_no_other_of_the_same_variable() {
    let project = Project::new();
    project.build(GCC, CALL_CHAIN, "-DSAME -o app");
    project.expect(0, "racelens record ./app");
    for (hidden, left) in [("metrics", "billing"), ("billing", "metrics")] {
        let by_rule = with_rules(&project, &[&format!("function = '{hidden}'")]);
        for report in [by_rule, with_list(&project, &format!("race:{hidden}"))] {
            let accesses = &report["races"][0]["accesses"];
            assert_eq!(column(accesses, "/stack/1/function"), [left, left]);
        }
    }
}

#[test]
fn a_list_in_tsan_options_is_kept_in_the_trace() {
    let project = Project::new();
    project.write(
        "bin/my list",
        "# Known.\nrace:store\nrase:x\nmutex:a\ndeadlock:b\n",
    );
    project.build(GCC, CALL_CHAIN, "-o bin/app");
    project.write(
        "run.sh",
        "TSAN_OPTIONS='a=1:suppressions=\"my list\"' bin/app",
    );
    let said = stderr(&project.expect(0, "racelens record -- sh run.sh && rm 'bin/my list'"));
    assert_eq!(said.matches("not about data races").count(), 1, "{said}");
    let report = project.report("");
    assert_eq!(
        column(&report["suppressed"], "/suppression/reason"),
        ["race:store (bin/my list:2)"]
    );
    assert_eq!(warnings(&report).len(), 1);
    assert_contains(
        warnings(&report)[0],
        "bin/my list:3: the suppression `rase:x`",
    );

    let said = stderr(&project.expect(0, "racelens record -- sh run.sh"));
    assert_contains(&said, "cannot read the suppressions in my list");
    project.expect(1, "racelens check");
    project.write("later.supp", "race:store");
    project.expect(0, "TSAN_OPTIONS=suppressions=later.supp racelens check");
}

#[test]
fn a_programs_own_suppressions_and_options_count() {
    for compiler in [GCC, CLANG] {
        let project = Project::new();
        project.build(compiler, "coverage/default_suppressions.c", "-o app");
        project.write("default.supp", "race:misses");
        project.expect(0, "racelens record ./app && racelens check");
        assert_eq!(
            column(&project.report("")["suppressed"], "/suppression/reason"),
            [
                "race:count_hit (__tsan_default_suppressions:1)",
                "race:misses (default.supp:1)"
            ]
        );
        project.expect(0, "TSAN_OPTIONS=suppressions= racelens record ./app");
        assert_eq!(
            column(&project.report("")["races"], "/variable"),
            ["misses"]
        );
    }
}

#[test]
fn a_library_can_be_named() {
    let project = parts(GCC, "gcc");
    let line = format!(
        "{GCC} -shared -fPIC {STORE} -o libbank.so.1.2 && \
         {GCC} {OTHER_PARTS} ./libbank.so.1.2 -o app && racelens record ./app"
    );
    project.expect(0, &line);
    let is_hidden = |report: Value| column(&report["races"], "/id").is_empty();
    assert!(is_hidden(with_rules(&project, &["library = 'libbank'"])));
    assert!(!is_hidden(with_rules(&project, &["library = 'libban'"])));
    assert!(is_hidden(with_list(&project, "race:^/*/libbank.so$")));
    // That is only about what libc does for the library.
    assert!(!is_hidden(with_list(
        &project,
        "called_from_lib:libbank.so"
    )));
}

#[test]
fn what_libc_does_is_known_by_its_function_and_its_caller() {
    let project = parts(GCC, "gcc");
    let source = "void *memset(void *, int, unsigned long); extern int table[];\n\
                  void add(int n) { memset(table + 1, n, 4); }";
    project.write("fill.c", source);
    let line = format!(
        "gcc -shared -fPIC -fno-builtin fill.c -o libfill.so && \
         {GCC} {OTHER_PARTS} ./libfill.so -o app && racelens record ./app"
    );
    project.expect(0, &line);
    project.write("racelens.toml", "suppressions = 'tsan.supp'");
    for (status, entry) in [
        (0, "called_from_lib:libfill.so"),
        (1, "called_from_lib:libother.so"),
        (0, "race:^memset$"),
        (0, "race_top:memset"),
        (1, "race_top:add"),
    ] {
        project.write("tsan.supp", entry);
        project.expect(status, "racelens check");
    }
}

#[test]
fn a_rule_knows_a_member_by_its_old_name_and_its_names_in_the_source() {
    let project = Project::with_app("coverage/members.cpp");
    project.expect(0, "racelens record ./app");
    let all = project.report("");
    assert_eq!(
        column(&all["races"], "/name"),
        ["Store::total_", "table[1].hits"]
    );
    let old = column(&all["races"], "/variable")[0];
    for (pattern, hidden) in [
        (old, "Store::total_"),
        ("Store::total_", "Store::total_"),
        ("total_", "Store::total_"),
        ("table", "table[1].hits"),
        ("table[*].hits", "table[1].hits"),
    ] {
        let report = with_rules(&project, &[&format!("variable = '{pattern}'")]);
        assert_eq!(
            column(&report["suppressed"], "/name"),
            [hidden],
            "{pattern}"
        );
    }
}
