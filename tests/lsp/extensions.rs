//! The `racelens/...` requests.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

#[test]
fn status_describes_the_workspace() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let mut status = client.request("racelens/status", Value::Null);
    assert_eq!(status, client.status);
    let revision = status["revision"].take();
    let trace = json!({
        "uri": project.uri(TRACE), "name": TRACE, "state": "done", "events": 7, "races": 1,
        "deadlocks": 0,
    });
    let folder = project.uri("");
    let expected = json!({
        "state": "idle", "races": 1, "undecided": 0, "complete": true, "summary": "1 race",
        "suppressed": 0, "deadlocks": 0, "confirmed": 0, "crashes": [],
        "revision": null, "traces": [trace], "errors": [],
        "allClear": false, "outdated": 0, "blindSpots": [], "changes": null, "recording": null,
        "verdict": "No other race is predictable from this trace.",
        "folders": [{"uri": folder.trim_end_matches('/'), "canRecord": false, "canExplore": true}],
    });
    assert_eq!(status, expected);
    client.open(&project.uri(BANK), &format!("\n{BANK_TEXT}"));
    client.until(|it| it.status["revision"] != revision);
}

#[test]
fn races_lists_all_or_those_of_a_line() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let all = client.request("racelens/races", Value::Null);
    let race = &all["races"][0];
    let write = json!({
        "event": 2, "thread": "T1", "kind": "write", "label": "bank.c:2", "inSource": true,
        "description": "write by T1, holding no lock",
        "threadLabel": "T1", "locks": [], "code": "balance += amount;",
        "location": {"uri": project.uri(BANK), "range": range(1, 4, 11)},
    });
    assert_eq!(race["accesses"][0], write);
    assert_eq!(race["trace"], project.uri(TRACE));
    let here = client.request("racelens/races", project.at(AUDIT, 3));
    assert_eq!(here["races"][0]["accesses"][1], write);
    let none = client.request("racelens/races", project.at(AUDIT, 0));
    assert_eq!(none, json!({"races": [], "groups": [], "deadlocks": []}));
    let partner = client.command("racelens.goToPartner", json!({"race": race["id"]}));
    assert_eq!(partner, race["accesses"][1]["location"]);
}

#[test]
fn next_race_wraps_around_in_both_directions() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    assert_eq!(
        client.request("racelens/nextRace", json!({}))["uri"],
        project.uri(AUDIT)
    );
    for (file, line, backward, expected) in [
        (AUDIT, 0, false, AUDIT),
        (AUDIT, 3, false, BANK),
        (BANK, 1, false, AUDIT),
        (BANK, 4, true, BANK),
        (AUDIT, 3, true, BANK),
    ] {
        let mut from = project.at(file, line);
        from["backward"] = json!(backward);
        assert_eq!(
            client.request("racelens/nextRace", from)["uri"],
            project.uri(expected)
        );
    }
}

#[test]
fn witness_has_lanes_sections_and_both_orders() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let witness = client.request("racelens/witness", project.at(BANK, 1));
    assert_eq!(witness["threads"], json!(["T1", "T2"]));
    assert_eq!(witness["length"], 5);
    assert!(text(&witness["reason"]).ends_with('.'));
    let rows = list(&witness["rows"]);
    let row = |event: u64| rows.iter().position(|it| it["recorded"] == event).unwrap();
    assert_eq!(rows[row(1)]["role"], "fork");
    assert_eq!(rows[row(2)]["role"], "race");
    assert_eq!(rows[row(7)]["predicted"], 5);
    assert_eq!(rows[row(7)]["location"]["range"], range(3, 10, 17));
    let section = json!({
        "thread": "T2", "lock": "m", "name": "m", "shared": false,
        "from": row(5), "to": row(6), "recordedRelease": 6,
    });
    assert!(list(&witness["sections"]).contains(&section), "{witness:#}");
    assert!(
        client
            .request("racelens/witness", project.at(BANK, 0))
            .is_null()
    );
}
