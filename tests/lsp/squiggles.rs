//! What diagnostics and hovers say, and where.

use serde_json::json;

use crate::client::Client;
use crate::project::*;

#[test]
fn both_lines_name_and_link_each_other_without_being_open() {
    let project = Project::with_trace(RACY);
    let client = Client::ready(&project, 1);
    let expected = json!({
        "source": "racelens",
        "code": "data-race",
        "severity": 2,
        "range": range(1, 4, 11),
        "message": "Data race on balance: write by T1 here, read by T2 at audit.c:4",
        "relatedInformation": [{
            "location": {"uri": project.uri(AUDIT), "range": range(3, 10, 17)},
            "message": "read by T2, holding no lock",
        }],
    });
    assert_eq!(client.squiggle(BANK), &expected);
    let other = client.squiggle(AUDIT);
    assert!(text(&other["message"]).ends_with("write by T1 at bank.c:2"));
    let link = &other["relatedInformation"][0]["location"];
    assert_eq!(link["uri"], project.uri(BANK));
}

#[test]
fn hover_shows_the_witness_on_racing_lines_only() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let hover = client.hover(BANK, 1).unwrap();
    insta::assert_snapshot!(hover);
    // Each side quotes the other line, since its own is under the cursor.
    let from_partner = hover
        .replace("    print(balance);\n", "")
        .replace("\naudit.c:4", "\n    balance += amount;\naudit.c:4");
    assert_eq!(client.hover(AUDIT, 3), Some(from_partner));
    assert_eq!(client.hover(BANK, 2), None);
    assert_eq!(client.hover("unknown.c", 1), None);
    let elsewhere = position("untitled:Untitled-1", 1);
    assert!(client.request("textDocument/hover", elsewhere).is_null());
}

#[test]
fn covers_the_column_or_else_the_line_without_its_indentation() {
    let project = Project::with_trace(&race("0x10", "src/bank.c:2:13", "src/audit.c:4"));
    let client = Client::ready(&project, 1);
    assert_eq!(client.squiggle(BANK)["range"], range(1, 4, 11));
    assert_eq!(client.squiggle(AUDIT)["range"], range(3, 4, 19));
}

#[test]
fn counts_in_the_negotiated_encoding_on_non_ascii_crlf_lines() {
    let source = "// ü\r\n/* é😀 */ größe = 1;\r\n\tüber();\r\n";
    for (offer, agreed, start, name, line) in [
        (json!(null), "utf-16", 10, 5, 8),
        (json!(["utf-8", "utf-16"]), "utf-8", 13, 7, 9),
        (json!(["utf-7", "utf-32"]), "utf-32", 9, 5, 8),
    ] {
        let project = Project::new();
        project.write("é.c", source);
        project.write(TRACE, &race("größe", "é.c:2:14", "é.c:3"));
        let general = json!({"positionEncodings": offer});
        let mut client = Client::start(&project, json!({"capabilities": {"general": general}}));
        assert_eq!(client.capabilities["positionEncoding"], agreed);
        client.settle(1);
        let squiggles = client.squiggles("é.c");
        assert_eq!(squiggles[0]["range"], range(1, start, start + name));
        assert_eq!(squiggles[1]["range"], range(2, 1, line));

        client.open(&project.uri("é.c"), source);
        client.edit("é.c", range(1, start, start), "\r\n  ");
        client.until(|it| it.squiggles("é.c")[0]["range"] == range(2, 2, 2 + name));
    }
}

#[test]
fn a_line_can_race_with_itself() {
    let project = Project::with_trace(&race("balance", "src/bank.c:2", "src/bank.c:2"));
    let mut client = Client::ready(&project, 1);
    assert_eq!(list(&client.squiggle(BANK)["relatedInformation"]).len(), 1);
    let partner = client.command("racelens.goToPartner", project.at(BANK, 1));
    assert_eq!(partner["range"], range(1, 4, 11));
}

#[test]
fn a_line_with_many_partners_has_one_diagnostic_and_a_bounded_hover() {
    let project = Project::new();
    project.write("many.c", &"use(balance);\n".repeat(60));
    let reads = (1..=60).map(|line| format!("R{line}|r(balance)|many.c:{line}\n"));
    let trace = String::from_iter(reads) + "T1|w(balance)|src/bank.c:2\n";
    project.write(TRACE, &trace);
    let mut client = Client::ready(&project, 60);
    assert_eq!(
        client.squiggle(BANK)["message"],
        "60 data races on balance, with many.c:1, many.c:2, many.c:3, many.c:4, many.c:5 and 55 more"
    );
    assert_eq!(client.squiggles("many.c").len(), 60);
    let hover = client.hover(BANK, 1).unwrap();
    assert!(hover.lines().count() < 30, "{hover}");
    assert!(hover.contains("54 more"), "{hover}");
    assert_eq!(list(&client.actions(&project.uri(BANK), 1)).len(), 5);
}

#[test]
fn files_of_the_same_name_are_told_apart() {
    let project = Project::new();
    project.write("old/bank.c", BANK_TEXT);
    project.write(TRACE, &race("balance", "src/bank.c:2", "old/bank.c:2"));
    let client = Client::ready(&project, 1);
    assert!(text(&client.squiggle(BANK)["message"]).ends_with("at old/bank.c:2"));
}
