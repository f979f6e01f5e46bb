use std::fs;

use tempfile::TempDir;

use super::*;

fn folder(config: impl AsRef<[u8]>, files: &[&str]) -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join(CONFIG_FILE), config).unwrap();
    for file in files {
        let path = dir.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "build\n").unwrap();
    }
    dir
}

/// Checks that of `traces` and `others` exactly the former are found, and that `is_trace` agrees.
#[track_caller]
fn check_discovery(config: &str, traces: &[&str], others: &[&str]) {
    let dir = folder(config, &[traces, others].concat());
    let workspace = Workspace::load(dir.path()).unwrap();
    let expected: Vec<_> = traces.iter().map(|t| dir.path().join(t)).collect();
    let found = workspace.discover();
    assert_eq!(found.traces, expected);
    assert_eq!(found.warnings, [""; 0]);
    assert!(expected.iter().all(|path| workspace.is_trace(path)));
    assert!(
        !others
            .iter()
            .any(|o| workspace.is_trace(&dir.path().join(o)))
    );
}

#[track_caller]
fn check_error(config: impl AsRef<[u8]>, line: u64, cause: &str) {
    let dir = folder(config, &[]);
    let error = Workspace::load(dir.path()).unwrap_err();
    assert_eq!(error.path, dir.path().join(CONFIG_FILE));
    assert_eq!(error.line, Some(line), "{error}");
    assert!(error.cause.contains(cause), "{error}");
}

#[test]
fn default_folder_holds_the_traces() {
    check_discovery(
        "",
        &[".racelens/a.std", ".racelens/bank", ".racelens/ci/b.std"],
        &[
            ".racelens/a.std.locations",
            ".racelens/.gitignore",
            ".racelens/.staging/c.std",
            ".racelens/a.std.tmp",
            ".racelens/a.std~",
            ".racelens/#a.std#",
            ".racelens/README.md",
            "top.std",
        ],
    );
}

#[test]
fn globs_replace_the_default_and_see_ignored_files() {
    check_discovery(
        r#"traces = ["./build/**/*.std", "build/*", "*.{std,log}"]"#,
        &["build/a.std", "build/deep/er/b.std", "run.log"],
        &[
            ".gitignore",
            ".ignore",
            ".git/HEAD",
            ".racelens/a.std",
            "build/a.std.locations",
            "build/deep/b.log",
            "src/c.std",
        ],
    );
}

#[test]
fn plain_paths_name_files_and_folders() {
    check_discovery(
        r#"traces = ["out/.last", "runs", "x/../more/", "missing/*.std"]"#,
        &["more/c.std", "out/.last", "runs/a.std"],
        &["out/b.std", "runs/a.std.locations"],
    );
}

#[cfg(unix)]
#[test]
fn links_to_traces_count_and_broken_ones_are_named() {
    let dir = folder("", &[".racelens/.keep", "out/a.std"]);
    let [good, broken] = ["a.std", "b.std"].map(|name| {
        let link = dir.path().join(TRACE_DIR).join(name);
        std::os::unix::fs::symlink(dir.path().join("out").join(name), &link).unwrap();
        link
    });
    let found = Workspace::load(dir.path()).unwrap().discover();
    assert_eq!(found.traces, [good]);
    assert_eq!(
        found.warnings,
        [format!("{} is a broken link", broken.display())]
    );
}

