//! Editing a race away and recording again.

use std::fs;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const CODE: &str = "\
void one(void) {
    a = 1;
    b = 1;
    c = 1;
}
void two(void) {
    use(a);
    use(b);
    use(c);
}
";

/// A race for each of `variables`, as in `CODE` with `shift` more lines at its top.
fn races(variables: &str, shift: u32) -> String {
    let accesses = |thread, op, first: u32| {
        let access = |it: char| {
            let line = first + shift + (it as u32 - 'a' as u32);
            format!("{thread}|{op}({it})|t.c:{line}\n")
        };
        String::from_iter(variables.chars().map(access))
    };
    // The reads come first, so that none of them depends on a write.
    accesses("T2", "r", 7) + &accesses("T1", "w", 2) + "T1|w(p)|t.c:1\nT2|w(q)|t.c:1\n"
}

fn project(traces: &[(&str, &str)]) -> Project {
    let project = Project::new();
    project.write("t.c", CODE);
    for (name, variables) in traces {
        record(&project, name, variables);
    }
    project
}

fn record(project: &Project, name: &str, variables: &str) {
    project.write(&format!(".racelens/{name}.std"), &races(variables, 0));
}

fn tell(client: &mut Client, project: &Project, state: &str, exit_code: Value) {
    let params = json!({"folder": project.uri(""), "state": state, "exitCode": exit_code});
    client.connection.notify("racelens/recording", params);
}

#[test]
fn counts_what_was_fixed_and_what_is_new() {
    let project = project(&[("t", "ab")]);
    let mut client = Client::ready(&project, 2);
    assert_eq!(client.status["changes"], Value::Null);
    project.write("t.c", &format!("int lock;\n{CODE}"));
    client.summary("2 races, may be out of date");
    project.write(".racelens/t.std", &races("bc", 1));
    client.summary("1 fixed, 1 remains, 1 new");
    let listed = client.request("racelens/races", json!({}));
    let is_new = list(&listed["races"]).iter().map(|it| &it["isNew"]);
    assert_eq!(Vec::from_iter(is_new), [false, true]);

    project.write(".racelens/t.std", &races("", 1));
    client.summary("2 fixed, no races left");
    assert_eq!(client.status["allClear"], true);
}

#[test]
fn a_race_on_an_edited_line_is_the_same_race() {
    let moved = "void one(void) {\n    b = 1;\n    c = 1;\n    a += 2;\n}";
    for (old, new, line) in [
        ("a = 1", "a = 2", 2),
        (&CODE[..CODE.find('}').unwrap() + 1], moved, 4),
    ] {
        let project = project(&[("t", "ab")]);
        let mut client = Client::ready(&project, 2);
        let id = client.request("racelens/races", json!({}))["races"][0]["id"].take();
        project.write("t.c", &CODE.replace(old, new));
        project.write(
            ".racelens/t.std",
            &race("a", &format!("t.c:{line}"), "t.c:7"),
        );
        client.summary("1 fixed, 1 remains");
        assert_ne!(
            client.request("racelens/races", json!({}))["races"][0]["id"],
            id
        );
    }
}

#[test]
fn traces_that_arrive_one_by_one_are_one_recording() {
    let project = project(&[("t", "ab"), ("t.2", "c"), ("u", "a")]);
    let mut client = Client::ready(&project, 3);
    record(&project, "t", "");
    client.summary("1 fixed, 2 remain");
    record(&project, "u", "b");
    client.until(|it| {
        it.status["traces"][2]["races"] == 1
            && it.squiggles("t.c")[0]["range"]["start"]["line"] == 2
    });
    client.summary("1 fixed, 2 remain");
    fs::remove_file(project.path(".racelens/t.2.std")).unwrap();
    client.summary("2 fixed, 1 remains");

    record(&project, "u", "");
    client.summary("1 fixed, no races left");
}

#[test]
fn a_race_that_is_suppressed_or_whose_trace_is_deleted_is_not_fixed() {
    let project = project(&[("t", "ab"), ("u", "c")]);
    let mut client = Client::ready(&project, 3);
    project.write("t.c", &CODE.replace("a = 1;", "a = 1; // racelens: ignore"));
    fs::remove_file(project.path(".racelens/u.std")).unwrap();
    client.summary("1 race, 1 suppressed, may be out of date");
    record(&project, "t", "a");
    client.summary("1 fixed, no races left, 1 suppressed");
}

#[test]
fn a_recording_may_begin_by_deleting_the_old_traces() {
    let project = project(&[("t", "ab")]);
    let mut client = Client::ready(&project, 2);
    fs::remove_dir_all(project.path(".racelens")).unwrap();
    client.summary("no trace");
    record(&project, "t", "a");
    client.summary("1 fixed, 1 remains");
}

