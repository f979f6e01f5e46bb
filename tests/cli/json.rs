//! The JSON report, race ids, and the merging of several traces.

use serde_json::{Value, json};

use crate::support::{Project, RACY, SAFE, case, column};

#[test]
fn the_report_has_exactly_the_promised_shape() {
    let project = Project::new(&[("a.std", &case("paper-swap-sections.std"))]);
    let expected = json!({
        "version": 1,
        "complete": true,
        "traces": [{"path": "a.std", "events": 7, "threads": 2, "warnings": []}],
        "races": [{
            // Users store ids, so this value must never change.
            "id": "b03f8b34cf5d", "trace": "a.std", "variable": "x", "name": "x",
            "accesses": [
                {"event": 2, "thread": "T1", "kind": "write",
                 "location": "t.c:2", "file": "t.c", "line": 2, "locks": ["l"]},
                {"event": 7, "thread": "T2", "kind": "read",
                 "location": "t.c:7", "file": "t.c", "line": 7, "locks": []},
            ],
        }],
        "undecided": [],
        "suppressed": [],
    });
    assert_eq!(project.json("a.std"), expected);
}

#[test]
fn opaque_locations_have_a_file_only_if_mapped() {
    let project = Project::new(&[
        (
            "t.std",
            "# skipped\nT1|begin|1\nT1|arw(x)|374\nT2|r(x)|375\n",
        ),
        ("t.std.locations", "375 src/Bank.java:12:5\n"),
    ]);
    let expected = json!([
        {"event": 2, "thread": "T1", "kind": "write",
         "location": "374", "file": null, "line": null, "locks": []},
        {"event": 3, "thread": "T2", "kind": "read",
         "location": "375", "file": "src/Bank.java", "line": 12, "locks": []},
    ]);
    assert_eq!(project.json("t.std")["races"][0]["accesses"], expected);
}

#[test]
fn an_id_depends_on_the_two_lines_alone() {
    let ids = |trace| column(&Project::of(trace).json("t.std")["races"], "/id");
    let id = ids("T1|w(0x7f01)|a.c:1:3\nT2|r(0x7f01)|b.c:2:9\n");
    assert_eq!(id.len(), 1);
    assert_eq!(
        id,
        ids("main|w(y)|a.c:9\nw7|w(0x5510)|./b.c:2\nmain|r(0x5510)|a.c:1:7\n")
    );
    assert_ne!(id, ids("T1|w(0x7f01)|a.c:2:3\nT2|r(0x7f01)|b.c:1:9\n"));
}

#[test]
fn traces_share_source_lines_but_not_opaque_ids() {
    let opaque = "T1|w(y)|7\nT2|w(y)|8\n";
    let project = Project::new(&[
        ("a.std", &format!("{RACY}{opaque}")),
        (
            "b.std",
            &format!("{opaque}T2|w(z)|t.c:2\nT1|r(z)|x/../t.c:1\nT1|w(v)|s.c:5\nT2|w(v)|s.c:5\n"),
        ),
        ("safe.std", SAFE),
    ]);
    let report = project.json("safe.std a.std b.std ./a.std");
    assert_eq!(
        column(&report["traces"], "/path"),
        ["safe.std", "a.std", "b.std"]
    );
    let races = &report["races"];
    assert_eq!(
        column(races, "/accesses/0/location"),
        ["s.c:5", "t.c:1", "7", "7"]
    );
    assert_eq!(
        column(races, "/trace"),
        ["b.std", "a.std", "a.std", "b.std"]
    );
    let ids = column(races, "/id");
    assert_eq!(ids[3], format!("{}-2", ids[2]));
}

#[test]
fn event_pairs_stream_as_json_lines() {
    let project = Project::of("T1|w(x)|t.c:1\nT1|w(x)|t.c:1\nT2|w(x)|t.c:2\n");
    assert_eq!(column(&project.json("t.std")["races"], "/variable"), ["x"]);
    let run = project.run("check t.std --event-pairs --format json");
    let lines = run
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap());
    let mut pairs: Vec<Value> = lines.collect();
    pairs.sort_by_key(|pair| pair["accesses"][0]["event"].as_u64());
    let pair = |first| {
        json!({"undecided": false, "trace": "t.std", "variable": "x", "accesses": [
            {"event": first, "thread": "T1", "kind": "write",
             "location": "t.c:1", "file": "t.c", "line": 1},
            {"event": 3, "thread": "T2", "kind": "write",
             "location": "t.c:2", "file": "t.c", "line": 2},
        ]})
    };
    assert_eq!(pairs, [pair(1), pair(2)]);
}
