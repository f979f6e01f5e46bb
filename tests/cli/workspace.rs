//! `racelens check` without arguments, and `racelens.toml`.

use crate::support::{Project, RACY, Run, SAFE, column};

#[test]
fn the_workspace_is_found_from_a_subfolder() {
    let project = Project::new(&[
        (".racelens/b.std", RACY),
        (".racelens/a.std", SAFE),
        (".racelens/a.std.locations", "1 t.c:1\n"),
        (".racelens/c.std.tmp", "T1|w(half"),
        ("t.c", "x = 1;\nx = 2;\n"),
        ("src/deep/empty", ""),
    ]);
    let traces = column(&project.json("")["traces"], "/path");
    assert_eq!(traces, [".racelens/a.std", ".racelens/b.std"]);
    let run = Run::of(
        project
            .command("check")
            .current_dir(project.path("src/deep")),
    );
    assert_eq!(run.status, 1);
    assert!(run.stdout.contains("2 | x = 2;"), "{}", run.stdout);
}

#[test]
fn globs_find_ignored_build_output() {
    let project = Project::new(&[
        ("racelens.toml", "traces = ['build/**/*.std']"),
        (".git/HEAD", ""),
        (".gitignore", "build/\n*.std\n"),
        ("build/x/run.std", RACY),
        (".racelens/old.std", SAFE),
    ]);
    assert_eq!(
        column(&project.json("")["traces"], "/path"),
        ["build/x/run.std"]
    );
}

#[test]
fn paths_map_a_recording_from_another_machine() {
    let project = Project::new(&[
        ("racelens.toml", "[paths]\n'/ci/checkout' = 'lib'"),
        ("ci.std", &RACY.replace("t.c", "/ci/checkout/t.c")),
        ("local.std", &RACY.replace("t.c", "lib/t.c")),
        ("lib/t.c", "x = 1;\nx = 2;\n"),
        ("t.c", "wrong();\nwrong();\n"),
    ]);
    let text = project.run("check ci.std").stdout;
    assert!(
        text.contains("--> lib/t.c:1:1") && text.contains("x = 2;"),
        "{text}"
    );

    let races = &project.json("ci.std local.std")["races"];
    assert_eq!(
        column(races, "/accesses/0/location"),
        ["/ci/checkout/t.c:1"]
    );
    assert_eq!(column(races, "/accesses/0/file"), ["lib/t.c"]);
    assert_eq!(races[0]["id"], project.json("local.std")["races"][0]["id"]);
}

#[test]
fn no_trace_is_an_error_that_says_what_to_do() {
    let project = Project::new(&[]);
    project.run("check").assert_error("put one in .racelens/");
    project.write("racelens.toml", "traces = ['out/*.std']");
    project
        .run("check")
        .assert_error(r#"change `traces` in racelens.toml, which is ["out/*.std"]"#);
}

#[test]
fn bad_settings_stop_every_command() {
    let project = Project::new(&[("t.std", RACY), ("racelens.toml", "\nefort = 5")]);
    for command in ["check t.std", "witness t.std 1 2"] {
        project
            .run(command)
            .assert_error("racelens.toml:2: unknown key `efort`");
    }
    project.write("racelens.toml", "version = 2");
    project
        .run("check t.std")
        .assert_error("racelens.toml:1: this file is version 2");
}

#[test]
fn a_converted_gap_has_no_control_characters() {
    let trace = format!("# racelens: incomplete: a\u{1b}[31mb\u{202e}c\n{SAFE}");
    let converted = Project::new(&[("t.std", &trace)])
        .run("convert t.std")
        .stdout;
    assert!(
        converted.contains("incomplete: a [31mb c\n"),
        "{converted:?}"
    );
}
