//! The life of a server, and a guard against each known fault of tower-lsp.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

fn two_partners() -> Project {
    Project::with_trace(&format!("{RACY}T3|r(balance)|src/audit.c:1\n"))
}

fn ask_to_choose(client: &mut Client<'_>, project: &Project) -> u64 {
    let mut target = project.at(BANK, 1);
    target["choose"] = json!(true);
    client.begin_command("racelens.goToPartner", target)
}

#[test]
fn leaves_definitions_and_references_to_the_first_server() {
    let project = Project::new();
    let client = Client::start(&project, json!({}));
    assert_eq!(client.capabilities["hoverProvider"], true);
    assert_eq!(client.capabilities.get("definitionProvider"), None);
    assert_eq!(client.capabilities.get("referencesProvider"), None);
}

#[test]
fn shuts_down_with_any_empty_parameters_and_exits_while_input_is_open() {
    for params in [Value::Null, json!({}), json!([])] {
        let project = Project::with_trace(RACY);
        let mut client = Client::ready(&project, 1);
        assert_eq!(client.request("shutdown", params.clone()), Value::Null);
        client.connection.notify("exit", params);
        assert_eq!(client.exit_status().code(), Some(0));
    }
}

#[test]
fn exit_without_shutdown_fails() {
    let project = Project::new();
    let mut client = Client::start(&project, json!({}));
    client.connection.send(json!({"method": "exit"}));
    assert_eq!(client.exit_status().code(), Some(1));
}

#[test]
fn ends_with_its_input_even_while_a_question_is_open() {
    let project = two_partners();
    let mut client = Client::ready(&project, 2);
    ask_to_choose(&mut client, &project);
    client.expect("window/showMessageRequest", "");
    client.connection.process.stdin.take();
    assert_eq!(client.exit_status().code(), Some(1));
}

#[test]
fn applies_a_burst_of_edits_in_order_before_the_next_request() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK), BANK_TEXT);
    for line in 0..200 {
        // Any other order would put a line below the race, or split the racing line.
        client.edit(BANK, range(line + 1, 0, 0), "// note\n");
    }
    assert!(client.hover(BANK, 201).is_some());
    assert!(
        !client
            .squiggle_at(BANK, range(201, 4, 11))
            .contains("this line changed")
    );
}

#[test]
fn pending_requests_do_not_stall_the_rest() {
    let project = two_partners();
    let mut client = Client::ready(&project, 2);
    for _ in 0..150 {
        ask_to_choose(&mut client, &project);
    }
    client.until(|it| it.received("window/showMessageRequest").len() == 150);
    assert!(client.hover(BANK, 1).is_some());
}

#[test]
fn survives_the_answer_to_a_cancelled_command() {
    let project = two_partners();
    let mut client = Client::ready(&project, 2);
    let id = ask_to_choose(&mut client, &project);
    let question = client.expect("window/showMessageRequest", "");
    client
        .connection
        .notify("$/cancelRequest", json!({"id": id}));
    assert_eq!(client.response(id)["error"]["code"], -32800);
    let answer = json!({"id": question["id"], "result": question["params"]["actions"][0]});
    client.connection.send(answer);
    assert!(client.hover(BANK, 1).is_some());
}

#[cfg(debug_assertions)]
#[test]
fn a_handler_that_panics_still_replies() {
    let project = Project::with_trace(RACY);
    project.write("other.c", "// fault: panic\n");
    let mut client = Client::ready(&project, 1);
    let at = project.at("other.c", 0);
    let id = client.connection.ask("textDocument/hover", at);
    assert_eq!(client.response(id)["error"]["code"], -32603);
    client.expect("window/showMessage", "internal error in textDocument/hover");
    assert!(client.hover(BANK, 1).is_some());
}

#[test]
fn serves_a_client_without_any_capability() {
    let project = Project::with_trace(RACY);
    let none =
        json!({"textDocument": null, "window": null, "workspace": null, "experimental": null});
    let mut client = Client::start(&project, json!({"capabilities": none}));
    client.squiggle_at(BANK, range(1, 4, 11));
    let hover = client.request("textDocument/hover", project.at(BANK, 1));
    assert_eq!(hover["contents"]["kind"], "plaintext");
    assert!(!text(&hover["contents"]["value"]).contains("```"));
    let actions = client.actions(&project.uri(BANK), 1);
    assert_eq!(actions[0]["command"], "racelens.goToPartner");
    for method in client.log.iter().filter_map(|it| it["method"].as_str()) {
        assert_eq!(method, "textDocument/publishDiagnostics");
    }
}

#[test]
fn carries_on_after_a_message_that_cannot_be_parsed() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    for body in [
        "{oops",
        "[]",
        "",
        r#"{"jsonrpc":"2.0","id":1.5,"method":"shutdown"}"#,
    ] {
        client.log.clear();
        client.connection.send_text(body);
        client.until(|it| it.log.iter().any(|it| it["error"]["code"] == -32700));
    }
    assert!(client.hover(BANK, 1).is_some());
}

#[test]
fn accepts_text_with_half_a_surrogate_pair() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let source = BANK_TEXT.replace("    balance", "HALVES balance");
    let document =
        json!({"uri": project.uri(BANK), "languageId": "c", "version": 0, "text": source});
    let params = json!({"textDocument": document});
    let opened = json!({"jsonrpc": "2.0", "method": "textDocument/didOpen", "params": params});
    let opened = opened
        .to_string()
        .replace("HALVES", r"\ud83d\ud83d\ude00\\ud83d");
    client.connection.send_text(&opened);
    client.squiggle_at(BANK, range(1, 10, 17));
}

#[test]
fn refuses_bad_commands() {
    let project = Project::new();
    let mut client = Client::ready(&project, 0);
    for (name, argument, cause) in [
        ("racelens.other", Value::Null, "unknown command"),
        ("racelens.goToPartner", Value::Null, "needs a document"),
        (
            "racelens.showWitness",
            json!({"race": 1}),
            "needs a document",
        ),
        ("racelens.analyze", json!(7), "takes a path"),
        ("racelens.analyze", json!("no.std"), "no.std is not a file"),
    ] {
        let id = client.begin_command(name, argument);
        let response = client.response(id);
        assert!(text(&response["error"]["message"]).contains(cause));
    }
}
