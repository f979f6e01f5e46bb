//! Suppressions, and the quick fixes that add them.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

fn action(client: &mut Client, project: &Project, title: &str) -> Value {
    let actions = client.actions(&project.uri(BANK), 1);
    let mut actions = list(&actions).iter();
    actions
        .find(|it| text(&it["title"]).contains(title))
        .unwrap()
        .clone()
}

fn check_status(project: &Project) -> Option<i32> {
    let mut check = Command::new(env!("CARGO_BIN_EXE_racelens"));
    let check = check.arg("check").current_dir(project.root());
    check.output().unwrap().status.code()
}

#[test]
fn a_comment_hides_both_lines_as_it_is_typed() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    client.open(&project.uri(BANK), BANK_TEXT);
    let fix = action(&mut client, &project, "with a comment");
    let edit = &fix["edit"]["changes"][project.uri(BANK)][0];
    assert_eq!(
        *edit,
        json!({"range": range(1, 22, 22), "newText": " // racelens: ignore"})
    );

    client.edit(BANK, edit["range"].clone(), text(&edit["newText"]));
    client.summary("no races, 1 suppressed");
    client.until(|it| it.squiggles(BANK).is_empty() && it.squiggles(AUDIT).is_empty());
    assert_eq!(client.hover(AUDIT, 3), None);

    client.edit(BANK, range(1, 22, 42), "");
    client.until(|it| it.squiggles(AUDIT).len() == 1);
}

#[test]
fn a_rule_from_the_editor_holds_on_the_command_line() {
    let project = Project::with_trace(RACY);
    project.write("racelens.toml", "# ours\neffort = 9");
    let mut client = Client::ready(&project, 1);
    assert_eq!(check_status(&project), Some(1));
    let fix = action(&mut client, &project, "in racelens.toml");
    let reason = client.run(&fix["command"]);
    assert_eq!(reason["uri"], project.uri("racelens.toml"));
    assert_eq!(reason["range"]["start"]["line"], 5);
    client.summary("no races, 1 suppressed");
    let settings = fs::read_to_string(project.path("racelens.toml")).unwrap();
    assert!(settings.starts_with("# ours\neffort = 9\n\n[[suppress]]\nid = "));
    assert_eq!(check_status(&project), Some(0));
}

#[test]
fn a_broken_settings_file_is_left_alone() {
    let project = Project::with_trace(RACY);
    project.write("racelens.toml", "effort = ");
    let mut client = Client::ready(&project, 1);
    client.command("racelens.suppress", project.at(BANK, 1));
    client.expect("window/showMessage", "cannot add a rule");
    assert_eq!(
        fs::read(project.path("racelens.toml")).unwrap(),
        b"effort = "
    );
}

#[test]
fn a_rule_that_matches_nothing_is_pointed_out() {
    let project = Project::with_trace(RACY);
    let rule = |function| format!("[[suppress]]\nfunction = '{function}'\nreason = 'known'\n");
    project.write("racelens.toml", &(rule("audit") + &rule("reset")));
    let mut client = Client::ready(&project, 0);
    client.until(|it| !it.squiggles("racelens.toml").is_empty());
    let unused = client.squiggle("racelens.toml");
    assert_eq!(
        (&unused["code"], &unused["range"]),
        (&json!("unused-rule"), &range(3, 0, 12))
    );
}

#[test]
fn a_list_of_thread_sanitizer_suppressions_is_watched() {
    let project = Project::with_trace(RACY);
    project.write("racelens.toml", "suppressions = 'ci/tsan.supp'\n");
    let mut client = Client::ready(&project, 1);
    project.write("ci/tsan.supp", "race:audit\n");
    client.summary("no races, 1 suppressed");
    project.write("ci/tsan.supp", "race:other\n");
    client.summary("1 race");
}
