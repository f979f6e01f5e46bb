//! Many races as groups, and one race's stacks.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

#[test]
fn a_thousand_pairs_on_one_variable_are_one_group_and_one_squiggle_a_line() {
    let project = Project::new();
    project.write("n.c", &"n++;\n".repeat(50));
    let writes = (1..=50).map(|line| format!("U{line}|w(n)|n.c:{line}\n"));
    project.write(TRACE, &(String::from_iter(writes) + RACY));
    let mut client = Client::ready(&project, 1226);
    assert_eq!(client.squiggles("n.c").len(), 50);
    assert!(list(&client.actions(&project.uri("n.c"), 0)).len() < 10);

    let listed = client.request("racelens/races", json!({}));
    let [many, one] = list(&listed["groups"]) else {
        panic!("{:#}", listed["groups"]);
    };
    assert_eq!([&many["name"], &one["name"]], ["n", "balance"]);
    assert_eq!(many["summary"], "1,225 races between 50 lines");
    assert_eq!(list(&many["races"]).len(), 1225);
    assert_eq!(list(&many["lines"]).len(), 50);
    assert_eq!(many["lines"][0]["location"]["range"], range(0, 0, 1));
    let mut races = list(&listed["races"]).iter();
    let race = races.find(|it| it["id"] == one["races"][0]).unwrap();
    assert_eq!(race["title"], "bank.c:2 and audit.c:4");
    assert_eq!(race["evidence"], "predicted");
}

#[test]
fn a_line_that_races_with_itself_says_so() {
    let project = Project::with_trace(&race("balance", "src/bank.c:2", "src/bank.c:2"));
    let mut client = Client::ready(&project, 1);
    let message = "Data race on balance: bank.c:2 races with itself (write by T1, read by T2)";
    assert_eq!(client.squiggle(BANK)["message"], message);
    let race = client.request("racelens/races", json!({}))["races"][0].take();
    assert_eq!(race["title"], "bank.c:2 with itself");
    assert_eq!(race["sameLine"], true);
    assert_eq!(race["evidence"], "observed");
}

#[test]
fn frames_have_places_that_follow_edits() {
    let project = Project::with_trace(
        "T1|fork(T2)|src/bank.c:6\n\
         T1|w(balance)|src/bank.c:2\n  #0 deposit src/bank.c:2\n  #1 main src/bank.c:6\n  #2 start lost.c:9\n\
         T2|acq(m)|src/audit.c:2\nT2|r(balance)|src/audit.c:4\n",
    );
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK), &format!("\n{BANK_TEXT}"));
    let details = client.request("racelens/details", project.at(AUDIT, 3));
    assert!(text(&details["evidence"]).starts_with("Observed"));
    let frames = |kind: &str| {
        let stack = list(&details["stacks"])
            .iter()
            .find(|it| it["kind"] == kind);
        list(&stack.unwrap()["frames"])
    };
    let caller = &frames("access")[1];
    assert_eq!([&caller["text"], &caller["label"]], ["main", "bank.c:7"]);
    assert_eq!(caller["location"]["range"]["start"]["line"], 6);
    assert_eq!(frames("access")[2]["location"], Value::Null);
    assert_eq!(frames("lock")[0]["location"]["uri"], project.uri(AUDIT));
    assert_eq!(frames("thread")[0]["label"], "bank.c:7");

    let witness = client.request("racelens/witness", project.at(AUDIT, 3));
    assert_eq!(witness["details"], details);
    assert_eq!(witness["needsSchedule"], false);
    assert_eq!(witness["race"]["accesses"][1]["locks"], json!(["m"]));
    assert!(
        client
            .request("racelens/details", project.at(AUDIT, 0))
            .is_null()
    );
}
