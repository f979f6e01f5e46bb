//! What `racelens init` writes, and when it writes nothing.

use super::{project, read};
use crate::support::{assert_contains, stderr, stdout};

const MAKEFILE: (&str, &str) = ("Makefile", "check:\n");

#[test]
fn it_writes_at_the_top_and_says_what_comes_next() {
    let project = project(&[
        ("CMakeLists.txt", "cmake_minimum_required(VERSION 3.20)"),
        ("src/CMakeLists.txt", "project(part)"),
        MAKEFILE,
    ]);
    let said = stdout(&project.expect(0, "cd src && racelens init"));
    assert_contains(&said, "racelens.toml for this CMake project");
    assert_contains(&said, "racelens exec -- ./PROGRAM ARGUMENTS");
    assert!(said.ends_with("\n  racelens run\n"), "{said}");
    assert_contains(&read(&project, "racelens.toml"), "cmake -S .");
}

#[test]
fn it_finds_the_command_that_runs_the_tests() {
    let cases = [
        ("Makefile", "all:\ntest check: all\n\t./t", " -- make test"),
        ("Makefile", "# test: x\ntest := y\nrun:", " -- make run"),
        ("Makefile", "test: test.c\n\tcc $< -o $@", " -- ./test"),
        ("Makefile", "test: a.c\n\tcc a.c -otest", " -- ./test"),
        ("Makefile", "all: test\ntest: test.cpp", " -- ./test"),
        (
            "Makefile",
            "test:\n\t./a\ncheck:\n\t./b",
            " -- make test check",
        ),
        (
            "Makefile",
            "test:\n\t./a\ncheck:\n\tcppcheck .",
            " -- make test",
        ),
        (
            "Makefile",
            "test:\n\tcc t.c -o test\n\t./test",
            " -- make test",
        ),
        (
            "CMakeLists.txt",
            "include(CTest)\nadd_executable(${t} EXCLUDE_FROM_ALL a.c)\nadd_test(a ${t})\nadd_custom_target(check ctest)",
            " -- cmake --build ./ --target check",
        ),
        ("meson.build", "project('a')\n# test('a', a)", ""),
        ("CMakeLists.txt", "add_test(NAME a COMMAND a)", ""),
        (
            "CMakeLists.txt",
            "INCLUDE( CTest )\ngtest_discover_tests (a)",
            " -- ctest --output-on-failure --no-tests=error",
        ),
        (
            "my tests/CMakeLists.txt",
            "enable_testing()\nadd_test(a a)",
            " -- ctest --test-dir 'my tests' --output-on-failure --no-tests=error",
        ),
        (
            "vendor/CMakeLists.txt",
            "enable_testing()\nadd_test(a a)",
            "",
        ),
    ];
    for (name, content, command) in cases {
        let project = project(&[(name.rsplit('/').next().unwrap(), ""), (name, content)]);
        project.expect(0, "racelens init");
        let last_lines = format!("\nracelens exec{command}\n'''\n");
        assert_contains(&read(&project, "racelens.toml"), &last_lines);
    }
}

#[test]
fn existing_settings_are_kept_and_only_added_to_on_request() {
    let old = "#:schema s.json\neffort = 5 # enough\n\n[paths]\n'/ci' = '.'\n";
    let project = project(&[MAKEFILE, ("racelens.toml", old)]);
    for command in ["racelens init", "racelens run"] {
        assert_contains(&stderr(&project.expect(2, command)), "racelens init --add");
    }
    assert_eq!(read(&project, "racelens.toml"), old);

    project.expect(0, "racelens init --add");
    let new = read(&project, "racelens.toml");
    let (first, rest) = old.split_once('\n').unwrap();
    assert!(new.starts_with(first) && new.ends_with(rest), "{new}");
    let message = stderr(&project.expect(2, "racelens init"));
    assert_contains(&message, "has a `record` command already");
    project.expect(0, "racelens init --add");
    assert_eq!(read(&project, "racelens.toml"), new);

    project.write("racelens.toml", "efort = 5");
    let message = stderr(&project.expect(2, "racelens init --add"));
    assert_contains(&message, "racelens.toml:1: unknown key");
}

#[test]
fn without_a_build_system_or_its_tool_nothing_is_written() {
    let project = project(&[]);
    let message = stderr(&project.expect(2, "racelens init"));
    assert_contains(&message, "record = \"racelens build -- cc");
    project.write("a/Makefile", "");
    project.write("b/Makefile", "");
    assert_contains(
        &stderr(&project.expect(2, "racelens init")),
        "in several folders",
    );
    project.write("CMakeLists.txt", "");
    let message = stderr(&project.expect(2, "r=$(command -v racelens); PATH=/none $r init"));
    assert_contains(&message, "cmake is not on PATH");
    assert!(!project.path("racelens.toml").exists());
}
