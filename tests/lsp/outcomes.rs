//! What `racelens confirm` has stored beside a trace.

use std::fs;

use serde_json::json;

use crate::client::Client;
use crate::project::*;

const SAMPLE: &str = include_str!("../outcomes/version-1.std");
const STORED: &str = include_str!("../outcomes/version-1.json");
const OUTCOMES: &str = ".racelens/.bank.std.outcomes.json";

fn project() -> Project {
    let project = Project::with_trace(SAMPLE);
    project.write("app.c", &"step();\n".repeat(14));
    project.write("racelens.toml", "deadlocks = true\n");
    project
}

fn message(client: &Client, line: u32) -> String {
    let mut squiggles = client.squiggles("app.c").iter();
    let own = squiggles.find(|it| it["range"]["start"]["line"] == line);
    text(&own.unwrap()["message"]).into()
}

#[test]
fn show_without_another_analysis_and_until_the_next_recording() {
    let project = project();
    let mut client = Client::ready(&project, 3);
    let analyses = client.received("window/workDoneProgress/create").len();
    project.write(OUTCOMES, STORED);
    client.summary("3 races, 1 deadlock, 2 confirmed, 2 crashes");
    assert_eq!(
        client.received("window/workDoneProgress/create").len(),
        analyses
    );

    assert!(message(&client, 4).contains(". Confirmed: "));
    assert!(message(&client, 7).contains(". Confirmed: "));
    let missed = message(&client, 2);
    for part in ["Not reproduced", "worker never reached app.c:4", "SIGSEGV"] {
        assert!(missed.contains(part), "{missed}");
    }
    assert!(client.hover("app.c", 4).unwrap().contains("(confirmed)"));
    assert!(client.hover("app.c", 3).unwrap().contains("Not reproduced"));
    let witness = client.request("racelens/witness", project.at("app.c", 2));
    assert_eq!(witness["race"]["confirmation"]["label"], "not reproduced");
    for crashes in [
        client.status["crashes"].clone(),
        json!(client.squiggles(TRACE)),
    ] {
        assert!(crashes.to_string().contains("SIGABRT"), "{crashes}");
    }

    project.write(TRACE, &format!("# Another recording.\n{SAMPLE}"));
    client.summary("3 races, 1 deadlock");
    assert!(!message(&client, 4).contains("Confirmed"));
}

#[test]
fn a_damaged_file_is_named_and_costs_no_race() {
    let project = project();
    project.write(OUTCOMES, STORED);
    let mut client = Client::ready(&project, 3);
    assert_eq!(client.status["confirmed"], 2);
    project.write(OUTCOMES, "{");
    client.summary("3 races, 1 deadlock");
    assert!(text(&client.squiggle(TRACE)["message"]).contains("outcomes.json is damaged"));
    fs::remove_file(project.path(OUTCOMES)).unwrap();
    client.until(|it| it.squiggles(TRACE).is_empty());
}

#[test]
fn a_trace_from_another_tool_is_not_offered_for_confirming() {
    let project = Project::with_trace(RACY);
    project.write("racelens.toml", "record = \"make check\"\n");
    let able = json!({"capabilities": {"experimental": {"racelensConfirm": true}}});
    let mut client = Client::start(&project, able);
    client.settle(1);
    let actions = client.actions(&project.uri(BANK), 1).to_string();
    assert!(!actions.contains("racelens.confirm") && !actions.contains("racelens.debug"));
    let race = client.request("racelens/races", json!({}))["races"][0].take();
    assert!(text(&race["obstacle"]).contains("C or C++"));

    assert_eq!(client.status["folders"][0]["canExplore"], true);
    project.write("pom.xml", "");
    project.write("racelens.toml", "record = \"mvn test\"\n");
    client.until(|it| it.status["folders"][0]["canExplore"] == false);
}
