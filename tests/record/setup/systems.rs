//! `init` and then `run`, with the real build tools, on projects that get in the way.

use super::{FIXED_HEADER, assert_finds_the_race, json, project, project_in, read};
use crate::support::{Project, assert_contains, reported, stderr, stdout};

const INIT_AND_RUN: &str = "racelens init >&2 && racelens run";

/// It replaces its flags, forbids warnings and undefined symbols, has its tests off by default, and
/// runs programs while it is configured and built.
const STRICT_CMAKE: &str = r#"
cmake_minimum_required(VERSION 3.20)
project(strict C)
set(CMAKE_C_FLAGS "-O2 -Wall -Werror -g0 --coverage -pthread")
set(CMAKE_SHARED_LINKER_FLAGS "-Wl,--no-undefined -s")
option(STRICT_BUILD_TESTS "Build the tests" OFF)
include(CheckCSourceRuns)
check_c_source_runs("int main(void) { return 0; }" PROGRAMS_RUN)
add_library(counter SHARED src/counter.c)
if(STRICT_BUILD_TESTS AND PROGRAMS_RUN)
  enable_testing()
  add_executable(app EXCLUDE_FROM_ALL src/main.c)
  target_link_libraries(app counter)
  add_custom_command(TARGET app POST_BUILD COMMAND app)
  add_test(NAME counts COMMAND app)
endif()
"#;

#[test]
fn cmake_with_its_own_flags_under_either_compiler() {
    for compiler in ["gcc", "$(command -v clang)"] {
        let project = project_in("it's here/", &[("CMakeLists.txt", STRICT_CMAKE)]);
        let line = format!("cd it*here && git init -q && export CC={compiler} && {INIT_AND_RUN}");
        assert_finds_the_race(&json(&project, 1, &line), &["app.trace"]);
        let status = stdout(&project.expect(0, "cd it*here && git status --porcelain"));
        assert_eq!(status, "?? CMakeLists.txt\n?? racelens.toml\n?? src/\n");
    }
}

#[test]
fn cmake_that_names_its_compiler_writes_among_its_sources_and_has_no_tests() {
    let lists = "cmake_minimum_required(VERSION 3.21)
        set(CMAKE_C_COMPILER /usr/bin/gcc)
        project(own C)
        set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_SOURCE_DIR}/bin)
        add_executable(${PROJECT_NAME} src/main.c src/counter.c)";
    let project = project(&[("CMakeLists.txt", lists), ("bin/own", "the user's")]);
    assert_finds_the_race(&json(&project, 1, INIT_AND_RUN), &["own.trace"]);
    assert_eq!(read(&project, "bin/own"), "the user's");
}

#[test]
fn meson_with_a_shared_library_under_clang() {
    let build = "project('m', 'c', default_options: ['werror=true', 'b_lundef=true'])
        counter = shared_library('counter', 'src/counter.c')
        if get_option('tests')
          test('counts', executable('app', 'src/main.c', link_with: counter))
        endif";
    let options = "option('tests', type: 'boolean', value: false)";
    let project = project(&[("meson.build", build), ("meson_options.txt", options)]);
    let report = json(&project, 1, &format!("export CC=clang; {INIT_AND_RUN}"));
    assert_finds_the_race(&report, &["app.trace"]);

    let outside = tempfile::tempdir().unwrap();
    let outside = outside.path().display();
    let line = format!(
        "rm -r racelens.toml .racelens && meson setup {outside} -Dtests=true -Db_sanitize=thread \
         -Dwerror=false && cd {outside} && ninja && racelens record ./app"
    );
    project.expect(0, &line);
    assert_eq!(
        project.report("")["races"][0]["id"],
        report["races"][0]["id"]
    );
}

