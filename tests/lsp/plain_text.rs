//! Text from a trace stays text.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const HOSTILE: &str = "**b**<img/src=x>[a](command:quit)````\u{1b}[31m\u{7}\u{9b}\u{202e}";
const VISIBLE: &str = "**b**<img/src=x>[a](command:quit)````";

fn assert_no_controls(value: &Value) {
    let control = |c: char| c != '\n' && c.is_control() || c == '\u{202e}';
    match value {
        Value::String(text) => assert!(!text.contains(control), "{text:?}"),
        Value::Array(items) => items.iter().for_each(assert_no_controls),
        Value::Object(fields) => fields.values().for_each(assert_no_controls),
        _ => {}
    }
}

#[test]
fn hostile_names_are_plain_text_everywhere() {
    let project = Project::new();
    let (name, file) = (HOSTILE, HOSTILE.replace('/', "") + ".c");
    project.write(&file, &format!("x = 1; // {name}\n"));
    let trace = format!(
        "A{name}|acq(m{name})|{name}\nA{name}|w({name})|{file}:1\nB{name}|r({name})|src/bank.c:2\n\
         C|r({name})|{name}\nD|r({name})|gone{name}:1\n"
    );
    project.write(&format!(".racelens/{file}.std"), &trace);
    project.write(".racelens/broken.std", &format!("T1|{name}(x)|1\n"));
    let mut client = Client::ready(&project, 3);
    assert!(text(&client.squiggle(BANK)["message"]).contains(VISIBLE));

    for (file, line) in [(BANK, 1), (&file, 0)] {
        let hover = client.hover(file, line).unwrap();
        let (opening, rest) = hover.split_once('\n').unwrap();
        let fence = opening.strip_suffix("text").unwrap();
        let inside = rest.trim_end().strip_suffix(fence).unwrap();
        assert!(
            inside.contains(VISIBLE) && !inside.contains(fence),
            "{hover}"
        );
        assert!(!list(&client.lenses(file)).is_empty());
        assert!(!list(&client.actions(&project.uri(file), line)).is_empty());
        assert!(
            client
                .request("racelens/witness", project.at(file, line))
                .is_object()
        );
    }
    client.request("racelens/races", json!({}));
    let mut target = project.at(&file, 0);
    target["choose"] = json!(true);
    client.begin_command("racelens.goToPartner", target);
    client.expect("window/showMessageRequest", "");
    client.expect("window/showMessage", "broken.std");
    client.expect("$/progress", "3 races");

    let witness = client.command("racelens.showWitness", project.at(BANK, 1));
    assert!(text(&witness["uri"]).ends_with(".witness"));
    let document = std::fs::read_to_string(path_of(&witness["uri"])).unwrap();
    assert!(document.contains(VISIBLE));
    assert_no_controls(&json!([document, client.log]));
    for method in [
        "window/showMessage",
        "window/showMessageRequest",
        "$/progress",
    ] {
        assert!(!json!(client.received(method)).to_string().contains("]("));
    }
}

#[test]
fn a_name_cannot_become_a_modeline_of_the_witness() {
    let project = Project::with_trace(&race("vim:ft=sh:", "src/bank.c:2", "src/audit.c:4"));
    let mut client = Client::ready(&project, 1);
    let witness = client.command("racelens.showWitness", project.at(BANK, 1));
    let document = std::fs::read_to_string(path_of(&witness["uri"])).unwrap();
    assert!(document.contains("vim:"));
    let mut ends = document
        .lines()
        .take(5)
        .chain(document.lines().rev().take(5));
    assert!(!ends.any(|line| line.contains("vim:")));
}
