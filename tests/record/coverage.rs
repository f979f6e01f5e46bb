//! A recording says what it has not seen, and is then not complete.

mod suppressions;

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{
    CLANG, GCC, Project, assert_contains, marked, programs, reported, stderr, stdout,
};

const STORE: &str = "coverage/parts/store.c";

/// The JSON report, whether or not it is complete.
fn report(project: &Project, traces: &str) -> Value {
    let output = project.run(&format!("racelens check --format json {traces}"));
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", stderr(&output)))
}

fn warnings(report: &Value) -> Vec<&str> {
    let all = report["traces"][0]["warnings"].as_array().unwrap();
    all.iter().map(|it| it.as_str().unwrap()).collect()
}

/// Exactly these were not instrumented, by `record`'s warnings and by the report.
#[track_caller]
fn assert_gaps(project: &Project, command: &str, expected: &[&str]) -> Value {
    let said = stderr(&project.expect(0, &format!("racelens record -- {command}")));
    let report = report(project, "");
    let gaps = warnings(&report).into_iter();
    let gaps =
        Vec::from_iter(gaps.filter_map(|it| Some(it.split_once(" was not instrumented")?.0)));
    assert_eq!(gaps, expected, "{said}");
    assert_eq!(report["complete"], expected.is_empty());
    (expected.iter()).for_each(|it| assert_contains(&said, &format!("{it} was not instrumented")));
    report
}

fn copy_folder(project: &Project, from: &Path, to: &str) {
    let line = format!("mkdir -p {to} && cp -r '{}'/. {to}", from.display());
    project.expect(0, &line);
}

/// A project with every part compiled but store.c.
fn parts(instrumented: &str, plain: &str) -> Project {
    let project = Project::new();
    copy_folder(
        &project,
        &programs().join("coverage/parts"),
        "coverage/parts",
    );
    let line = format!(
        "{instrumented} -c coverage/parts/{{main,pure,exempt}}.c && \
         {plain} -c coverage/parts/{{data.c,one.s}}"
    );
    project.expect(0, &line);
    project
}

const OTHER_PARTS: &str = "main.o pure.o exempt.o data.o one.o";

/// Names store.c alone while it lacks the flag, and nothing once it has it.
fn check_object_file(compiler: &str, flags: &str) {
    let plain = format!("{} {flags}", compiler.split(' ').next().unwrap());
    let instrumented = format!("{} {flags}", compiler.replace(" -g ", " "));
    let project = parts(&instrumented, &plain);
    let build = |compiler: &str| {
        let line = format!("{compiler} -c {STORE} && {instrumented} {OTHER_PARTS} store.o -o app");
        project.expect(0, &line);
    };
    build(&plain);
    assert_gaps(&project, "./app", &[STORE]);
    build(&instrumented);
    let report = assert_gaps(&project, "./app", &[]);
    assert!(!reported(&report).is_empty());
}

#[test]
fn an_object_file_without_the_flag_is_named_with_gcc() {
    for flags in ["-g", "-O2", "-g -O2 -gz -gsplit-dwarf -fno-plt -Wl,-x"] {
        check_object_file(GCC, flags);
    }
}

#[test]
fn an_object_file_without_the_flag_is_named_with_clang() {
    for flags in ["-g", "-O2"] {
        check_object_file(CLANG, flags);
    }
}

#[test]
fn link_time_optimisation_hides_no_gap_and_invents_none() {
    // gcc instruments while it links, so that no part is left out.
    let (gcc, plain) = (format!("{GCC} -O2 -flto"), "gcc -g -O2 -flto");
    let project = parts(&gcc, plain);
    project.expect(
        0,
        &format!("{plain} -c {STORE} && {gcc} {OTHER_PARTS} store.o -o app"),
    );
    assert_eq!(
        reported(&assert_gaps(&project, "./app", &[])),
        marked(STORE)
    );

    let clang = format!("{CLANG} -O2 -flto");
    let project = parts(&clang, &clang);
    project.expect(0, &format!("{clang} {OTHER_PARTS} {STORE} -o app"));
    assert_gaps(&project, "./app", &[]);
    let source = "int rand(void), total;\nvoid add(int amount) { total += amount * rand(); }";
    project.write("random.c", source);
    let line = format!("clang -g -O2 -flto -c random.c && {clang} {OTHER_PARTS} random.o -o app");
    project.expect(0, &format!("{line} && racelens record ./app"));
    assert_contains(
        &warnings(&report(&project, "")).concat(),
        "random.c was not",
    );
}