#[test]
fn make_leaves_the_users_build_alone_and_follows_edits() {
    // The test's program is linked only by `make test`, and no object depends on the header.
    let makefile = "CC = gcc\nCFLAGS = -O2 -Wall -Werror\n\
        all: libcounter.a\n\
        libcounter.a: src/counter.o\n\tar rcs $@ $^\n\tdate +%N >stamp\n\
        app: src/main.o libcounter.a\n\tgcc -pthread $^ -o $@\n\tstrip $@\n\
        test: app\n\t./app\n";
    let project = project(&[("Makefile", makefile)]);
    let state = "stat -c '%n %y %s' app libcounter.a stamp src/*.o";
    let before = project.expect(0, &format!("make -s app && {state}")).stdout;
    assert_finds_the_race(&json(&project, 1, INIT_AND_RUN), &["app.trace"]);

    let again = project.expect(1, "racelens run");
    assert!(!stdout(&again).contains("gcc -"), "{}", stdout(&again));
    project.write("src/counter.h", FIXED_HEADER);
    assert_eq!(json(&project, 0, "racelens run")["complete"], true);
    project.expect(0, "racelens check");
    assert_eq!(project.expect(0, state).stdout, before);

    project.expect(0, "rm src/main.c");
    project.expect(2, "racelens run");
}

#[test]
fn make_without_tests_runs_its_one_program_or_lists_them() {
    let rule = "src/main.c src/counter.c\n\t$(CC) -pthread $^ -o $@\n";
    let project = project(&[("Makefile", &format!("CC = /usr/bin/gcc\none: {rule}"))]);
    assert_finds_the_race(&json(&project, 1, INIT_AND_RUN), &["one.trace"]);

    project.write("Makefile", format!("all: one two\none two: {rule}"));
    let message = stderr(&project.expect(2, "racelens run"));
    assert_contains(&message, "error: the build made 2 programs (./one, ./two)");
    project.expect(0, "sed -i 's|^racelens exec$|& -- ./two|' racelens.toml");
    assert_finds_the_race(&json(&project, 1, "racelens run"), &["two.trace"]);
    assert_eq!(project.stored(), [".configured", ".gitignore", "two.trace"]);
}

#[test]
fn make_in_a_subfolder_with_its_objects_behind_a_link() {
    let makefile = "obj/app: obj/main.o obj/counter.o\n\tcc -pthread $^ -o $@\n\
        obj/%.o: ../src/%.c\n\tcc -c $< -o $@\n";
    let project = project_in("top/", &[("app/Makefile", makefile)]);
    let state = "stat -c '%n %y' objects/*";
    let own =
        "git init -q top && mkdir objects && ln -s ../../objects top/app/obj && make -sC top/app";
    let before = project.expect(0, &format!("{own} && {state}")).stdout;
    let report = json(&project, 1, &format!("cd top/app && {INIT_AND_RUN}"));
    assert_finds_the_race(&report, &["app.trace"]);
    assert_eq!(project.expect(0, state).stdout, before);
}

#[test]
fn a_configured_tree_is_configured_again_in_the_copy() {
    let configure =
        "#!/bin/sh\nsed \"s|@top@|$PWD|g\" Makefile.in >Makefile; touch config.status\n";
    let template = "app:\n\tcc -pthread @top@/src/*.c -o @top@/app\ncheck: app\n\t./app\n";
    let project = project(&[
        ("configure.ac", ""),
        ("configure", configure),
        ("Makefile.in", template),
    ]);
    let own = "chmod +x configure && ./configure && make -s && cksum app Makefile";
    let before = project.expect(0, own).stdout;
    assert_finds_the_race(&json(&project, 1, INIT_AND_RUN), &["app.trace"]);
    assert_eq!(project.expect(0, "cksum app Makefile").stdout, before);
}

#[test]
fn the_shop_has_three_races() {
    let project = Project::new();
    let shop = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shop");
    let copy = format!("rm racelens.toml; cp -R '{shop}'/{{CMakeLists.txt,include,src}} .");
    let report = json(&project, 1, &format!("{copy} && {INIT_AND_RUN}"));
    let lines = [[13, 23], [34, 34], [35, 35]];
    let expected = lines.map(|pair| pair.map(|line| format!("src/store.cpp:{line}")));
    assert_eq!(reported(&report), expected);
}

