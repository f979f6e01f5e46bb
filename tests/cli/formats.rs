//! Other formats, repairs, `convert` and limits, as a user meets them.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::support::{COMPLETE, Project, RACY, Run, column, event_pairs};

/// B takes the lock while A holds it. Only `y` races.
const BROKEN: &str = "\
A|acq(l)|t.c:1
A|w(x)|t.c:2
B|acq(l)|t.c:3
B|w(x)|t.c:4
B|rel(l)|t.c:5
A|rel(l)|t.c:6
A|w(y)|t.c:7
B|w(y)|t.c:8
";
const LOG: &str = "[main: banner]\n@  Wr(1,x)  Final  T.java:1:0\n@  Wr(2,x)  Final  T.java:2:0\n";

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn rapidbin(count: u64, words: &[u64]) -> Vec<u8> {
    let words = [&[count], words]
        .concat()
        .into_iter()
        .flat_map(u64::to_be_bytes);
    [0; 10].into_iter().chain(words).collect()
}

#[test]
fn every_format_is_found_in_the_workspace_and_read_from_standard_input() {
    let binary = rapidbin(2, &[3 << 10, 3 << 10 | 1]);
    for content in [RACY.as_bytes(), LOG.as_bytes(), &binary] {
        for (name, saved) in [
            ("run", content.into()),
            ("a.gz", gzip(content)),
            ("b.std", zstd(content)),
        ] {
            let (project, name) = (Project::new(&[]), format!(".racelens/{name}"));
            project.write(&name, saved);
            assert_eq!(event_pairs(&project.json("")["races"]), ["1 2"]);
            for (arguments, status) in [("check -", 1), ("witness - 1 2", 0), ("convert -", 0)] {
                let input = File::open(project.path(&name)).unwrap();
                let run = Run::of(project.command(arguments).stdin(input));
                assert_eq!((run.status, &*run.stderr), (status, ""));
                assert_eq!(run.stdout.contains("`racelens witness - 1 2`"), status == 1);
            }
        }
    }
}

#[test]
fn a_race_without_source_points_at_a_line_only_in_a_trace_of_plain_text() {
    let std = b"# run 1\nT1|w(x)|7\nT2|w(x)|8\n";
    let log = LOG.replace("T.java", "Gone.java");
    let binary = rapidbin(2, &[3 << 10, 3 << 10 | 1]);
    let project = Project::new(&[]);
    let first_location = |format: &str| {
        let log = project.run(&format!("check t --format {format}")).stdout;
        let mut log: serde_json::Value = serde_json::from_str(&log).unwrap();
        log["runs"][0]["results"][0]["locations"][0].take()
    };
    project.write("t", std);
    assert!(project.run("check t").stdout.contains("--> t:2:"));
    assert_eq!(
        first_location("sarif")["physicalLocation"]["region"]["startLine"],
        2
    );

    for content in [gzip(std), zstd(std), gzip(&binary), binary] {
        project.write("t", content);
        let text = project.run("check t").stdout;
        assert!(
            text.contains("event 2 of t: write") && !text.contains("--> t:"),
            "{text}"
        );
        let location = first_location("sarif");
        assert_eq!(location["physicalLocation"].get("region"), None);
        assert!(
            location["message"]["text"]
                .as_str()
                .unwrap()
                .ends_with("(event 1)")
        );
        assert_eq!(
            first_location("github-sarif")["physicalLocation"]["region"]["startLine"],
            1
        );
    }
    // These name source files, which are missing.
    let recorded = include_bytes!("../record/version-1.trace");
    for content in [&gzip(log.as_bytes())[..], recorded] {
        project.write("t", content);
        let text = project.run("check t").stdout;
        assert!(
            text.contains(" of t: ") && !text.contains("--> t:"),
            "{text}"
        );
    }
}

#[test]
fn a_recorded_trace_converts_to_the_same_races() {
    let project = Project::new(&[]);
    project.write("a.gz", gzip(include_bytes!("../record/version-1.trace")));
    let run = project.run("convert a.gz -o a.std");
    assert_eq!(run.status, 0, "{run:?}");
    let [before, after] = ["a.gz", "a.std"].map(|it| event_pairs(&project.json(it)["races"]));
    assert!(!before.is_empty() && before == after);
}

#[test]
fn a_flag_overrides_detection() {
    let project = Project::of(&format!("{}{LOG}", RACY.repeat(3)));
    project
        .run("check t.std")
        .assert_error("t.std:7: too few fields");
    let report = project.json("t.std --input-format roadrunner");
    assert_eq!(column(&report["races"], "/variable"), ["x"]);
    project
        .run("check t.std --input-format rapidbin")
        .assert_error("RapidBin header");
}

