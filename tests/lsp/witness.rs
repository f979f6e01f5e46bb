//! The full witness as a document.

use std::fs;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

#[test]
fn each_step_leads_to_its_source_line() {
    let project = Project::with_trace(RACY);
    let mut client = Client::ready(&project, 1);
    let shown = client.command("racelens.showWitness", project.at(BANK, 1));
    client.expect("window/showDocument", ".witness");
    let document = fs::read_to_string(path_of(&shown["uri"])).unwrap();
    insta::assert_snapshot!(document.replace(project.root().to_str().unwrap(), "/project"));

    let (uri, line) = (text(&shown["uri"]), &shown["range"]["start"]["line"]);
    let line = u32::try_from(line.as_u64().unwrap()).unwrap();
    let step = document.lines().nth(line as usize).unwrap();
    assert!(step.ends_with(&format!("{}:2:5", project.path(BANK).display())));

    client.open(&project.uri(BANK), &format!("\n{BANK_TEXT}"));
    let links = client.request("textDocument/documentLink", position(uri, 0));
    let link = list(&links)
        .iter()
        .find(|it| it["range"]["start"]["line"] == line);
    assert_eq!(link.unwrap()["target"], project.uri(BANK) + "#L3,5");
    let actions = client.actions(uri, line);
    let source = json!({"uri": project.uri(BANK), "range": range(2, 4, 11)});
    assert_eq!(client.run(&actions[0]["command"]), source);
}

#[test]
fn stays_short_for_a_long_trace() {
    let project = Project::new();
    let busy = |thread: &str| format!("{thread}|w(own{thread})|src/bank.c:1\n").repeat(30_000);
    let trace = RACY.replace("T2|rel", &(busy("T2") + "T2|rel"));
    project.write(TRACE, &(busy("T1") + &trace));
    let mut client = Client::ready(&project, 1);
    let shown = client.command("racelens.showWitness", project.at(AUDIT, 3));
    let document = fs::read_to_string(path_of(&shown["uri"])).unwrap();
    assert!(document.lines().count() < 3000);
    assert!(document.contains("60,005 steps"));
    assert!(document.contains("racelens witness "));
    let line = shown["range"]["start"]["line"].as_u64().unwrap();
    assert!(
        document
            .lines()
            .nth(line as usize)
            .unwrap()
            .contains("audit.c:4")
    );
    assert!(client.hover(BANK, 1).unwrap().lines().count() < 30);
}

#[test]
fn is_private_and_goes_with_the_server() {
    for orderly in [true, false] {
        let project = Project::with_trace(RACY);
        let mut client = Client::ready(&project, 1);
        let path = path_of(&client.command("racelens.showWitness", project.at(BANK, 1))["uri"]);
        let dir = path.parent().unwrap();
        assert!(dir.starts_with(project.outside("cache").canonicalize().unwrap()));
        #[cfg(unix)]
        {
            use std::os::unix::fs::PermissionsExt;
            assert_eq!(dir.metadata().unwrap().permissions().mode() & 0o077, 0);
        }
        match orderly {
            true => client.connection.notify("exit", Value::Null),
            false => drop(client.connection.process.stdin.take()),
        }
        client.exit_status();
        assert!(!dir.exists());
    }
}