#[test]
fn make_keeps_only_objects_that_are_known_to_be_fresh() {
    // Only main.o has a list of dependencies, and make does not read it.
    let makefile = "app: main.o all.o\n\tcc -pthread $^ -o $@\n\
        main.o: src/main.c\n\tcc -MMD -c $<\nall.o: all.c\n\tcc -c $<\n";
    let all = "#include \"src/counter.c\"\n";
    let project = project(&[("Makefile", makefile), ("all.c", all)]);
    let racy = ["counter.c", "counter.h"].map(|it| read(&project, &format!("src/{it}")));
    project.write("src/counter.h", FIXED_HEADER);
    project.expect(0, INIT_AND_RUN);
    project.write("src/counter.h", &racy[1]);
    project.expect(1, "racelens run");
    project.write("src/counter.c", racy[0].replace("BUMP(counter);", ""));
    project.expect(0, "racelens run");

    project.expect(0, "sed -i 's/cc -c/cc -MMD -c/' Makefile && racelens run");
    project.write("src/counter.c", &racy[0]);
    let built = stdout(&project.expect(1, "racelens run"));
    assert!(!built.contains("-c src/main.c"), "{built}");
}

#[test]
fn init_warns_of_a_makefile_that_leads_out_of_the_copy() {
    for (top, warning) in [
        ("$(CURDIR)/../build", "above this folder"),
        ("$(shell git rev-parse --show-toplevel)", "leads out of"),
    ] {
        let makefile = format!("TOP := {top}\nall:\n");
        let project = project(&[("Makefile", &makefile), (".git/HEAD", "")]);
        assert_contains(&stderr(&project.expect(0, "racelens init")), warning);
    }
}

#[test]
fn outside_folders_that_link_to_each_other_are_copied_once() {
    let project = project_in("top/", &[("racelens.toml", "")]);
    let links = "mkdir a b && ln -s ../b a/b && ln -s ../a b/a && ln -s ../a top/a";
    let copy = "cd top && racelens build --copy -- true";
    project.expect(0, &format!("{links} && {copy}"));
    assert!(project.path("top/.racelens-build/a/b/a").is_symlink());
}

#[test]
fn cmake_with_tests_in_several_folders() {
    let top = "cmake_minimum_required(VERSION 3.20)\nproject(p C)\n\
        add_subdirectory(a)\nadd_subdirectory(b)";
    let failing = "enable_testing()\nadd_test(fails false)";
    let racy = "enable_testing()\nadd_executable(app ../src/main.c ../src/counter.c)\n\
        add_test(counts app)";
    let project = project(&[
        ("CMakeLists.txt", top),
        ("a/CMakeLists.txt", failing),
        ("another/CMakeLists.txt", failing),
        ("b/CMakeLists.txt", racy),
    ]);
    assert_finds_the_race(&json(&project, 1, INIT_AND_RUN), &["app.trace"]);
}

const APP_RULE: &str = "app: src/main.c src/counter.c\n\tcc -pthread $^ -o $@\n";

#[test]
fn a_test_whose_output_is_a_target_runs_each_time() {
    for (rule, own_output) in [
        ("out: app\n\t./app >$@", "other"),
        ("out: app\n\t./app >$@", "out"),
        ("out: | app\n\tmkdir $@ && ./app >$@/log", "other"),
    ] {
        let makefile = format!("{APP_RULE}test: out\n{rule}\n");
        let project = project(&[("Makefile", &makefile), (own_output, "the user's")]);
        for line in [INIT_AND_RUN, "racelens run", "racelens run"] {
            assert_finds_the_race(&json(&project, 1, line), &["app.trace"]);
        }
        assert_eq!(read(&project, own_output), "the user's");
    }
}

#[test]
fn a_test_that_runs_only_in_the_build_is_named() {
    let makefile = format!("all: app\n\t./app\n{APP_RULE}test:\n\ttrue\n");
    let project = project(&[("Makefile", &makefile)]);
    let said = stderr(&project.expect(2, INIT_AND_RUN));
    assert_contains(&said, "warning: app ran with threads during the build");
    assert_contains(&said, "racelens.toml ran no instrumented program");

    project.write("Makefile", makefile.replace("true", "./app"));
    let said = stderr(&project.expect(1, "racelens run"));
    assert!(!said.contains("during the build"), "{said}");
}
