//! Squiggles follow the text, wherever and whenever it was edited.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const STALE: &str = "may be out of date";

#[test]
fn follows_edits_in_the_editor_until_they_are_discarded() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK), BANK_TEXT);
    client.edit(BANK, range(1, 0, 0), "    check();\n\n  ");
    let message = client.squiggle_at(BANK, range(3, 6, 13));
    assert!(message.contains("may be out of date: bank.c changed"));
    client.until(|it| text(&it.squiggle(AUDIT)["message"]).contains("bank.c:4"));
    assert_eq!(client.hover(BANK, 1), None);
    assert!(client.hover(BANK, 3).unwrap().contains("bank.c:4"));
    let partner = client.command("racelens.goToPartner", project.at(AUDIT, 3));
    assert_eq!(partner["range"], range(3, 6, 13));

    let closed = project.at(BANK, 0);
    client.connection.notify("textDocument/didClose", closed);
    assert!(!client.squiggle_at(BANK, range(1, 4, 11)).contains(STALE));
}

#[test]
fn a_changed_racing_line_is_out_of_date_until_the_change_is_undone() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK), BANK_TEXT);
    client.edit(BANK, range(1, 4, 4), "a->");
    let message = client.squiggle_at(BANK, range(1, 7, 14));
    assert!(message.contains("may be out of date: this line changed"));
    client.until(|it| text(&it.squiggle(AUDIT)["message"]).contains("bank.c:2 changed"));
    assert!(client.hover(BANK, 1).unwrap().contains(STALE));

    client.edit(BANK, Value::Null, BANK_TEXT);
    assert!(!client.squiggle_at(BANK, range(1, 4, 11)).contains(STALE));
}

#[test]
fn follows_edits_on_disk_and_the_loss_of_the_file() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    project.write(BANK, &format!("\n\n{BANK_TEXT}"));
    assert!(!client.squiggle_at(BANK, range(3, 4, 11)).contains(STALE));

    std::fs::remove_file(project.path(BANK)).unwrap();
    client.until(|it| it.squiggles(BANK).is_empty() && it.squiggles(TRACE).len() == 1);
    project.write(BANK, BANK_TEXT);
    client.squiggle_at(BANK, range(1, 4, 11));
}

#[test]
fn follows_edits_made_while_no_server_ran() {
    let project = Project::with_trace(RACY);
    for file in [BANK, AUDIT, TRACE] {
        project.backdate(file, 5);
    }
    drop(Client::ready(&project, 1));
    project.write(BANK, &format!("\n\n{BANK_TEXT}"));
    let mut client = Client::ready(&project, 1);
    assert!(!client.squiggle_at(BANK, range(3, 4, 11)).contains(STALE));
}

#[test]
fn a_new_recording_starts_from_the_text_as_it_is() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    project.write(
        BANK,
        &BANK_TEXT.replace("    balance", "\n  balance = 1 + balance"),
    );
    assert!(client.squiggle_at(BANK, range(2, 2, 9)).contains(STALE));
    project.write(TRACE, &race("balance", "src/bank.c:3", "src/audit.c:4"));
    client.until(|it| matches!(it.squiggles(BANK), [it] if !text(&it["message"]).contains(STALE)));
    assert_eq!(client.squiggle(BANK)["range"], range(2, 2, 9));
}

#[test]
fn a_file_first_seen_newer_than_its_trace_may_be_out_of_date() {
    let project = Project::with_trace(RACY);
    project.backdate(AUDIT, 6);
    project.backdate(TRACE, 5);
    let mut client = Client::ready(&project, 1);
    let message = client.squiggle_at(BANK, range(1, 4, 11));
    assert!(message.contains("may be out of date: bank.c changed"));
    let races = client.request("racelens/races", json!({}));
    assert_eq!(races["races"][0]["outdated"], true);
}

#[test]
fn a_line_past_the_end_of_the_file_is_out_of_date() {
    let project = Project::with_trace(&race("balance", "src/bank.c:900", "src/audit.c:4"));
    let mut client = Client::ready(&project, 1);
    assert!(client.squiggle_at(BANK, range(6, 0, 0)).contains(STALE));
}

#[test]
fn works_without_a_usable_cache() {
    let project = Project::with_trace(RACY);
    std::fs::write(project.outside("cache"), "not a folder").unwrap();
    let mut client = Client::ready(&project, 1);
    project.write(BANK, &format!("\n{BANK_TEXT}"));
    assert!(!client.squiggle_at(BANK, range(2, 4, 11)).contains(STALE));
    let witness = client.command("racelens.showWitness", project.at(BANK, 2));
    assert!(path_of(&witness["uri"]).is_file());
    client.request("shutdown", Value::Null);
    assert!(!path_of(&witness["uri"]).exists());
}
