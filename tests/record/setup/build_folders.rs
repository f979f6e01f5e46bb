//! Recordings that are made in the user's own build folder.

use super::{assert_finds_the_race, json, project, project_in, read};
use crate::support::{GCC, assert_contains, stderr};

const LISTS: &str = "cmake_minimum_required(VERSION 3.20)
    project(p C)
    add_executable(app src/main.c src/counter.c)
    enable_testing()
    add_test(NAME counts COMMAND app)";

#[test]
fn a_cmake_folder_outside_the_sources_records_into_the_project() {
    let project = project_in("sources/", &[("CMakeLists.txt", LISTS)]);
    project.expect(
        0,
        "CFLAGS='-g -fsanitize=thread' cmake -S sources -B elsewhere && cd elsewhere && make \
         && racelens record -- ctest",
    );
    let report = json(&project, 1, "cd sources && racelens check");
    assert_finds_the_race(&report, &["app.trace"]);
    let below = json(&project, 1, "cd elsewhere/CMakeFiles && racelens check");
    assert_eq!(below["races"][0]["id"], report["races"][0]["id"]);
    assert!(!project.path("elsewhere/.racelens").exists());
}

#[test]
fn a_folder_that_is_only_named_like_a_build_needs_a_project_above_it() {
    let cases = [
        (".git/HEAD", "build/debug", ""),
        ("Makefile", "out", ""),
        ("README", "build", "build/"),
        (".git/HEAD", "trial", "trial/"),
    ];
    for (sign, folder, root) in cases {
        let project = project(&[(sign, "")]);
        let build = format!("mkdir -p {folder} && {GCC} src/*.c -o {folder}/app");
        project.expect(
            0,
            &format!("{build} && cd {folder} && racelens record ./app"),
        );
        let trace = project.path(&format!("{root}.racelens/app.trace"));
        assert!(trace.exists(), "{sign} {folder}");
    }
}

#[test]
fn traces_and_baselines_from_a_workspace_in_the_build_folder_keep_working() {
    let project = project(&[("CMakeLists.txt", ""), ("build/racelens.toml", "")]);
    let in_build = |line: &str| format!("cd build && {line}");
    let old = format!(
        "{GCC} ../src/*.c -o app && cp app other && racelens record -- sh -c './app; ./app; ./other' \
         && racelens check --write-baseline known.json"
    );
    project.expect(0, &in_build(&old));
    let old = json(&project, 1, &in_build("racelens check"));
    project.expect(0, "rm build/racelens.toml");
    assert_eq!(json(&project, 1, &in_build("racelens check")), old);

    let said = stderr(&project.expect(0, &in_build("racelens record ./app")));
    assert_contains(&said, "moved: the traces in");
    for replaced in ["app.trace.bak", "app.2.trace.bak"] {
        assert!(project.path("build/.racelens").join(replaced).exists());
    }
    let new = json(&project, 1, "racelens check");
    assert_finds_the_race(&new, &["app.trace", "other.trace"]);
    assert_ne!(new["races"][0]["id"], old["races"][0]["id"]);
    project.expect(0, &in_build("racelens check --baseline known.json"));
    project.expect(0, "racelens check --baseline build/known.json");
}

#[test]
fn no_trace_of_a_build_folder_is_lost() {
    let project = project(&[("CMakeLists.txt", "")]);
    let moved = [
        "a/run.trace",
        "b/run.trace",
        "app.20260101.trace",
        "a/run.trace.locations",
    ];
    for name in moved.iter().chain(&["app.trace", "app.trace.bak"]) {
        project.write(&format!("build/.racelens/{name}"), name);
    }
    let record = "cd build && racelens record ./app";
    project.expect(0, &format!("{GCC} src/*.c -o build/app && {record}"));
    for name in moved {
        assert_eq!(read(&project, &format!(".racelens/{name}")), name);
    }
    let backup = |name| read(&project, &format!("build/.racelens/app.trace.{name}"));
    assert_eq!(["bak", "2.bak"].map(backup), ["app.trace.bak", "app.trace"]);

    let before = project.stored();
    let link = "rm -r build/.racelens && ln -s ../.racelens build/.racelens";
    let said = stderr(&project.expect(0, &format!("{link} && {record}")));
    assert!(!said.contains("moved"), "{said}");
    assert_eq!(project.stored(), before);
}

#[test]
fn a_pipe_is_no_build_file() {
    let project = project(&[("t.std", "T1|w(x)|a.c:1\n")]);
    project.expect(
        0,
        "mkfifo CMakeCache.txt && timeout 60 racelens check t.std",
    );
    project.expect(0, "mkfifo rules.mk && echo 'include rules.mk' >Makefile");
    project.expect(0, "timeout 60 racelens init");
}

#[test]
fn check_at_a_root_without_traces_points_to_a_subfolder_that_has_some() {
    let trace = "A|w(x)|a.c:1\nB|w(x)|a.c:2\n";
    let project = project(&[("racelens.toml", ""), ("build/.racelens/app.std", trace)]);
    let said = stderr(&project.expect(2, "racelens check"));
    assert_contains(&said, "/build has some; run `racelens check` there");
}
