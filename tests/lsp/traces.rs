//! Where traces come from, and what happens when they come, change, break and go.

use std::fs;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

#[test]
fn follows_a_trace_folder_that_is_created_emptied_and_recreated() {
    let project = Project::new();
    let mut client = Client::start(&project, json!({}));
    client.summary("no trace");
    for _ in 0..2 {
        project.write(TRACE, RACY);
        client.summary("1 race");
        assert_eq!(client.squiggles(BANK).len(), 1);
        project.write(TRACE, FIXED);
        client.summary("1 fixed, no races left");
        assert!(client.squiggles(BANK).is_empty() && client.squiggles(AUDIT).is_empty());
        fs::write(project.path(TRACE), RACY).unwrap();
        client.summary("1 race");
        fs::remove_file(project.path(TRACE)).unwrap();
        client.summary("no trace");
        assert!(client.squiggles(BANK).is_empty());
        fs::remove_dir(project.path(".racelens")).unwrap();
    }
}

#[test]
fn several_traces_merge_without_duplicate_pairs() {
    let project = Project::with_trace(RACY);
    let respelled = race("balance", "audit.c:4:11", "/ci/src/bank.c:2");
    project.write(".racelens/again.std", &respelled);
    let other = race("m", "src/bank.c:3", "src/audit.c:2");
    project.write(".racelens/other.std", &other);
    let mut client = Client::ready(&project, 2);
    for squiggle in client.squiggles(BANK) {
        assert_eq!(list(&squiggle["relatedInformation"]).len(), 1);
    }
    fs::remove_file(project.path(TRACE)).unwrap();
    client.until(|it| list(&it.status["traces"]).len() == 2);
    assert_eq!(client.squiggles(BANK).len(), 2);
}

#[test]
fn the_config_file_replaces_the_default_traces() {
    let project = Project::with_trace(FIXED);
    let mut client = Client::ready(&project, 0);
    project.write("racelens.toml", "traces = [\"build/**/*.std\"]\n");
    client.summary("no trace");
    project.write("build/debug/run/a.std", RACY);
    client.summary("1 race");
    assert_eq!(client.status["traces"][0]["name"], "build/debug/run/a.std");
    fs::remove_file(project.path("racelens.toml")).unwrap();
    client.summary("no races");
}

#[test]
fn settings_come_from_options_pushes_and_pulls() {
    let project = Project::new();
    project.write("racy.std", RACY);
    project.write("fixed.std", FIXED);
    let options = json!({"initializationOptions": {"traces": ["r*.std"]}});
    let mut client = Client::start(&project, options);
    client.summary("1 race");
    client.configure(json!({"racelens": {"traces": [project.path("fixed.std")]}}));
    client.summary("no races");
    client.configuration = json!({"traces": []});
    client.configure(Value::Null);
    client.summary("no trace");
    client.configure(json!({"traces": null, "effort": "much", "codeLens": false}));
    client.summary("1 race");
    client.expect("window/showMessage", "ignoring racelens.effort");
    assert_eq!(client.lenses(BANK), json!([]));
}

#[test]
fn analyze_adds_a_trace_by_path_or_uri_and_watches_it() {
    let project = Project::new();
    project.write("runs/a.log", RACY);
    let outside = project.outside("b.std");
    fs::write(&outside, race("m", "src/bank.c:3", "src/audit.c:2")).unwrap();
    let mut client = Client::ready(&project, 0);
    client.command("racelens.analyze", json!("runs/a.log"));
    client.summary("1 race");
    client.command("racelens.analyze", json!(project.uri("runs/a.log")));
    client.command("racelens.analyze", json!(outside));
    client.summary("2 races");
    assert_eq!(list(&client.status["traces"]).len(), 2);
    fs::remove_file(&outside).unwrap();
    client.summary("1 race");
    fs::write(&outside, race("m", "src/bank.c:4", "src/audit.c:3")).unwrap();
    client.summary("1 fixed, 1 remains, 1 new");
}

#[test]
fn each_workspace_folder_has_its_own_traces_and_sources() {
    let (one, two) = (Project::with_trace(RACY), Project::with_trace(RACY));
    let folder = |project: &Project| json!({"uri": project.uri(""), "name": "bank"});
    let folders = json!({"workspaceFolders": [folder(&one), folder(&two)]});
    let mut client = Client::start(&one, folders);
    client.settle(2);
    let link = &client.diagnostics[&two.uri(BANK)][0]["relatedInformation"][0];
    assert_eq!(link["location"]["uri"], two.uri(AUDIT));
    let races = client.request("racelens/races", json!({}));
    assert_ne!(races["races"][0]["id"], races["races"][1]["id"]);

    let method = "workspace/didChangeWorkspaceFolders";
    let removed = json!({"event": {"added": [], "removed": [folder(&two)]}});
    client.connection.notify(method, removed);
    client.settle(1);
    assert!(client.diagnostics[&two.uri(BANK)].is_empty());

    one.write(TRACE, &race("x", "src/bank.c:2", "lib/only.c:1"));
    two.write("lib/only.c", "x = 1;\n");
    let added = json!({"event": {"added": [folder(&two)], "removed": []}});
    client.connection.notify(method, added);
    client.until(|it| it.diagnostics.contains_key(&two.uri("lib/only.c")));
}