#[test]
fn a_repaired_trace_warns_once_and_is_not_called_complete() {
    let project = Project::of(BROKEN);
    let run = project.run("check t.std");
    assert_eq!((run.status, run.stderr.lines().count()), (1, 1));
    assert!(
        run.stderr
            .starts_with("warning: t.std: 1 acquire of a lock"),
        "{run:?}"
    );
    assert!(run.stdout.contains("1 race in 8 events") && !run.stdout.contains(COMPLETE));
    assert!(run.stdout.contains("racelens witness t.std 7 8"));

    let report = project.json("t.std");
    assert_eq!(event_pairs(&report["races"]), ["7 8"]);
    assert_eq!(
        (&report["complete"], &report["traces"][0]["events"]),
        (&false.into(), &8.into())
    );
    assert_eq!(project.run("check t.std --event-pairs").stdout, "7 8\n");
    for (events, status) in [("7 8", 0), ("2 4", 3), ("2 7", 1), ("2 9", 2)] {
        assert_eq!(
            project.run(&format!("witness t.std {events}")).status,
            status
        );
    }
    let witness = project.run("witness t.std 7 8").stdout;
    assert!(
        witness
            .lines()
            .filter(|it| !it.starts_with('#'))
            .eq(BROKEN.lines())
    );
    assert_eq!(project.run("convert t.std").stdout, BROKEN);
}

#[test]
fn the_mutex_of_a_condition_is_released_before_or_after_the_wait() {
    let rest = "B|w(x) B|acq(m) B|notify(c) B|rel(m) A|acq(m) A|rel(m) A|r(x)";
    for start in ["A|rel(m) A|wait(c)", "A|wait(c) A|rel(m)"] {
        let trace = format!("A|acq(m) {start} {rest} ").replace(' ', "|1\n");
        let run = Project::of(&trace).run("check t.std");
        assert_eq!((run.status, &*run.stderr), (0, ""), "{run:?}");

        // With one name for both, a timeout and then a new section give the same records.
        let is_ambiguous = start.starts_with("A|wait");
        let report = Project::of(&trace.replace("(c)", "(m)")).json("t.std");
        assert_eq!(report["races"].as_array().unwrap().len(), 0);
        assert_eq!(report["complete"], !is_ambiguous);
    }
}

#[test]
fn strict_refuses_each_fault_at_its_line() {
    for (rest, cause) in [
        ("T1|rel(m)|3\n", "releases lock \"m\""),
        ("T1|fork(T2)|3\n", "already running"),
        ("T1|w(", "cut short"),
    ] {
        let project = Project::of(&format!("{RACY}{rest}"));
        assert_eq!(project.run("check t.std").status, 1);
        for command in ["check t.std", "witness t.std 1 2", "convert t.std"] {
            let run = project.run(&format!("{command} --strict"));
            run.assert_error("t.std:3: ");
            run.assert_error(cause);
        }
    }
    assert_eq!(Project::of(RACY).run("check t.std --strict").status, 1);
}

#[test]
fn a_stack_is_reported_at_its_frame_in_the_workspace() {
    let access =
        |thread, line| format!("{thread}|wr(x)|/lib/copy.c:9\n  #1 f /ci/src/a.c:{line}\n");
    let project = Project::new(&[
        ("t.std", &(access("A", 1) + &access("B", 2))),
        ("src/a.c", "x;\nx;\n"),
    ]);
    let races = &project.json("t.std")["races"];
    assert_eq!(column(races, "/accesses/1/file"), ["/ci/src/a.c"]);
    assert_eq!(column(races, "/accesses/1/location"), ["/lib/copy.c:9"]);
}

#[test]
fn convert_applies_and_writes_locations() {
    let files = [
        ("t.std", "A|WR(x)|7\nB|rd(x)|t.c:2\nB|r(x)|0\n"),
        ("t.std.locations", "7,t.c:1"),
    ];
    let project = Project::new(&files);
    let read = |name| fs::read_to_string(project.path(name)).unwrap();
    project
        .run("convert t.std --rapid")
        .assert_error("add -o OUT");
    assert_eq!(project.run("convert t.std --rapid -o r.std").status, 0);
    assert_eq!(read("r.std"), "A|w(x)|7\nB|r(x)|1\nB|r(x)|0\n");
    assert_eq!(read("r.std.locations"), "7 t.c:1\n1 t.c:2\n");
    project
        .run("convert t.std -o no/t.std")
        .assert_error("cannot write no/t.std");
    assert_eq!(project.run("convert t.std -o t.std").stdout, "");
    assert_eq!(read("t.std"), "A|w(x)|t.c:1\nB|r(x)|t.c:2\nB|r(x)|0\n");
}

