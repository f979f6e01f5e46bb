//! Code actions, code lenses and the jump between racing lines.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

fn titles(items: &Value) -> Vec<&str> {
    Vec::from_iter(
        list(items)
            .iter()
            .map(|it| text(it.get("title").unwrap_or(&it["command"]["title"]))),
    )
}

#[test]
fn actions_and_lenses_jump_both_ways() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let actions = client.actions(&project.uri(BANK), 1);
    let expected = [
        "Go to racing read at audit.c:4",
        "Show witness",
        "Analyse again",
    ];
    assert_eq!(titles(&actions)[..3], expected);
    assert_eq!(titles(&client.lenses(BANK)), expected);
    assert_eq!(client.actions(&project.uri(BANK), 0), Value::Null);

    let there = client.run(&actions[0]["command"]);
    assert_eq!(
        there,
        json!({"uri": project.uri(AUDIT), "range": range(3, 10, 17)})
    );
    let shown = &client.received("window/showDocument")[0]["params"];
    assert_eq!(shown["uri"], there["uri"]);
    assert_eq!(shown["selection"], there["range"]);

    let lenses = client.lenses(AUDIT);
    let back = client.run(&lenses[0]["command"]);
    assert_eq!(
        back,
        json!({"uri": project.uri(BANK), "range": range(1, 4, 11)})
    );
    assert_eq!(client.run(&lenses[2]["command"]), Value::Null);
    client.expect("workspace/codeLens/refresh", "");
}

#[test]
fn several_partners_give_a_choice() {
    let project = Project::with_trace(&format!("{RACY}T3|r(balance)|src/audit.c:1\n"));
    let mut client = Client::ready(&project, 2);
    let actions = client.actions(&project.uri(BANK), 1);
    assert_eq!(
        client.run(&actions[0]["command"])["range"]["start"]["line"],
        0
    );
    assert_eq!(
        client.run(&actions[1]["command"])["range"]["start"]["line"],
        3
    );
    let unasked = client.command("racelens.goToPartner", project.at(BANK, 1));
    assert_eq!(unasked["range"]["start"]["line"], 0);

    let lenses = client.lenses(BANK);
    assert_eq!(titles(&lenses)[0], "Go to one of 2 racing accesses…");
    for (pick, line) in [(1, json!(3)), (9, Value::Null)] {
        client.log.clear();
        let target = lenses[0]["command"]["arguments"][0].clone();
        let id = client.begin_command("racelens.goToPartner", target);
        let question = client.expect("window/showMessageRequest", "audit.c:4: read by T2");
        let answer = json!({"id": question["id"], "result": question["params"]["actions"][pick]});
        client.connection.send(answer);
        assert_eq!(
            client.response(id)["result"]["range"]["start"]["line"],
            line
        );
    }
}

#[test]
fn says_why_a_command_leads_nowhere() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    assert!(
        client
            .command("racelens.goToPartner", project.at(BANK, 0))
            .is_null()
    );
    client.expect("window/showMessage", "no race on this line");
    assert!(
        client
            .command("racelens.showWitness", json!({"race": "old"}))
            .is_null()
    );
    client.expect("window/showMessage", "no longer reported");
}

#[test]
fn names_the_target_if_the_client_cannot_show_it() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.held.push("window/showDocument");
    client.command("racelens.goToPartner", project.at(BANK, 1));
    let id = client.expect("window/showDocument", "")["id"].take();
    let error = json!({"code": -32601, "message": "unknown method"});
    client.connection.send(json!({"id": id, "error": error}));
    client.expect("window/showMessage", "audit.c:4");
}

#[test]
fn a_client_that_declares_no_show_document_is_not_sent_one() {
    for declared in [json!(null), json!({"support": false})] {
        let project = Project::with_trace(RACY);
        let window = json!({"window": {"showDocument": declared}});
        let mut client = Client::start(&project, json!({"capabilities": window}));
        client.settle(1);
        let partner = client.command("racelens.goToPartner", project.at(BANK, 1));
        assert_eq!(partner["uri"], project.uri(AUDIT));
        for command in ["racelens.showWitness", "racelens.suppress"] {
            let location = client.command(command, project.at(BANK, 1));
            assert!(path_of(&location["uri"]).is_file());
        }
        assert!(client.received("window/showDocument").is_empty());
        for place in ["audit.c:4", ".witness:", "racelens.toml:"] {
            client.expect("window/showMessage", place);
        }
    }
}