#[test]
fn without_a_folder_an_open_file_brings_its_project() {
    let project = Project::with_trace(RACY);
    let mut client = Client::start(&project, json!({"rootUri": null}));
    client.summary("no trace");
    client.open(&project.uri(BANK), BANK_TEXT);
    client.summary("1 race");
}

#[test]
fn a_broken_trace_shows_its_cause_and_keeps_the_last_results() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    project.write(TRACE, "T1|w(x)|a.c:1\nT1|jump(x)|a.c:2\n");
    client.summary("1 race, 1 error");
    assert!(client.squiggle_at(TRACE, range(1, 0, 16)).contains("jump"));
    assert_eq!(client.squiggle(TRACE)["code"], "invalid-trace");
    assert_eq!(client.squiggle(TRACE)["severity"], 1);
    assert_eq!(client.status["complete"], false);
    assert_eq!(
        client.status["errors"][0]["location"]["uri"],
        project.uri(TRACE)
    );
    client.expect("window/showMessage", "bank.std:2");
    assert!(client.hover(BANK, 1).is_some());

    project.write(TRACE, FIXED);
    client.summary("1 fixed, no races left");
    assert!(client.squiggles(TRACE).is_empty());
}

#[test]
fn a_trace_that_is_too_large_shows_an_error_and_the_others_are_served() {
    let large = ".racelens/large.std";
    let project = Project::with_trace(RACY);
    project.write("racelens.toml", "max_memory = 8\n");
    let mut client = Client::ready(&project, 1);
    project.write(large, &"A|w(x)|a.c:1\nB|w(y)|a.c:2\n".repeat(400_000));
    client.summary("1 race, 1 error");
    let message = text(&client.squiggle(large)["message"]);
    assert!(message.contains("8 MiB of memory allowed"), "{message}");
    assert!(client.hover(BANK, 1).is_some());

    project.write("racelens.toml", "max_memory = 500\n");
    client.summary("1 race");
    assert_eq!(client.squiggles(large), [] as [Value; 0]);
}

#[test]
fn a_broken_config_shows_its_cause_and_keeps_the_last_settings() {
    let project = Project::new();
    project.write("a.std", RACY);
    project.write("racelens.toml", "traces = [\"a.std\"]\n");
    let mut client = Client::ready(&project, 1);
    project.write("racelens.toml", "\ntraces = 7\n");
    client.summary("1 race, 1 error");
    assert!(
        client
            .squiggle_at("racelens.toml", range(1, 0, 10))
            .contains("traces")
    );
    assert_eq!(client.squiggle("racelens.toml")["code"], "invalid-config");
    project.write("racelens.toml", "traces = [\"b.std\"]\n");
    client.summary("no trace");
    assert!(client.squiggles("racelens.toml").is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_trace_is_left_alone_while_its_writer_has_it_open() {
    use std::io::Write;

    let project = Project::with_trace(FIXED);
    let mut client = Client::ready(&project, 0);
    let mut writer = fs::File::create(project.path(TRACE)).unwrap();
    writer.write_all(RACY.as_bytes()).unwrap();
    client.summary("analysing");
    client.idle(std::time::Duration::from_millis(2500));
    assert_eq!(client.status["summary"], "analysing");
    writer.write_all(b"T3|r(balance)|src/audit.c:1\n").unwrap();
    drop(writer);
    client.summary("2 races");
}

#[test]
fn a_suspicious_trace_gets_a_notice() {
    let project = Project::with_trace("T1|w(x)|a.c:1\n");
    let mut client = Client::ready(&project, 0);
    assert!(
        client
            .squiggle_at(TRACE, range(0, 0, 13))
            .contains("one thread")
    );
    assert_eq!(client.squiggle(TRACE)["code"], "trace-warning");
}

#[test]
fn a_compressed_trace_that_needs_repair_is_shown_but_not_complete() {
    let project = Project::new();
    let mut client = Client::start(&project, json!({}));
    client.summary("no trace");
    let packed = zstd::encode_all(format!("{RACY}T9|rel(stray)|1\n").as_bytes(), 1).unwrap();
    fs::create_dir(project.path(".racelens")).unwrap();
    fs::write(project.path(".racelens/run.zst"), packed).unwrap();
    client.summary("1 race, trace repaired");
    assert_eq!(client.squiggles(BANK).len(), 1);
    assert_eq!(client.status["complete"], false);
}
