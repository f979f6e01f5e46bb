//! How `check` shows what came of steering the program.

use serde_json::{Value, json};

use crate::support::{Project, column};

const TRACE: &str = include_str!("../outcomes/version-1.std");
const OUTCOMES: &str = include_str!("../outcomes/version-1.json");
const FILE: &str = ".racelens/.b.std.outcomes.json";

pub fn project() -> Project {
    Project::new(&[(".racelens/b.std", TRACE), (FILE, OUTCOMES)])
}

fn confirmed(report: &Value) -> Vec<&Value> {
    let races = report["races"].as_array().unwrap().iter();
    let races = races.filter(|race| race["confirmed"] == true);
    races.map(|race| &race["variable"]).collect()
}

#[test]
fn the_confirmed_race_leads_and_the_others_stay() {
    let (project, order) = (project(), ["total", "hits", "limit"]);
    let report = project.json("");
    assert_eq!(column(&report["races"], "/variable"), order);
    assert_eq!(confirmed(&report), ["total"]);
    let failed = &report["races"][2];
    assert_eq!(failed["confirmed"], false);
    assert_eq!(
        failed["steering"]["threads"][1],
        json!({"thread": "worker", "account": "never reached app.c:4"})
    );
    assert_eq!(column(&failed["crashes"], "/holds/0/place"), ["app.c:3"]);
    let crashes = &report["traces"][0]["crashes"];
    assert_eq!(column(crashes, "/holds/0/thread"), ["main", "worker"]);

    let run = project.run("check");
    assert_eq!((run.status, &*run.stderr), (1, ""));
    insta::assert_snapshot!(run.stdout);
}

#[test]
fn sarif_has_outcomes_and_crashes() {
    for format in ["sarif", "github-sarif"] {
        let run = project().run(&format!("check --format {format}"));
        let log: Value = serde_json::from_str(&run.stdout).unwrap();
        let results = &log["runs"][0]["results"];
        let confirmed = [0, 1, 2].map(|at| results[at]["properties"]["confirmed"].as_bool());
        assert_eq!(confirmed, [Some(true), None, Some(false)]);
        let messages = column(results, "/message/text");
        assert!(messages[0].contains("Confirmed: "), "{messages:?}");
        assert!(messages[2].contains("worker never reached app.c:4"));
        let invocation = log["runs"][0]["invocations"].to_string();
        assert!(invocation.contains("SIGABRT after racelens held worker at app.c:20"));
    }
}

#[test]
fn a_race_of_two_traces_is_shown_once_by_the_one_that_confirms_it() {
    let project = project();
    project.write(".racelens/a.std", TRACE);
    let report = project.json("");
    assert_eq!(confirmed(&report), ["total"]);
    assert_eq!(
        column(&report["races"], "/trace"),
        [".racelens/b.std", ".racelens/a.std", ".racelens/a.std"]
    );
    assert_eq!(report["races"][2]["steering"]["outcome"], "not-reproduced");
}

#[test]
fn outcomes_outlast_an_edit_but_not_the_next_recording() {
    let project = project();
    project.write("app.c", "total++;\n".repeat(14));
    assert_eq!(confirmed(&project.json("")), ["total"]);

    project.write(".racelens/b.std", TRACE.replace("hits", "hats"));
    let run = project.run("check");
    assert_eq!((run.status, &*run.stderr), (1, ""));
    assert!(!run.stdout.contains("confirmed") && !run.stdout.contains("crash"));
}

#[test]
fn a_file_that_cannot_be_used_is_named_and_costs_no_race() {
    for (content, cause) in [
        (&OUTCOMES[..200], "is damaged: EOF while parsing"),
        ("", "is damaged"),
        (&OUTCOMES.replace("\"runs\": 3", "\"runs\": -3"), "at line"),
        ("{\"version\": 2}", "is version 2"),
    ] {
        let project = project();
        project.write(FILE, content);
        let run = project.run("check");
        assert_eq!(run.status, 1);
        assert!(run.stdout.contains("3 races on 3 variables\n"), "{run:?}");
        assert!(run.stderr.contains(FILE), "{run:?}");
        assert!(run.stderr.contains(cause), "{run:?}");
    }
}

#[test]
fn stored_text_cannot_drive_the_terminal() {
    let project = project();
    let hostile = OUTCOMES
        .replace("never", "\\u001b[2J")
        .replace("SIG", "\\r");
    project.write(FILE, hostile);
    let text = project.run("check").stdout;
    assert!(
        text.contains(r"\u{1b}[2J") && text.contains(r"\rABRT"),
        "{text}"
    );
}