#[test]
fn watch_roots_cover_folders_that_do_not_exist_yet() {
    let dir = folder(r#"traces = ["a/**/*.std", "b/*.std", "c/t.std"]"#, &[]);
    let expected = [("a", true), ("b", false), ("c", false)].map(|(name, recursive)| WatchRoot {
        dir: dir.path().join(name),
        recursive,
    });
    assert_eq!(Workspace::load(dir.path()).unwrap().watch_roots(), expected);
}

#[test]
fn root_is_the_nearest_marked_ancestor() {
    let dir = folder("", &["a/.racelens/t.std", "a/b/c/f", "d/f"]);
    let (deep, beside) = (dir.path().join("a/b/c"), dir.path().join("d"));
    assert_eq!(Workspace::find_root(&deep), dir.path().join("a"));
    assert_eq!(Workspace::find_root(&beside), dir.path());
}

#[test]
fn version_1_sample_keeps_its_meaning() {
    let sample = include_str!("../../tests/config/version-1.toml");
    let from_windows = format!("\u{feff}{}", sample.replace('\n', "\r\n"));
    for text in [sample, &from_windows] {
        let dir = folder(text, &[]);
        let workspace = Workspace::load(dir.path()).unwrap();
        assert!(workspace.patterns().eq(["build/**/*.std", "recordings/"]));
        assert_eq!(workspace.effort(), Some(50_000));
        let paths = [
            ("/ci/checkout".to_owned(), dir.path().to_owned()),
            ("/usr/src/zlib".to_owned(), dir.path().join("vendor/zlib")),
        ];
        assert_eq!(workspace.paths(), paths);
        assert_eq!(workspace.warnings(), [""; 0]);
    }
}

#[test]
fn spellings_of_one_source_share_a_name() {
    let config = "[paths]\n'/ci' = '.'\n'/ci/deps' = 'src'\n'C:\\work' = '.'";
    let dir = folder(config, &[]);
    let workspace = Workspace::load(dir.path()).unwrap();
    let local = dir.path().join("src/a.c");
    let spellings = ["./src/a.c", "x/../src/a.c", "/ci/src/a.c", "/ci/deps/a.c"];
    for recorded in [
        &spellings[..],
        &[r"C:\work\src\a.c", local.to_str().unwrap()],
    ]
    .concat()
    {
        assert_eq!(workspace.source_name(recorded), "src/a.c");
    }
    assert_eq!(workspace.source_name("/city/a.c"), "/city/a.c");
    assert_eq!(workspace.source_name("../src/a.c"), "../src/a.c");
}

#[test]
fn errors_name_line_and_cause() {
    check_error("new_key = 1\nversion = 2", 2, "upgrade racelens");
    check_error("version = '1'", 1, "must be the number 1");
    check_error("version = 0", 1, "must be the number 1");
    check_error("\ntrace = []", 2, "unknown key `trace`");
    check_error("[[suppress]]\nvar = 'x'", 2, "unknown key `var`");
    check_error("\n[[suppress]]\nreason = 'all'", 2, "needs `variable`");
    check_error("[[suppress]]\nfile = ''", 2, "the value is empty");
    check_error("[[suppress]]\nfile = 'a['", 2, "bad pattern `a[`");
    check_error("\nsuppressions = [1]", 2, "must name a file");
    check_error("[paths]\nsuppressions = ['a.supp']", 2, "move it above");
    check_error("traces = 'a.std'", 1, "must be a list");
    check_error("\ntraces = ['a/[.std']", 2, "bad pattern `a/[.std`");
    check_error("traces = ['!a.std']", 1, "cannot exclude");
    check_error(r#"traces = ["out\trace.std"]"#, 1, "single quotes");
    check_error("[paths]\n\"C:\\work\" = '.'", 2, "single quotes");
    check_error("[paths]\n\"C:\\build\" = '.'", 2, "single quotes");
    check_error("effort\u{a0}= 1", 1, "no-break space");
    check_error("efort = 1", 1, "did you mean `effort`?");
    check_error("[Path]", 1, "did you mean `paths`?");
    check_error("[[suppress]]\nvar = 'x'", 2, "did you mean `variable`?");
    check_error("zzz = 1", 1, "expected one of `version`, `traces`");
    check_error("effort = -1", 1, "whole number");
    check_error("[paths]\n'/ci' = 3", 2, "`/ci` in [paths]");
    check_error("[paths]\n'/ci' = '.'\neffort = 9", 3, "move it above");
    check_error("effort = 1\neffort = 2", 2, "duplicate key");
}

#[test]
fn settings_from_windows_mean_the_same() {
    let text = "traces = ['runs\\*.std']\r\n[paths]\r\n'C:\\My Work' = 'src\\café'";
    let utf16 = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    for saved in [
        Vec::from_iter(utf16.flat_map(u16::to_le_bytes)),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        text.replace("\r\n", "\r").into(),
    ] {
        let dir = folder("", &[]);
        let is_guessed = saved.ends_with(b"\xe9'");
        fs::write(dir.path().join(CONFIG_FILE), saved).unwrap();
        let workspace = Workspace::load(dir.path()).unwrap();
        assert!(workspace.is_trace(&dir.path().join("runs/a.std")));
        assert_eq!(workspace.warnings().len(), usize::from(is_guessed));
        assert_eq!(workspace.source_name(r"C:\My Work\a.c"), "src/café/a.c");
    }
}
