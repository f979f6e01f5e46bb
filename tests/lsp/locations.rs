//! From recorded locations to files, or else to the trace's own lines.

use serde_json::json;

use crate::client::Client;
use crate::project::*;

#[test]
fn resolves_another_machines_paths_and_bare_names() {
    let project = Project::with_trace(&race("balance", "/ci/job/src/bank.c:2", "audit.c:4"));
    let client = Client::ready(&project, 1);
    assert_eq!(client.squiggle(BANK)["range"], range(1, 4, 11));
    assert_eq!(client.squiggle(AUDIT)["range"], range(3, 10, 17));
}

#[test]
fn an_ambiguous_file_is_reported_until_paths_settles_it() {
    let project = Project::new();
    project.write("a/lib/x.c", "x = 1;\n");
    project.write("b/lib/x.c", "x = 1;\n");
    project.write(TRACE, &race("x", "/ci/lib/x.c:1", "src/audit.c:4"));
    let mut client = Client::ready(&project, 1);
    let why = "/ci/lib/x.c is ambiguous: it could be a/lib/x.c or b/lib/x.c";
    assert!(text(&client.squiggle(AUDIT)["message"]).contains(why));
    assert!(text(&client.squiggle(TRACE)["message"]).contains(why));
    assert!(client.squiggles("a/lib/x.c").is_empty());

    project.write("racelens.toml", "[paths]\n\"/ci\" = \"b\"\n");
    client.squiggle_at("b/lib/x.c", range(0, 0, 1));
    client.until(|it| it.squiggles(TRACE).is_empty());
}

#[test]
fn a_missing_file_is_reported_until_it_is_opened() {
    let project = Project::with_trace(&race("x", "gone.c:1", "src/audit.c:4"));
    let mut client = Client::ready(&project, 1);
    let message = client.squiggle_at(TRACE, range(0, 0, 16));
    assert!(message.contains("gone.c was not found"));

    project.write("lib/gone.c", "x = 1;\n");
    client.open(&project.uri("lib/gone.c"), "x = 1;\n");
    client.squiggle_at("lib/gone.c", range(0, 0, 1));
}

#[test]
fn a_race_without_source_stands_on_the_trace_until_locations_appear() {
    let project = Project::with_trace("# run 1\nT1|w(balance)|374\n\nT2|r(balance)|12\n");
    let mut client = Client::ready(&project, 1);
    let squiggles = client.squiggles(TRACE);
    assert_eq!(squiggles[0]["range"], range(1, 0, 17));
    assert_eq!(squiggles[1]["range"], range(3, 0, 16));
    assert!(text(&squiggles[0]["message"]).ends_with("read by T2 at location 12"));
    assert!(client.hover(TRACE, 1).is_some());
    let partner = client.command("racelens.goToPartner", project.at(TRACE, 1));
    assert_eq!(partner["range"], range(3, 0, 16));

    let locations = "374 src/bank.c:2\n12 src/audit.c:4\n";
    project.write(".racelens/bank.std.locations", locations);
    client.squiggle_at(BANK, range(1, 4, 11));
    client.until(|it| it.squiggles(TRACE).is_empty());
}

#[test]
fn races_without_source_in_a_compressed_trace_point_at_the_file_and_name_their_events() {
    let project = Project::new();
    let trace = format!(
        "# run 1\n{}{}",
        race("x", "374", "12"),
        race("y", "375", "src/audit.c:4")
    );
    let packed = zstd::encode_all(trace.as_bytes(), 1).unwrap();
    std::fs::create_dir(project.path(".racelens")).unwrap();
    std::fs::write(project.path(TRACE), packed).unwrap();
    let mut client = Client::ready(&project, 2);
    let [both, one] = client.squiggles(TRACE) else {
        panic!("{:#?}", client.diagnostics);
    };
    for (squiggle, part) in [
        (
            both,
            "write by T1 at location 374, read by T2 at location 12.",
        ),
        (both, "no line for events 1 and 2"),
        (one, "no line for event 3"),
    ] {
        assert_eq!(squiggle["range"], range(0, 0, 0));
        assert!(text(&squiggle["message"]).contains(part), "{squiggle}");
    }
    let partner = &client.squiggle(AUDIT)["relatedInformation"][0]["location"];
    assert_eq!(partner["range"], range(0, 0, 0));

    let witness = client.command("racelens.showWitness", project.at(AUDIT, 3));
    let witness = std::fs::read_to_string(path_of(&witness["uri"])).unwrap();
    assert!(
        witness.contains("bank.std\n") && !witness.contains("bank.std:"),
        "{witness}"
    );
}

#[test]
fn a_file_is_the_same_however_its_uri_is_escaped() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let uri = project.uri(BANK).replace("bank.c", "%62ank.c");
    client.open(&uri, &format!("\n{BANK_TEXT}"));
    client.until(|it| it.diagnostics.contains_key(&uri));
    assert_eq!(client.diagnostics[&uri][0]["range"], range(2, 4, 11));
    assert!(client.hover(BANK, 2).is_some());
}

#[test]
fn an_older_revision_under_another_scheme_is_not_the_file() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK).replacen("file", "git", 1), "older\n");
    assert!(!client.hover(BANK, 1).unwrap().contains("out of date"));
}

#[cfg(unix)]
#[test]
fn a_linked_workspace_keeps_the_editors_spelling() {
    let project = Project::new();
    let real = format!("{}:2", project.path(BANK).display());
    project.write(TRACE, &race("balance", &real, "src/audit.c:4"));
    std::os::unix::fs::symlink(project.root(), project.outside("link")).unwrap();
    let linked = |file| project.uri(file).replace("my%20project", "link");
    let mut client = Client::start(&project, json!({"rootUri": linked("")}));
    client.settle(1);
    assert_eq!(client.diagnostics[&linked(BANK)].len(), 1);
    assert!(client.squiggles(BANK).is_empty());
}

#[cfg(unix)]
#[test]
fn a_trace_behind_a_link_is_one_trace() {
    let project = Project::new();
    project.write("runs/bank.std", &race("x", "1", "2"));
    std::os::unix::fs::symlink("runs", project.path(".racelens")).unwrap();
    let mut client = Client::ready(&project, 1);
    assert!(client.hover(TRACE, 0).is_some());
    client.command("racelens.analyze", json!("runs/bank.std"));
    let status = client.request("racelens/status", json!({}));
    assert_eq!(list(&status["traces"]).len(), 1);
    project.write("runs/new.std", RACY);
    client.summary("2 races");
}