#[test]
fn a_new_blind_spot_is_neither_a_fix_nor_an_all_clear() {
    let project = project(&[("t", "ab")]);
    let mut client = Client::ready(&project, 2);
    project.write(".racelens/t.std", "T1|w(a)|t.c:2\n");
    client.summary("2 no longer seen, 1 blind spot");
    let status = &client.status;
    assert_eq!(status["allClear"], false);
    assert_eq!(status["changes"]["fixed"], 0);
    assert!(text(&status["blindSpots"][0]["message"]).contains("only one thread"));
    assert_eq!(
        status["blindSpots"][0]["traces"],
        json!([".racelens/t.std"])
    );
}

#[test]
fn the_status_shows_a_recording_and_its_failure() {
    let project = project(&[("t", "")]);
    let mut client = Client::ready(&project, 0);
    tell(&mut client, &project, "started", Value::Null);
    client.summary("recording");
    let outcome = json!({"outcome": "build_failed", "message": "no \u{1b}compiler"});
    project.write(".racelens/.outcome.json", &outcome.to_string());
    tell(&mut client, &project, "ended", json!(2));
    client.summary("build failed");
    let failed = json!({"state": "failed", "message": r"no \u{1b}compiler"});
    assert_eq!(client.status["recording"], failed);
    assert_eq!(client.status["allClear"], false);

    tell(&mut client, &project, "started", Value::Null);
    tell(&mut client, &project, "ended", Value::Null);
    client.summary("recording stopped");

    tell(&mut client, &project, "started", Value::Null);
    client.summary("recording");
    client.log.clear();
    record(&project, "t", "a");
    tell(&mut client, &project, "ended", json!(0));
    client.summary("1 race");
    let statuses = client.received("racelens/status");
    assert!(statuses.iter().all(|it| it["params"]["allClear"] == false));

    tell(&mut client, &project, "started", Value::Null);
    record(&project, "t", "");
    let outcome = json!({"outcome": "command_failed", "message": "a test failed"});
    project.write(".racelens/.outcome.json", &outcome.to_string());
    tell(&mut client, &project, "ended", json!(8));
    client.summary("run failed");
    assert_eq!(client.status["changes"]["text"], "1 no longer seen");
}

#[test]
fn only_a_client_that_can_record_is_offered_to() {
    let project = project(&[("t", "a")]);
    project.write("racelens.toml", "record = 'touch ran'");
    let mut plain = Client::ready(&project, 1);
    let offered = json!([plain.actions(&project.uri("t.c"), 1), plain.lenses("t.c")]);
    assert!(!offered.to_string().contains("racelens.record"));

    let able = json!({"capabilities": {"experimental": {"racelensRecord": true}}});
    let mut client = Client::start(&project, able);
    client.settle(1);
    assert_eq!(client.status["folders"][0]["canRecord"], true);
    assert_eq!(client.lenses("t.c")[2]["command"]["title"], "Record again");
    client.open(&project.uri("t.c"), &CODE.replace("c = 1", "c = 2"));
    let expected = json!({
        "title": "Record again", "command": "racelens.record",
        "arguments": [{"folder": client.status["folders"][0]["uri"]}],
    });
    assert_eq!(
        client.actions(&project.uri("t.c"), 1)[0]["command"],
        expected
    );
    let id = client.begin_command("racelens.record", expected["arguments"][0].clone());
    assert!(client.response(id)["error"].is_object());
    assert!(!project.path("ran").exists());
}

#[test]
fn a_race_that_only_exploring_found_is_not_fixed_by_an_ordinary_recording() {
    let project = project(&[("t", "ab"), ("t.explored-1", "bc")]);
    let mut client = Client::ready(&project, 3);
    fs::remove_file(project.path(".racelens/t.explored-1.std")).unwrap();
    record(&project, "t", "a");
    client.summary("1 fixed, 1 no longer seen, 1 remains");
}

#[test]
fn exploring_has_not_failed_for_having_found_races_or_being_stopped() {
    let project = project(&[("t", "a")]);
    let mut client = Client::ready(&project, 1);
    for (outcome, exit_code, summary) in [
        ("recorded", json!(1), "1 race"),
        ("recorded", Value::Null, "1 race"),
        ("recorded", json!(2), "1 race, exploring failed"),
        ("command_failed", json!(1), "1 race, run failed"),
    ] {
        let params = json!({"folder": project.uri(""), "state": "started", "explore": true});
        client.connection.notify("racelens/recording", params);
        client.summary("exploring");
        let written = json!({"outcome": outcome, "message": ""});
        project.write(".racelens/.outcome.json", &written.to_string());
        tell(&mut client, &project, "ended", exit_code);
        client.summary(summary);
    }
}