#[test]
fn a_shared_library_is_named_if_it_is_the_workspaces_own() {
    let (project, elsewhere) = (parts(GCC, "gcc"), tempfile::tempdir().unwrap());
    let outside = elsewhere.path().display();
    fs::copy(project.path(STORE), elsewhere.path().join("vendor.c")).unwrap();
    for (library, source, gaps) in [
        ("./libstore.so".into(), format!("-g {STORE}"), &[STORE][..]),
        (
            "./libstore.so".into(),
            format!("-s {STORE}"),
            &["libstore.so"],
        ),
        (format!("{outside}/own.so"), format!("-g {STORE}"), &[STORE]),
        (
            format!("{outside}/foreign.so"),
            format!("-g {outside}/vendor.c"),
            &[],
        ),
    ] {
        let line = format!("gcc -shared -fPIC {source} -o {library}");
        project.expect(
            0,
            &format!("{line} && {GCC} {OTHER_PARTS} {library} -o app"),
        );
        assert_gaps(&project, "./app", gaps);
    }
}

#[test]
fn a_plugin_is_named_whether_or_not_it_is_unloaded() {
    let project = Project::with_app("coverage/plugin_host.c");
    project.build("gcc -g -shared -fPIC", STORE, "-o plugin.so");
    assert_gaps(&project, "./app", &[STORE]);
    assert_gaps(&project, "./app unload", &[STORE]);
}

#[test]
fn another_program_of_the_workspace_is_named_if_it_can_have_threads() {
    let project = Project::with_app("racy/counter.c");
    project.build("gcc -pthread", "racy/counter.c", "-o helper");
    project.write("generate.c", "int main(void) { return 0; }");
    project.expect(0, "gcc generate.c -o generate");
    assert_gaps(&project, "sh -c './generate; ./app; ./helper'", &["helper"]);

    let converted = stdout(&project.expect(0, "racelens convert .racelens/app.trace"));
    project.write("copy.std", converted);
    let copy = report(&project, "copy.std");
    assert_eq!(copy["complete"], false);
    assert_contains(warnings(&copy)[0], "helper was not instrumented");

    project.expect(0, "mkdir .racelens-build && mv helper .racelens-build");
    let helper = ".racelens-build/helper";
    assert_gaps(&project, &format!("sh -c './app; {helper}'"), &[helper]);
}

#[test]
fn a_half_instrumented_cmake_project_gives_no_all_clear() {
    let project = Project::new();
    let shop = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/shop");
    copy_folder(&project, &shop, ".");
    let only_the_program = "target_compile_options(shop PRIVATE -fsanitize=thread)\n\
                            target_link_options(shop PRIVATE -fsanitize=thread)\n";
    let lists = fs::read_to_string(shop.join("CMakeLists.txt")).unwrap();
    project.write("CMakeLists.txt", lists + only_the_program);
    project.expect(
        0,
        "cmake -B build -DCMAKE_BUILD_TYPE=Debug && cmake --build build",
    );
    assert_gaps(
        &project,
        "build/shop",
        &["src/store.cpp", "src/thread_pool.cpp"],
    );
}

/// `app` needs `add` from libstore.so, and has been recorded without a race or a gap.
fn with_library() -> Project {
    let project = parts(GCC, "gcc");
    project.write("empty.c", "void add(int amount) { (void)amount; }");
    project.write("other.c", "int other;");
    let line = format!(
        "{GCC} -shared -fPIC empty.c -o libstore.so && \
         {GCC} {OTHER_PARTS} ./libstore.so -Wl,-z,lazy -o app && cp app twin"
    );
    project.expect(0, &line);
    assert_gaps(&project, "./app", &[]);
    project
}

