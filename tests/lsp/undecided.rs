//! Pairs that the search neither proves nor refutes within its effort.

use serde_json::json;

use crate::client::Client;
use crate::project::*;

/// Lines 3 and 4 race, and so do 3 and 11. Proving that 5 and 11 race takes a search.
const HARD: &str = "\
T2|acq(n)|t.c:1
T1|acq(m)|t.c:2
T1|w(y)|t.c:3
T2|r(y)|t.c:4
T2|w(y)|t.c:5
T2|rel(n)|t.c:6
T1|acq(n)|t.c:7
T1|rel(m)|t.c:8
T0|acq(m)|t.c:9
T0|rel(m)|t.c:10
T0|r(y)|t.c:11
";

fn without_effort() -> Project {
    let project = Project::new();
    project.write("t.c", &"y;\n".repeat(11));
    project.write("racelens.toml", "effort = 0\n");
    project.write(TRACE, HARD);
    project
}

#[test]
fn are_counted_but_hidden_until_asked_for_and_then_look_different() {
    let project = without_effort();
    let mut client = Client::ready(&project, 2);
    assert_eq!(client.status["summary"], "2 races, 1 undecided");
    assert_eq!(client.status["complete"], false);
    assert_eq!(client.squiggles("t.c").len(), 3);
    assert_eq!(client.hover("t.c", 4), None);

    client.configure(json!({"showUndecided": true}));
    client.until(|it| it.squiggles("t.c").len() == 5);
    let squiggle = &client.squiggles("t.c")[2];
    assert_eq!(squiggle["code"], "undecided");
    assert_eq!(squiggle["severity"], 3);
    let message = "Undecided whether y races: write by T2 here, read by T0 at t.c:11";
    assert_eq!(squiggle["message"], message);
    assert!(client.hover("t.c", 4).unwrap().contains("effort"));
    let mixed = client.hover("t.c", 10).unwrap();
    assert!(mixed.contains("Data race on y") && mixed.contains("races with t.c:5."));

    let at = project.at("t.c", 4);
    assert_eq!(list(&client.actions(&project.uri("t.c"), 4)).len(), 2);
    assert!(client.request("racelens/witness", at.clone()).is_null());
    assert!(client.command("racelens.showWitness", at).is_null());
    client.expect("window/showMessage", "has no witness");
}

#[test]
fn the_effort_setting_overrides_the_config_file() {
    let project = without_effort();
    let mut client = Client::ready(&project, 2);
    client.configure(json!({"effort": 100_000}));
    client.summary("3 races");
    assert_eq!(client.status["complete"], true);
    client.configure(json!({"effort": null}));
    client.summary("2 races, 1 undecided");
}

#[test]
fn a_proof_from_another_trace_settles_a_pair() {
    let project = without_effort();
    project.write(".racelens/easy.std", &race("y", "t.c:5", "t.c:11"));
    let mut client = Client::start(&project, json!({}));
    client.summary("3 races");
}