#[test]
fn a_converted_trace_is_complete_only_if_its_source_is() {
    let cut_short = format!("{RACY}T1|w(");
    let reused_id = "@  Start(0,1)\n@  Join(0,1)\n@  Start(0,1)\n@  Wr(1,x)  Final  A.java:3:1\n";
    for (trace, is_complete) in [
        (cut_short.as_str(), false),
        (reused_id, false),
        (BROKEN, false),
        (RACY, true),
    ] {
        for flags in ["", " --rapid"] {
            let project = Project::of(trace);
            for (from, to, flags) in [("t", "a", flags), ("a", "b", flags), ("b", "c", "")] {
                let run = project.run(&format!("convert {from}.std -o {to}.std{flags}"));
                assert_eq!(run.status, 0, "{run:?}");
                assert!(!run.stderr.contains("does not show"), "{run:?}");
                let report = project.json(&format!("{to}.std"));
                assert_eq!(report["complete"], is_complete, "{to}{flags}: {trace}");
            }
        }
    }
}

#[test]
fn convert_warns_when_it_has_nowhere_to_say_that_a_trace_is_incomplete() {
    let run = Project::of("A|w(x)|1\nB|w(x)|2\nB|w(").run("convert t.std --rapid");
    assert_eq!((run.status, &*run.stdout), (0, "A|w(x)|1\nB|w(x)|2\n"));
    assert!(run.stderr.contains("does not show"), "{run:?}");
}

#[test]
fn convert_says_what_rapid_cannot_express() {
    for (trace, cause) in [
        (
            "A|w(x)|1\nA|racq(l)|2\n",
            "t.std:2: RAPID's format cannot express shared locks",
        ),
        (
            "A|w(x)|1\nB|ar(x)|2\n",
            "t.std:2: RAPID's format cannot express both atomic and plain",
        ),
    ] {
        let project = Project::of(trace);
        project
            .run("convert t.std --rapid -o r.std")
            .assert_error(cause);
        assert!(!project.path("r.std").exists());
    }
    let run = Project::of("A|ar(x)|1\n").run("convert t.std --rapid");
    assert_eq!(run.stdout, "A|acq(x%lock)|1\nA|r(x)|1\nA|rel(x%lock)|1\n");
    assert!(run.stderr.contains("cannot express atomic accesses"));
}

#[test]
fn convert_ends_quietly_when_its_reader_does() {
    let project = Project::of(&RACY.repeat(100_000));
    let mut command = project.command("convert t.std");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.status, &*run.stderr), (0, ""));
}

#[cfg(target_os = "linux")]
#[test]
fn huge_inputs_are_refused_within_a_gigabyte() {
    // Frames can be concatenated, so a bomb is quick to make.
    let bomb = |pack: fn(&[u8]) -> Vec<u8>, unit: &[u8]| {
        pack(&unit.repeat((4 << 20) / unit.len())).repeat(2000)
    };
    let project = Project::new(&[]);
    for (content, cause) in [
        (vec![b'x'; 200 << 20], "longer than the limit"),
        (rapidbin(1 << 60, &[]), "the limit is 2000000000"),
        (bomb(gzip, b"x"), "longer than the limit"),
        (bomb(zstd, b"\0"), "more data follows"),
        (bomb(gzip, b"A|w(x)|1\n"), "expands more than 250 times"),
        (bomb(zstd, b"A|w(x)|1\n\n"), "expands more than 250 times"),
        (
            [
                &b"\x89RLT\r\n\x1a\n\x01\0\0\0"[..],
                &bomb(zstd, b"\x02\x02ab"),
            ]
            .concat(),
            "limit of 256 MiB",
        ),
    ] {
        project.write("huge", content);
        let mut shell = Command::new("sh");
        shell.args(["-c", "ulimit -v 1048576 && exec \"$0\" check huge --jobs 2"]);
        shell
            .arg(env!("CARGO_BIN_EXE_racelens"))
            .current_dir(project.path(""));
        Run::of(&mut shell).assert_error(cause);
    }
}

#[test]
fn a_misspelt_join_is_pointed_out() {
    let project = Project::of("A|fork(B)|1\nB|w(x)|2\nA|join(b)|3\nA|r(x)|4\n");
    let run = project.run("check t.std --strict");
    assert_eq!(run.status, 1, "{run:?}");
    assert!(
        run.stderr.contains("1 join of a thread that has no events"),
        "{run:?}"
    );
}
