//! Document versions, and one file that is open under two URIs.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const PUBLISH: &str = "textDocument/publishDiagnostics";

fn insert_line(client: &mut Client, uri: &str, version: i32) {
    let params = json!({
        "textDocument": {"uri": uri, "version": version},
        "contentChanges": [{"range": range(0, 0, 0), "text": "\n"}],
    });
    client.connection.notify("textDocument/didChange", params);
}

fn close(client: &mut Client, uri: &str) {
    let params = json!({"textDocument": {"uri": uri}});
    client.connection.notify("textDocument/didClose", params);
}

/// Each publication for `uri` so far: its version, and the line of its diagnostic.
fn published(client: &Client, uri: &str) -> Vec<Value> {
    let all = client.received(PUBLISH).into_iter().map(|it| &it["params"]);
    let line = |it: &Value| it["diagnostics"][0]["range"]["start"]["line"].clone();
    let own = all.filter(|it| it["uri"] == uri);
    own.map(|it| json!([it["version"], line(it)])).collect()
}

/// The line of `deposit`'s racing write, once the server has seen every edit.
fn racing_line(client: &mut Client, project: &Project) -> Value {
    let races = client.request("racelens/races", project.at(AUDIT, 3));
    races["races"][0]["accesses"][1]["location"]["range"]["start"]["line"].clone()
}

#[test]
fn diagnostics_carry_the_version_that_their_positions_refer_to() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let uri = project.uri(BANK);
    assert_eq!(published(&client, &uri), [json!([null, 1])]);

    client.open(&uri, BANK_TEXT);
    (1..=50).for_each(|version| insert_line(&mut client, &uri, version));
    client.squiggle_at(BANK, range(51, 4, 11));
    for publication in &published(&client, &uri)[1..] {
        assert_eq!(publication[0], publication[1].as_i64().unwrap() - 1);
    }

    project.write(TRACE, FIXED);
    client.settle(0);
    assert_eq!(published(&client, &uri).pop(), Some(json!([50, null])));
}

#[test]
fn a_closed_document_has_no_version() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let uri = project.uri(BANK);
    client.open(&uri, &format!("\n{BANK_TEXT}"));
    client.squiggle_at(BANK, range(2, 4, 11));
    close(&mut client, &uri);
    client.squiggle_at(BANK, range(1, 4, 11));
    assert_eq!(
        published(&client, &uri)[1..],
        [json!([0, 2]), json!([null, 1])]
    );
}

#[cfg(unix)]
#[test]
fn opening_and_closing_a_link_keeps_the_edits_of_the_file() {
    let project = Project::with_trace(RACY);
    std::os::unix::fs::symlink(project.path(BANK), project.path("link.c")).unwrap();
    let mut client = Client::ready(&project, 1);
    let (file, link) = (project.uri(BANK), project.uri("link.c"));
    client.open(&file, BANK_TEXT);
    insert_line(&mut client, &file, 1);
    client.open(&link, BANK_TEXT);
    assert_eq!(racing_line(&mut client, &project), 2);
    // Line 2 of the link's buffer is another line.
    assert_eq!(client.hover("link.c", 2), None);

    close(&mut client, &link);
    assert_eq!(racing_line(&mut client, &project), 2);
    insert_line(&mut client, &file, 2);
    client.squiggle_at(BANK, range(3, 4, 11));
}

#[test]
fn each_uri_of_a_file_keeps_its_own_text() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let first = project.uri(BANK);
    let second = first.replace("bank.c", "%62ank.c");
    client.open(&first, BANK_TEXT);
    client.open(&second, BANK_TEXT);
    client.until(|it| it.diagnostics.contains_key(&second));
    assert_eq!(client.diagnostics[&second], client.squiggles(BANK));

    insert_line(&mut client, &first, 1);
    (1..=3).for_each(|version| insert_line(&mut client, &second, version));
    assert_eq!(racing_line(&mut client, &project), 4);
    client.until(|it| it.squiggles(BANK).is_empty());

    close(&mut client, &second);
    client.squiggle_at(BANK, range(2, 4, 11));
    client.until(|it| it.diagnostics[&second].is_empty());
}