#[test]
fn a_program_that_does_not_start_leaves_no_earlier_trace_in_its_place() {
    let project = with_library();
    fs::remove_file(project.path("libstore.so")).unwrap();
    for command in ["./app", "sh -c './app; true'"] {
        let said = stderr(&project.expect(2, &format!("racelens record -- {command}")));
        assert_contains(&said, "app was not recorded, because it died in the loader");
        assert_eq!(said.contains("is now app.trace.bak"), command == "./app");
        assert_contains(&stderr(&project.expect(2, "racelens check")), "no trace");
    }

    project.build(GCC, "racy/counter.c", "-o twin");
    project.expect(0, "racelens record -- sh -c './app; ./twin'");
    let report = report(&project, "");
    assert_eq!(report["complete"], false);
    assert_contains(warnings(&report)[0], "app was not recorded");
}

#[test]
fn a_run_that_is_hidden_from_the_recorder_is_named() {
    let project = with_library();
    project.expect(0, "racelens record -- sh -c './app; env -i ./app; true'");
    let report = report(&project, "");
    assert_eq!(report["complete"], false);
    assert_contains(warnings(&report)[0], "keep LD_PRELOAD");
}

#[test]
fn a_symbol_that_is_missed_in_the_middle_of_a_run_is_named() {
    let project = with_library();
    project.expect(0, &format!("{GCC} -shared -fPIC other.c -o libstore.so"));
    for (status, command) in [(127, "./app"), (0, "sh -c './app; true'")] {
        project.expect(status, &format!("racelens record -- {command}"));
        let report = report(&project, "");
        assert_eq!(report["complete"], false);
        assert_contains(warnings(&report)[0], "any call of `add`");
    }
}

#[test]
fn a_threading_library_that_is_not_instrumented_casts_doubt_on_races() {
    let (project, library) = (Project::new(), "coverage/threading_library.c");
    let shared = "-Wl,--no-as-needed ./libtbb.so.12";
    for (compiler, output, linked, is_doubted) in [
        ("gcc", "-shared -o libtbb.so.12", shared, true),
        ("gcc", "-c -o tbb.o", "tbb.o", true),
        (GCC, "-shared -o libtbb.so.12", shared, false),
        (GCC, "-c -o tbb.o", "tbb.o", false),
    ] {
        project.build(compiler, library, &format!("-fPIC {output}"));
        project.build(GCC, "racy/counter.c", &format!("{linked} -o app"));
        let said = stderr(&project.expect(0, "racelens record ./app"));
        assert_eq!(said.contains("libtbb orders threads"), is_doubted, "{said}");
        let race = report(&project, "")["races"][0].to_string();
        assert_eq!(race.contains("libtbb"), is_doubted, "{race}");
    }
}

#[test]
fn builtins_in_instrumented_units_get_their_flag_in_the_trace() {
    let (project, program) = (Project::new(), "coverage/builtin_copy.c");
    project.build("gcc -g -Os -c", "coverage/parts/data.c", "-o vendor.o");
    for (flags, is_advised) in [
        ("-O2 -gz", true),
        ("-O2 -gsplit-dwarf", true),
        ("-O2 -flto", true),
        ("-O2 -O0", false),
        ("-O2 -fno-builtin vendor.o", false),
    ] {
        project.build(GCC, program, &format!("{flags} -o app"));
        let said = stderr(&project.expect(0, "racelens record ./app"));
        assert_eq!(said.contains("-fno-builtin"), is_advised, "{flags}: {said}");
        let stored = warnings(&project.report("")).concat();
        assert_eq!(stored.contains("-fno-builtin"), is_advised, "{flags}");
    }
    assert_eq!(reported(&project.report("")), marked(program));
}
